//! The bytes of a user's index: a count, and that many keys, each with the time until which it is listed.
//!
//! Entries can be appended, so a key may come twice. An entry with the time 0 takes its key out.

use super::cell::is_session_key;
use crate::{
    Error, Result,
    serializer::envelope::{self, Kind},
    table::Table,
    value::wire::{Reader, Writer},
};
use alloc::{string::String, vec::Vec};

/// An append changes only the count's lowest seven bits. When they run out, the list is written anew.
const COUNT_CYCLE: usize = 128;
/// Additions stop before removals must, since a removal that is declined after a response is not made up for.
const ADDITION_LIMIT: u8 = 112;
const REMOVAL_LIMIT: u8 = 127;
/// A list is padded to the next cycle unless it has room for this many additions.
const LEAST_ROOM: usize = 48;
const PADDING_KEY: &str = "s.0";

/// One entry, as a list of its own.
pub(super) struct Entry {
    pub(super) list_key: String,
    pub(super) list: Vec<u8>,
    pub(super) until: i64,
}

impl Entry {
    pub(super) fn new(tag: &str, key: &str, until: i64) -> Self {
        let mut entries = Table::default();
        entries.put(key, Some(until));
        Self { list_key: key_of(tag), list: encode(&entries), until }
    }

    pub(super) fn limit(&self) -> u8 {
        if self.until == 0 { REMOVAL_LIMIT } else { ADDITION_LIMIT }
    }
}

pub(super) fn key_of(tag: &str) -> String {
    ["u.", tag].concat()
}

pub(super) fn encode(entries: &Table<i64>) -> Vec<u8> {
    let used = entries.len() % COUNT_CYCLE;
    let padding = if used + LEAST_ROOM > usize::from(ADDITION_LIMIT) { COUNT_CYCLE - used } else { 0 };
    let mut out = Writer::default();
    out.count(padding + entries.len());
    let mut write = |key: &str, until: i64| {
        out.bytes(key.as_bytes());
        out.put(&until);
    };
    (0..padding).for_each(|_| write(PADDING_KEY, 0));
    entries.iter().for_each(|(key, until)| write(key, *until));
    envelope::wrap(Kind::Index, &out.0)
}

fn read(bytes: &[u8], each: &mut dyn FnMut(&[u8], i64) -> Option<()>) -> Result<()> {
    let (kind, body) = envelope::open(bytes)?;
    let mut reader = Reader(body);
    let count = reader.count().filter(|_| kind == Kind::Index);
    count
        .and_then(|count| (0..count).try_for_each(|_| each(reader.bytes()?, reader.take()?)))
        .ok_or_else(Error::damaged)
}

/// The keys that are listed past `now`.
pub(super) fn decode(bytes: Option<&[u8]>, now: i64) -> Result<Table<i64>> {
    let mut entries = Table::default();
    let Some(bytes) = bytes else { return Ok(entries) };
    read(bytes, &mut |key, until| {
        let key = str::from_utf8(key).ok().filter(|key| is_session_key(key))?;
        if until == 0 {
            entries.put(key, None);
        } else if until > now {
            extend(&mut entries, key, until);
        }
        Some(())
    })?;
    Ok(entries)
}

/// Lists a key until then, unless it is listed for longer.
pub(super) fn extend(entries: &mut Table<i64>, key: &str, until: i64) {
    entries.put(key, Some(entries.get(key).map_or(until, |listed| until.max(*listed))));
}

/// The latest time in a list, unless it is damaged.
pub(super) fn last_until(bytes: &[u8]) -> Option<i64> {
    let mut last = 0;
    let mut note = |_: &[u8], until: i64| {
        last = until.max(last);
        Some(())
    };
    read(bytes, &mut note).ok().map(|()| last)
}
