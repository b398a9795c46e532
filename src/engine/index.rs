//! The keys of each user's sessions.
//!
//! A key is listed before its record is written, and until a time that the record cannot outlive. It leaves the index
//! at that time, or once its session is known to have ended. A key with no record is left alone while the record may be
//! on its way.
//!
//! An atomic store keeps one list for a user. Any other keeps a key for each entry, since parallel logins would
//! overwrite each other's list.

use super::{
    Engine, Host,
    backoff::Backoff,
    cell::{Stored, is_session_key},
    key_list::{self, Entry},
    merge::SLOWEST_REQUEST,
};
use crate::{
    Error, ErrorCode, Result,
    config::Tags,
    driver::{Append, ListQuery},
    interval::DAY,
    limits::RECORD_BYTES,
    record::{NEVER, Record},
    table::Table,
};
use alloc::{string::String, vec::Vec};

/// How far a listing reaches past the deadline, and so about how often an active session renews it.
const LISTING_MARGIN: i64 = DAY;
const PAGE_KEYS: usize = 1000;
/// A list of more bytes is not decoded for the sake of one entry.
const LONG_LIST: usize = 16 << 10;

/// What a user's index held when it was read.
#[derive(Default)]
pub(super) struct Index {
    /// Until when each key is listed; 0 where the store does not say.
    pub(super) entries: Table<i64>,
    /// The list, if the store keeps one.
    pub(super) bytes: Option<Vec<u8>>,
}

pub(super) fn entry_key(tag: &str, session_key: &str) -> String {
    ["u.", tag, ".", session_key].concat()
}

/// Whether a record that is yet to be created under a key with this listing would have expired long ago.
pub(super) fn is_past_arriving(until: i64, now: i64) -> bool {
    until - LISTING_MARGIN + 2 * SLOWEST_REQUEST <= now
}

impl<H: Host> Engine<H> {
    /// Encodes a record, having first made sure that its user's index lists it for as long as it can live.
    pub(super) async fn prepare(&self, key: &str, mut record: Record, previous: Option<&[u8]>) -> Result<Stored> {
        #[cfg(feature = "secure")]
        self.begin_rotation(key, &mut record)?;
        #[cfg(feature = "secure")]
        if previous.is_some_and(|previous| !self.config.security.keyring.is_current(previous)) {
            // Another encryption key has another index.
            record.indexed_until = 0;
        }
        let (deadline, listed_until) = (self.config.deadline(&record), record.indexed_until);
        let is_listing_due = record.user.is_some()
            && !self.config.is_foreign()
            && (deadline + 2 * SLOWEST_REQUEST).min(NEVER) > listed_until;
        if is_listing_due {
            record.indexed_until = (deadline + LISTING_MARGIN).min(NEVER);
        }
        let bytes = self.config.encode(&record, key, previous)?;
        #[cfg(feature = "secure")]
        let bytes = self.config.security.keyring.seal(bytes, key, || self.random())?;
        let tag = if is_listing_due { self.config.tag_of(&record, Some(&bytes)) } else { None };
        let until = record.indexed_until;
        match tag {
            Some(tag) if self.config.is_atomic => {
                let entry = Entry::new(&tag, key, until);
                // Only a first listing is appended: one that arrived late could shorten a later one.
                let append = (listed_until == 0).then(|| self.append_of(&entry));
                if !matches!(append, Some(append) if self.host.append(append).await?) {
                    self.rewrite_index(&tag, None, append, Some((key, until)), &Table::EMPTY).await?;
                }
            }
            Some(tag) => {
                _ = self.swap(&entry_key(&tag, key), None, Some(&key_list::encode(&Table::EMPTY)), until).await?
            }
            None => {}
        }
        Ok(Stored::new(key, Some(bytes), record))
    }

    pub(super) fn append_of<'a>(&self, entry: &'a Entry) -> Append<'a> {
        let (now, drop_at) = self.times(entry.until);
        Append { key: &entry.list_key, list: &entry.list, limit: entry.limit(), now, drop_at }
    }

    /// Takes one ended session out of an index.
    pub(super) async fn unlist(&self, tag: &str, key: &str) {
        let mut keys = Table::default();
        keys.put(key, Some(NEVER));
        self.unlist_all(tag, None, &keys).await;
    }

    /// Takes out each key, unless it is listed past its time in `keys`. `known` is what the list is thought to hold. A
    /// failure here only leaves entries that lapse by themselves.
    pub(super) async fn unlist_all(&self, tag: &str, known: Option<Vec<u8>>, keys: &Table<i64>) {
        let outcome = if keys.is_empty() {
            Ok(())
        } else if self.config.is_atomic {
            self.rewrite_index(tag, known, None, None, keys).await
        } else {
            let mut entry_keys = Vec::new();
            keys.iter().for_each(|(key, _)| entry_keys.push((entry_key(tag, key), None)));
            self.remove_all(&entry_keys).await
        };
        outcome.unwrap_or_else(|error| self.host.report(error));
    }

    /// `append` has the same effect as `added`.
    async fn rewrite_index(
        &self,
        tag: &str,
        mut known: Option<Vec<u8>>,
        append: Option<Append<'_>>,
        added: Option<(&str, i64)>,
        removed: &Table<i64>,
    ) -> Result<()> {
        let key = key_list::key_of(tag);
        let mut backoff = Backoff::default();
        loop {
            let stored = if known.is_some() { known.take() } else { self.host.read(&key).await? };
            let long = stored.as_deref().filter(|bytes| bytes.len() > LONG_LIST);
            let (next, until) = match append.zip(long).and_then(|(append, long)| append.onto(Some(long))) {
                Some(next) => key_list::last_until(&next).map(|until| (Some(next), until)),
                None => None,
            }
            .map_or_else(|| self.compacted(stored.as_deref(), added, removed), Ok)?;
            if next == stored || self.swap(&key, stored.as_deref(), next.as_deref(), until).await? {
                return Ok(());
            }
            self.back_off(&mut backoff, stored.as_deref()).await?;
        }
    }

    /// The list with these changes and nothing that has lapsed, and until when it is needed.
    fn compacted(
        &self,
        stored: Option<&[u8]>,
        added: Option<(&str, i64)>,
        removed: &Table<i64>,
    ) -> Result<(Option<Vec<u8>>, i64)> {
        let mut entries = match key_list::decode(stored, self.host.now()) {
            // Otherwise this user could never sign in again.
            Err(error) if error.code() == ErrorCode::Damaged && added.is_some() => {
                self.host.report(error);
                Table::default()
            }
            other => other?,
        };
        entries.retain(|key, until| removed.get(key).is_none_or(|latest| until > latest));
        if let Some((key, until)) = added {
            key_list::extend(&mut entries, key, until);
        }
        let Some(until) = entries.iter().map(|(_, until)| *until).max() else { return Ok((None, NEVER)) };
        let bytes = key_list::encode(&entries);
        if bytes.len() > RECORD_BYTES {
            return Err(Error::new(ErrorCode::Limit, "this user has too many sessions: end some with revokeUser"));
        }
        Ok((Some(bytes), until))
    }

    /// The keys that may hold a session of the user with these tags, sorted.
    pub(super) async fn listed_keys(&self, tags: &Tags) -> Result<Vec<String>> {
        #[cfg(feature = "secure")]
        if let [_, _, ..] = tags[..] {
            let mut keys = Table::default();
            for tag in tags {
                self.read_index(tag).await?.entries.iter().for_each(|(key, until)| keys.put(key, Some(*until)));
            }
            return Ok(keys.names());
        }
        Ok(self.read_index(&tags[0]).await?.entries.names())
    }

    pub(super) async fn read_index(&self, tag: &str) -> Result<Index> {
        if self.config.is_atomic {
            let bytes = self.host.read(&key_list::key_of(tag)).await?;
            return Ok(Index { entries: key_list::decode(bytes.as_deref(), self.host.now())?, bytes });
        }
        let prefix = entry_key(tag, "");
        let mut index = Index::default();
        let mut cursor = None;
        loop {
            let query =
                ListQuery { prefix: &prefix, cursor: cursor.as_deref(), limit: PAGE_KEYS, now: self.host.now() };
            let page = self.host.list(query).await?;
            for entry in &page.keys {
                if let Some(key) = entry.strip_prefix(prefix.as_str()).filter(|key| is_session_key(key)) {
                    index.entries.put(key, Some(0));
                }
            }
            cursor = page.cursor;
            if cursor.is_none() {
                return Ok(index);
            }
        }
    }
}
