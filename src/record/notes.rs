//! What a record holds beyond the fields of format 1, in places that every reader of that format accepts.

use super::Record;
use crate::interval::DAY;
use alloc::{string::String, vec::Vec};

/// No value's name starts so, which leaves such names among the key limits free for notes.
pub(crate) const RESERVED_PREFIX: &str = "_SESSION_";
const SIBLING: &str = "_SESSION_SIBLING:";
const SET_AT: &str = "_SESSION_SET:";
pub(crate) const LABEL: &str = "_SESSION_LABEL:";

impl Record {
    /// The limits of single values.
    pub fn limits(&self) -> impl Iterator<Item = (&str, &i64)> {
        self.key_limits.iter().filter(|(name, _)| !name.starts_with(RESERVED_PREFIX))
    }

    /// What the application calls the device that holds it.
    pub fn label(&self) -> Option<&str> {
        self.note(LABEL)
    }

    /// The text of a note of which a record has at most one.
    pub(crate) fn note(&self, kind: &str) -> Option<&str> {
        self.key_limits.iter().find_map(|(name, _)| name.strip_prefix(kind))
    }

    /// Replaces such a note. An empty text removes it.
    pub(crate) fn set_note(&mut self, kind: &str, text: &str) {
        if let Some(former) = self.note(kind) {
            self.key_limits.put(&[kind, former].concat(), None);
        }
        self.key_limits.put(&[kind, text].concat(), (!text.is_empty()).then_some(-1));
    }

    /// The keys of the sessions that other clicks of the same sign-in made.
    pub(crate) fn siblings(&self) -> Vec<String> {
        let mut keys = Vec::new();
        for (name, _) in self.key_limits.iter() {
            if let Some(key) = name.strip_prefix(SIBLING) {
                keys.push(key.into());
            }
        }
        keys
    }

    pub(crate) fn add_sibling(&mut self, key: &str) {
        // A positive number would count as a limit.
        self.key_limits.put(&[SIBLING, key].concat(), Some(-1));
    }

    pub(crate) fn drop_sibling(&mut self, key: &str) {
        self.key_limits.put(&[SIBLING, key].concat(), None);
    }

    /// From when a value's own limit counts.
    pub(super) fn limit_start(&self, name: &str) -> i64 {
        self.key_limits.get(&set_at_name(name)).map_or(self.atime, |negated| self.atime.max(-negated))
    }

    /// Starts a value's limit at `now`, although the access time stays where it is.
    pub(crate) fn restart_limit(&mut self, name: &str, now: i64) {
        if now > self.atime && self.key_limits.get(name).is_some() {
            self.key_limits.put(&set_at_name(name), Some(-now));
        }
    }

    /// Forgets the starts that the access time has caught up with.
    pub(super) fn drop_passed_starts(&mut self) {
        let atime = self.atime;
        self.key_limits.retain(|name, negated| !name.starts_with(SET_AT) || -negated > atime);
    }

    /// Until when the client's cookie is sure to last, to the day. A writer that does not know this note sends a
    /// cookie that ends with the deadline, so the note holds only for the revision that it names.
    pub(crate) fn cookie_until(&self) -> Option<i64> {
        let &[revision, low, high] = self.stamps.as_chunks::<4>().1 else { return None };
        (revision == self.revision as u8).then(|| i64::from(u16::from_le_bytes([low, high])) * DAY)
    }

    pub(crate) fn set_cookie_until(&mut self, until: Option<i64>) {
        self.stamps.truncate(self.stamps.len() / 4 * 4);
        if let Some(until) = until {
            let [low, high] = ((until / DAY).clamp(0, u16::MAX.into()) as u16).to_le_bytes();
            self.stamps.extend_from_slice(&[self.revision as u8, low, high]);
        }
    }
}

fn set_at_name(name: &str) -> String {
    [SET_AT, name].concat()
}
