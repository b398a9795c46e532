//! What lies under a session's key, and how a session leaves it.

use super::{Engine, Host};
use crate::{
    Error, ErrorCode, Result,
    config::{Config, LONGEST_COOKIE},
    driver::Swap,
    id,
    interval::{DAY, HOUR},
    limits::RECORD_BYTES,
    record::{NEVER, Record},
    serializer::envelope::{self, Kind},
    value::wire::{Reader, Writer},
};
use alloc::{string::String, sync::Arc, vec::Vec};

/// How long a logout that began before a regeneration can still find the new id.
const FORWARDING_TIME: i64 = HOUR;

/// A record, and what a conditional write needs to replace it.
#[derive(Clone, Default)]
pub(super) struct Stored {
    pub(super) key: String,
    pub(super) bytes: Option<Arc<Vec<u8>>>,
    pub(super) record: Record,
}

impl Stored {
    pub(super) fn expected(&self) -> Option<&[u8]> {
        self.bytes.as_deref().map(Vec::as_slice)
    }
}

/// What an ended session leaves behind.
#[derive(Default)]
pub(super) struct Marker {
    /// The one session of a static id that it ends; 0 for any.
    birth: i64,
    /// The key that the session moved to.
    pub(super) successor: Option<String>,
    /// It moved because of a login, which makes it another session.
    pub(super) by_login: bool,
}

impl Marker {
    pub(super) fn moved(successor: &str, by_login: bool) -> Self {
        Self { birth: 0, successor: Some(successor.into()), by_login }
    }

    fn encode(&self) -> Vec<u8> {
        let mut out = Writer::default();
        out.put(&(self.birth, self.successor.as_deref(), self.by_login));
        envelope::seal(Kind::Marker, &out.0)
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let Ok((Kind::Marker, body)) = envelope::open(bytes) else { return None };
        let mut reader = Reader(body);
        let (birth, successor, by_login) = (reader.take()?, reader.take::<Option<&str>>()?, reader.take()?);
        successor.is_none_or(is_session_key).then(|| Self { birth, successor: successor.map(String::from), by_login })
    }
}

pub(super) enum Cell {
    Absent,
    Damaged(Vec<u8>, Error),
    Ended(Marker),
    /// A record, which may be past its deadline.
    Held(Stored),
}

const SESSION_PREFIX: &str = "s.";

pub(super) fn is_session_key(key: &str) -> bool {
    key.strip_prefix(SESSION_PREFIX).is_some_and(|name| id::is_word(name, crate::limits::ID_BYTES))
}

impl Config {
    pub(super) fn session_prefix(&self) -> &'static str {
        if self.layout.is_foreign() { "" } else { SESSION_PREFIX }
    }

    pub(super) fn key_of(&self, id: &str) -> String {
        let prefix = self.session_prefix();
        if self.hash_ids { [prefix, &id::digest(id)].concat() } else { [prefix, id].concat() }
    }

    /// The id in a key, or its hash.
    pub(super) fn name_in<'a>(&self, key: &'a str) -> &'a str {
        key.strip_prefix(self.session_prefix()).unwrap_or(key)
    }

    /// Where a stale location may write a session back, its marker lies under a key that no flush writes.
    pub(super) fn has_tombstones(&self) -> bool {
        !self.is_atomic && !self.layout.is_foreign()
    }

    fn tombstone_key(&self, key: &str) -> String {
        ["x.", self.name_in(key)].concat()
    }

    pub(super) fn encode(&self, record: &Record, key: &str, previous: Option<&[u8]>) -> Result<Vec<u8>> {
        let bytes = self.layout.encode(record, key, previous)?;
        if bytes.len() > RECORD_BYTES { Err(Error::too_large()) } else { Ok(bytes) }
    }

    pub(super) fn classify(&self, key: &str, bytes: Option<Vec<u8>>, tombstone: Option<Vec<u8>>) -> Result<Cell> {
        // Even an unreadable tombstone says that the session ended.
        let tombstone = tombstone.map(|bytes| Marker::decode(&bytes).unwrap_or_default());
        let cell = match bytes {
            None => Cell::Absent,
            Some(bytes) => self.decode_cell(key, bytes)?,
        };
        Ok(match (tombstone, cell) {
            (Some(marker), Cell::Held(held)) if marker.birth != 0 && marker.birth != held.record.birth => {
                Cell::Held(held)
            }
            (Some(marker), _) => Cell::Ended(marker),
            (None, cell) => cell,
        })
    }

    fn decode_cell(&self, key: &str, bytes: Vec<u8>) -> Result<Cell> {
        if let Some(marker) = Marker::decode(&bytes) {
            return Ok(Cell::Ended(marker));
        }
        let decoded = if bytes.len() > RECORD_BYTES { Err(Error::damaged()) } else { self.layout.decode(&bytes) };
        match decoded {
            Ok(record) if record.is_plausible() => {
                Ok(Cell::Held(Stored { key: key.into(), bytes: Some(Arc::new(bytes)), record }))
            }
            Ok(_) => Ok(Cell::Damaged(bytes, Error::damaged())),
            Err(error) if error.code() == ErrorCode::Damaged => Ok(Cell::Damaged(bytes, error)),
            Err(error) => Err(error),
        }
    }
}

impl<H: Host> Engine<H> {
    pub(super) async fn read_one(&self, key: &str) -> Result<Option<Vec<u8>>> {
        Ok(self.host.read(&[key.into()]).await?.pop().flatten())
    }

    pub(super) async fn fetch(&self, key: &str) -> Result<Cell> {
        if self.config.has_tombstones() {
            return Ok(self.fetch_all(&[key.into()]).await?.pop().unwrap_or(Cell::Absent));
        }
        self.config.classify(key, self.read_one(key).await?, None)
    }

    pub(super) async fn fetch_all(&self, keys: &[String]) -> Result<Vec<Cell>> {
        let mut wanted = keys.to_vec();
        if self.config.has_tombstones() {
            wanted.extend(keys.iter().map(|key| self.config.tombstone_key(key)));
        }
        let mut found = self.host.read(&wanted).await?;
        let mut take = |at: usize| found.get_mut(at).and_then(Option::take);
        let mut cells = Vec::new();
        for (at, key) in keys.iter().enumerate() {
            cells.push(self.config.classify(key, take(at), take(keys.len() + at))?);
        }
        Ok(cells)
    }

    pub(super) async fn swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        next: Option<&[u8]>,
        until: i64,
    ) -> Result<bool> {
        let now = self.host.now();
        let drop_at = (until < NEVER).then_some(until.max(now + 1));
        self.host.swap(Swap { key, expected, next, now, drop_at }).await
    }

    pub(super) async fn remove(&self, key: &str, expected: Option<&[u8]>) -> Result<bool> {
        self.swap(key, expected, None, NEVER).await
    }

    /// Ends the session under a key for good, if it is still as `stored` says.
    pub(super) async fn retire(&self, stored: &Stored, mut marker: Marker) -> Result<bool> {
        let now = self.host.now();
        if !self.config.has_tombstones() {
            let forwarding = (marker.successor.is_some() && !self.config.layout.is_foreign()).then(|| marker.encode());
            return self.swap(&stored.key, stored.expected(), forwarding.as_deref(), now + FORWARDING_TIME).await;
        }
        if self.config.is_static() {
            marker.birth = stored.record.birth;
        }
        // A stale write may also raise the session's limits, so this outlasts any cookie.
        let until = self.config.drop_at(&stored.record).max(now + LONGEST_COOKIE) + DAY;
        self.swap(&self.config.tombstone_key(&stored.key), None, Some(&marker.encode()), until).await?;
        if let Err(error) = self.remove(&stored.key, stored.expected()).await {
            self.host.report(error);
        }
        Ok(true)
    }
}
