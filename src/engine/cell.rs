//! What lies under a session's key, and how a session leaves it.

use super::{Engine, Host, index::entry_key, join, key_list::Entry, marker::Marker};
use crate::{
    Error, ErrorCode, Result,
    config::{Config, FORWARDING_TIME, LONGEST_COOKIE, SESSION_PREFIX},
    driver::{Swap, Swapped},
    id,
    interval::DAY,
    limits::{ID_BYTES, RECORD_BYTES},
    record::{NEVER, Record},
};
use alloc::{string::String, sync::Arc, vec, vec::Vec};
use core::ops::Deref;

/// More new ids than this within one request mean that the markers form a loop.
pub(super) const MOST_MOVES: usize = 64;

/// A record, and what a conditional write needs to replace it. Clones share it.
#[derive(Clone, Default)]
pub(super) struct Stored(Arc<Parts>);

#[derive(Default)]
pub(super) struct Parts {
    pub(super) key: String,
    pub(super) bytes: Option<Vec<u8>>,
    pub(super) record: Record,
}

impl Deref for Stored {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

impl Stored {
    pub(super) fn new(key: &str, bytes: Option<Vec<u8>>, record: Record) -> Self {
        Self(Arc::new(Parts { key: key.into(), bytes, record }))
    }

    /// A session of which only the key is known.
    pub(super) fn under(key: &str) -> Self {
        Self::new(key, None, Record::default())
    }

    /// The same record, yet to be written under a key that holds these bytes.
    pub(super) fn bound_for(&self, key: &str, occupant: Option<Vec<u8>>) -> Self {
        Self::new(key, occupant, self.record.clone())
    }

    pub(super) fn expected(&self) -> Option<&[u8]> {
        self.bytes.as_deref()
    }
}

pub(super) enum Cell {
    Absent,
    Damaged(Vec<u8>, Error),
    Ended(Marker),
    /// A record, which may be past its deadline.
    Held(Stored),
}

/// What becomes of an ended session's entry in its user's index.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tidying {
    /// It is taken out.
    Unlist,
    /// That is left to the caller.
    None,
    /// That is left to the caller, or to whoever finds the marker under the session's key.
    LeaveMarker,
}

pub(super) fn is_session_key(key: &str) -> bool {
    key.strip_prefix(SESSION_PREFIX).is_some_and(|name| id::is_word(name, ID_BYTES))
}

impl Cell {
    pub(super) fn of(config: &Config, key: &str, bytes: Option<Vec<u8>>, tombstone: Option<Vec<u8>>) -> Result<Self> {
        let cell = bytes.map_or(Ok(Self::Absent), |bytes| Self::decode(config, key, bytes))?;
        // Even an unreadable tombstone says that the session ended.
        Ok(match (tombstone.map(|bytes| Marker::decode(&bytes).unwrap_or_default()), cell) {
            (Some(marker), Self::Held(held)) if marker.birth != 0 && marker.birth != held.record.birth => {
                Self::Held(held)
            }
            (Some(marker), _) => Self::Ended(marker),
            (None, cell) => cell,
        })
    }

    fn decode(config: &Config, key: &str, bytes: Vec<u8>) -> Result<Self> {
        if let Some(marker) = Marker::decode(&bytes) {
            return Ok(Self::Ended(marker));
        }
        let decoded = if bytes.len() > RECORD_BYTES { Err(Error::damaged()) } else { config.decode(&bytes, key) };
        match decoded {
            Ok(record) if record.is_plausible() => Ok(Self::Held(Stored::new(key, Some(bytes), record))),
            Ok(_) => Ok(Self::Damaged(bytes, Error::damaged())),
            Err(error) if error.code() == ErrorCode::Damaged => Ok(Self::Damaged(bytes, error)),
            Err(error) => Err(error),
        }
    }
}

impl<H: Host> Engine<H> {
    pub(super) async fn fetch(&self, key: &str) -> Result<Cell> {
        if !self.config.has_tombstones() {
            return Cell::of(&self.config, key, self.host.read(key).await?, None);
        }
        let tombstone_key = self.config.tombstone_key(key);
        let mut found = join::all([self.host.read(key), self.host.read(&tombstone_key)]).await?;
        let tombstone = found.pop().flatten();
        Cell::of(&self.config, key, found.pop().flatten(), tombstone)
    }

    /// The record that was under `key`, wherever the markers that `follows` accepts lead.
    pub(super) async fn follow(&self, key: &str, follows: fn(&Marker) -> bool) -> Result<Option<Stored>> {
        let mut key = String::from(key);
        for _ in 0..MOST_MOVES {
            match self.fetch(&key).await? {
                Cell::Held(stored) => return Ok(Some(stored)),
                Cell::Ended(marker) if follows(&marker) => match marker.successor {
                    Some(successor) => key = successor,
                    None => break,
                },
                _ => break,
            }
        }
        Ok(None)
    }

    /// The times of a write that is needed until then.
    pub(super) fn times(&self, until: i64) -> (i64, Option<i64>) {
        let now = self.host.now();
        (now, (until < NEVER).then_some(until.max(now + 1)))
    }

    pub(super) async fn swap(
        &self,
        key: &str,
        expected: Option<&[u8]>,
        next: Option<&[u8]>,
        until: i64,
    ) -> Result<bool> {
        let (now, drop_at) = self.times(until);
        Ok(self.host.swap(Swap { key, expected, next, now, drop_at }, None).await? != Swapped::Refused)
    }

    pub(super) fn remove<'a>(&'a self, key: &'a str, expected: Option<&'a [u8]>) -> impl Future<Output = Result<bool>> {
        self.swap(key, expected, None, NEVER)
    }

    /// Removes each key that holds what is expected of it.
    pub(super) async fn remove_all(&self, keys: &[(String, Option<&[u8]>)]) -> Result<()> {
        join::all(keys.iter().map(|(key, expected)| self.remove(key, *expected))).await.map(drop)
    }

    pub(super) fn store<'a>(
        &'a self,
        stored: &'a Stored,
        expected: Option<&'a [u8]>,
    ) -> impl Future<Output = Result<bool>> {
        self.swap(&stored.key, expected, stored.expected(), self.config.drop_at(&stored.record))
    }

    /// Writes `record` in the place of `stored`, which counts as no access. `None` if another request wrote first.
    pub(super) async fn rewrite(&self, stored: &Stored, mut record: Record) -> Result<Option<Stored>> {
        record.stamp(self.random()?);
        let next = self.prepare(&stored.key, record, stored.expected()).await?;
        Ok(self.store(&next, stored.expected()).await?.then_some(next))
    }

    /// Ends the session under a key for good, if it is still as `stored` says.
    pub(super) async fn retire(&self, stored: &Stored, mut marker: Marker, tidying: Tidying) -> Result<bool> {
        let (key, now) = (stored.key.as_str(), self.host.now());
        let tag = self.config.tag_of(&stored.record, stored.expected()).filter(|_| tidying == Tidying::Unlist);
        if !self.config.has_tombstones() {
            let is_marked = marker.successor.is_some() || tidying == Tidying::LeaveMarker;
            let next = (is_marked && !self.config.is_foreign()).then(|| marker.encode());
            let drop_at = Some(now + FORWARDING_TIME);
            #[cfg(feature = "secure")]
            let drop_at = drop_at.max(Some(marker.needed_until));
            let swap = Swap { key, expected: stored.expected(), next: next.as_deref(), now, drop_at };
            // An append never shortens a list's life, so one that is kept for ever must be written anew.
            let removal =
                tag.as_ref().filter(|_| stored.record.indexed_until < NEVER).map(|tag| Entry::new(tag, key, 0));
            let swapped = self.host.swap(swap, removal.as_ref().map(|removal| self.append_of(removal))).await?;
            if let (Swapped::Written, Some(tag)) = (swapped, &tag) {
                self.unlist(tag, key).await;
            }
            return Ok(swapped != Swapped::Refused);
        }
        if self.config.is_static() {
            marker.birth = stored.record.birth;
        }
        // A stale write may also raise the session's limits, so this outlasts any cookie.
        let until = self.config.drop_at(&stored.record).max(now + LONGEST_COOKIE) + DAY;
        self.swap(&self.config.tombstone_key(key), None, Some(&marker.encode()), until).await?;
        let mut keys = vec![(String::from(key), stored.expected())];
        if let Some(tag) = &tag {
            keys.push((entry_key(tag, key), None));
        }
        self.remove_all(&keys).await.unwrap_or_else(|error| self.host.report(error));
        Ok(true)
    }
}
