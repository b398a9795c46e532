//! Checked options, and what follows from them: the store's keys, a record's bytes, and its times.

use crate::{
    Error, ErrorCode, Result,
    id::{self, IdKind, Signer},
    interval::{DAY, HOUR},
    limits::{NAME_BYTES, RECORD_BYTES},
    options::Options,
    record::{NEVER, Record},
};
use alloc::{string::String, vec::Vec};
use core::{mem, ops::Deref};

/// Browsers keep no cookie longer.
pub(crate) const LONGEST_COOKIE: i64 = 400 * DAY;
/// How long the key of a replaced id still names its successor.
pub(crate) const FORWARDING_TIME: i64 = HOUR;
pub(crate) const SESSION_PREFIX: &str = "s.";
/// The most calls that visiting a session and deleting it takes, with room for the application's own.
const CALLS_PER_SESSION: usize = 8;

/// The names of the indexes that may list one user's sessions. Each encryption key has its own.
#[cfg(feature = "secure")]
pub(crate) type Tags = Vec<String>;
#[cfg(not(feature = "secure"))]
pub(crate) type Tags = [String; 1];

/// Options that can work.
pub struct Config {
    options: Options,
    pub(crate) signer: Signer,
}

impl Deref for Config {
    type Target = Options;

    fn deref(&self) -> &Options {
        &self.options
    }
}

impl Config {
    /// Checks the options, with no I/O and no randomness.
    pub fn new(mut options: Options) -> Result<Self> {
        options.cookie.check(&options.name)?;
        #[cfg(feature = "secure")]
        crate::security::check(&options)?;
        let Options { expire, lifetime, abandon_after, keep_expired, touch, ref counter, .. } = options;
        let fault = if [expire, lifetime, abandon_after, keep_expired, touch.unwrap_or(0)].iter().any(|time| *time < 0)
        {
            "expire, lifetime, abandonAfter, keepExpired and touch cannot be negative"
        } else if !(0..=FORWARDING_TIME).contains(&options.grace) {
            "grace must be from 0 to an hour"
        } else if options.timeout_millis == 0 {
            "timeout must be more than 0"
        } else if options.from.is_empty() {
            "from needs at least one of cookie, header, bearer and query"
        } else if options.id == IdKind::Incr && !options.is_atomic {
            "id:incr needs an atomic driver, and this one (KV, for instance) is not: use random ids or another driver"
        } else if options.is_foreign() && !options.secrets.is_empty() {
            "secrets cannot be used on a store shared with Perl, which cannot read a signed id"
        } else if counter.init < 0 || counter.step < 1 {
            "IDInit must be 0 or more, and IDIncr 1 or more"
        } else {
            options.hash_ids &= !options.is_foreign();
            // The other application sends cookies too, and leaves no note of them.
            options.exact_cookie |= options.is_foreign();
            let signer = Signer::new(&mem::take(&mut options.secrets))?;
            return Ok(Self { options, signer });
        };
        Err(Error::config(fault))
    }

    pub(crate) fn is_static(&self) -> bool {
        self.id == IdKind::Static
    }

    pub(crate) fn check_user(&self, user: &str) -> Result<()> {
        if self.is_foreign() {
            let advice = "a store shared with Perl has no user index: use regenerate(), and keep the user in a value";
            return Err(Error::new(ErrorCode::Unsupported, advice));
        }
        if user.is_empty() || user.len() > NAME_BYTES {
            return Err(Error::new(ErrorCode::Invalid, "a user is named by 1 to 1,024 bytes of text"));
        }
        Ok(())
    }

    /// How many sessions one request can work on within the driver's cap on calls.
    pub(crate) fn affordable_sessions(&self) -> usize {
        self.operation_limit.map_or(usize::MAX, |calls| (calls / CALLS_PER_SESSION).max(1))
    }

    pub(crate) fn session_prefix(&self) -> &'static str {
        if self.is_foreign() { "" } else { SESSION_PREFIX }
    }

    pub(crate) fn key_of(&self, id: &str) -> String {
        let prefix = self.session_prefix();
        if self.hash_ids { id::prefixed_digest(prefix, id) } else { [prefix, id].concat() }
    }

    /// The id in a key, or its hash.
    pub(crate) fn name_in<'a>(&self, key: &'a str) -> &'a str {
        key.strip_prefix(self.session_prefix()).unwrap_or(key)
    }

    /// The hash of the id. Where keys are bare ids the hash does not lead to the record, so the user's tag follows.
    pub(crate) fn handle_of(&self, key: &str, user: Option<&str>) -> String {
        let name = self.name_in(key);
        if self.hash_ids {
            return name.into();
        }
        id::digest(name) + &user.map(id::user_tag).unwrap_or_default()
    }

    /// The index that new records go into comes last, so that a reader who goes in order misses none that moves there.
    pub(crate) fn tags_of(&self, user: &str) -> Tags {
        #[cfg(feature = "secure")]
        return self.security.keyring.tags_of(user);
        #[cfg(not(feature = "secure"))]
        [id::user_tag(user)]
    }

    /// Names the index that lists a record, if one does. That depends on the key that sealed its `stored` bytes.
    #[cfg_attr(not(feature = "secure"), expect(unused_variables))]
    pub(crate) fn tag_of(&self, record: &Record, stored: Option<&[u8]>) -> Option<String> {
        let user = record.user.as_deref().filter(|_| !self.is_foreign())?;
        #[cfg(feature = "secure")]
        if let Some(key) = self.security.keyring.sealer_of(stored) {
            return Some(key.tag_of(user));
        }
        Some(id::user_tag(user))
    }

    /// Where a stale location may write a session back, its marker lies under a key that no flush writes.
    pub(crate) fn has_tombstones(&self) -> bool {
        !self.is_atomic && !self.is_foreign()
    }

    pub(crate) fn tombstone_key(&self, key: &str) -> String {
        ["x.", self.name_in(key)].concat()
    }

    pub(crate) fn counter_key(&self) -> String {
        id::prefixed_digest("c.", &self.counter.name)
    }

    pub(crate) fn blank_record(&self, birth: i64, now: i64, remote_addr: Option<String>) -> Record {
        let (expire, lifetime) = (self.expire, self.lifetime);
        Record { birth, ctime: now, atime: now, since: now, expire, lifetime, remote_addr, ..Record::default() }
    }

    pub(crate) fn encode(&self, record: &Record, key: &str, previous: Option<&[u8]>) -> Result<Vec<u8>> {
        let bytes = self.layout.encode(record, key, previous)?;
        if bytes.len() > RECORD_BYTES { Err(Error::too_large()) } else { Ok(bytes) }
    }

    #[cfg_attr(not(feature = "secure"), expect(unused_variables))]
    pub(crate) fn decode(&self, bytes: &[u8], key: &str) -> Result<Record> {
        #[cfg(feature = "secure")]
        let bytes = &*self.security.keyring.open(bytes, key)?;
        self.layout.decode(bytes)
    }

    pub(crate) fn deadline(&self, record: &Record) -> i64 {
        record.deadline(self.abandon_after)
    }

    /// From when the store may drop a record.
    pub(crate) fn drop_at(&self, record: &Record) -> i64 {
        (self.deadline(record) + self.keep_expired).min(NEVER)
    }

    /// Whether an access at `now` is worth a write.
    pub(crate) fn is_touch_due(&self, record: &Record, now: i64) -> bool {
        let ration = self.touch.unwrap_or_else(|| (record.shortest_idle_limit(self.abandon_after) / 20).min(HOUR));
        now - record.atime >= ration.max(1)
    }
}
