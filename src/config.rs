//! Checked options, and the times that follow from them.

use crate::{
    Error, Result,
    id::{IdKind, Signer},
    interval::{DAY, HOUR},
    options::Options,
    record::{NEVER, Record},
};
use core::{mem, ops::Deref};

/// Browsers keep no cookie longer.
pub(crate) const LONGEST_COOKIE: i64 = 400 * DAY;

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
        let Options { expire, lifetime, abandon_after, keep_expired, touch, ref counter, .. } = options;
        let fault = if [expire, lifetime, abandon_after, keep_expired, touch.unwrap_or(0)].iter().any(|time| *time < 0)
        {
            "expire, lifetime, abandonAfter, keepExpired and touch cannot be negative"
        } else if options.timeout_millis == 0 {
            "timeout must be more than 0"
        } else if options.from.is_empty() {
            "from needs at least one of cookie, header and query"
        } else if options.id == IdKind::Incr && !options.is_atomic {
            "id:incr needs an atomic driver, and this one (KV, for instance) is not: use random ids or another driver"
        } else if options.layout.is_foreign() && !options.secrets.is_empty() {
            "secrets cannot be used on a store shared with Perl, which cannot read a signed id"
        } else if counter.init < 0 || counter.step < 1 {
            "IDInit must be 0 or more, and IDIncr 1 or more"
        } else {
            options.hash_ids &= !options.layout.is_foreign();
            let signer = Signer::new(&mem::take(&mut options.secrets))?;
            return Ok(Self { options, signer });
        };
        Err(Error::config(fault))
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

    /// When the browser should drop a record's cookie; `None` for when it closes.
    pub(crate) fn cookie_deadline(&self, record: &Record) -> Option<i64> {
        let is_persistent = self.cookie.persistent.unwrap_or(record.has_limit());
        is_persistent.then(|| self.deadline(record).min(record.atime + LONGEST_COOKIE))
    }
}
