//! A session as it is stored, and when it expires.

mod notes;

pub(crate) use notes::{LABEL, RESERVED_PREFIX};

use crate::{
    table::Table,
    value::{Encoded, MAX_SAFE_INTEGER},
};
use alloc::{string::String, vec::Vec};

/// The deadline of what has none.
pub(crate) const NEVER: i64 = MAX_SAFE_INTEGER;
const STAMPS_KEPT: usize = 16;

/// Random bytes that name one write.
pub(crate) type Stamp = [u8; 4];

/// A stored session. Times are seconds since 1970, limits are seconds, and a limit of 0 is none.
#[derive(Clone, Default, PartialEq)]
pub struct Record {
    /// When it was created.
    pub ctime: i64,
    /// When it was last used.
    pub atime: i64,
    /// From when `lifetime` counts: creation or login.
    pub since: i64,
    /// The limit from `atime`.
    pub expire: i64,
    /// The limit from `since`.
    pub lifetime: i64,
    /// A random number that survives regeneration, and tells two sessions of one static id apart.
    pub birth: i64,
    /// How many times it was written.
    pub revision: i64,
    /// Until when its user's index lists it.
    pub indexed_until: i64,
    /// The stamps of the latest writes, newest first, and perhaps a note on the cookie.
    pub stamps: Vec<u8>,
    /// The address that created it.
    pub remote_addr: Option<String>,
    /// Who is signed in.
    pub user: Option<String>,
    /// The limits of single values, from `atime`, and notes under reserved names.
    pub key_limits: Table<i64>,
    /// The application's data.
    pub values: Table<Encoded>,
}

/// Whether a write whose answer was lost is part of a record.
#[derive(PartialEq)]
pub(crate) enum Verdict {
    Applied,
    /// Not so far. It may still be on its way if the record has not changed.
    NotApplied,
    /// So many writes followed that its stamp would be gone.
    Unknown,
}

fn end(start: i64, limit: i64) -> i64 {
    if limit == 0 { NEVER } else { (start + limit).min(NEVER) }
}

impl Record {
    /// The names of the number fields, in stored order.
    pub(crate) const NUMBER_NAMES: [&'static str; 8] =
        ["ctime", "atime", "since", "expire", "lifetime", "birth", "revision", "indexedUntil"];

    pub(crate) fn numbers(&self) -> [i64; 8] {
        let Self { ctime, atime, since, expire, lifetime, birth, revision, indexed_until, .. } = *self;
        [ctime, atime, since, expire, lifetime, birth, revision, indexed_until]
    }

    pub(crate) fn from_numbers(numbers: [i64; 8]) -> Self {
        let [ctime, atime, since, expire, lifetime, birth, revision, indexed_until] = numbers;
        Self { ctime, atime, since, expire, lifetime, birth, revision, indexed_until, ..Self::default() }
    }

    /// Whether its numbers are small enough that no sum of them overflows.
    pub(crate) fn is_plausible(&self) -> bool {
        let is_safe = |number: &i64| (-NEVER..=NEVER).contains(number);
        self.numbers().iter().all(is_safe) && self.key_limits.iter().all(|(_, limit)| is_safe(limit))
    }

    pub(crate) fn has_limit(&self) -> bool {
        self.expire != 0 || self.lifetime != 0
    }

    fn idle_limit(&self, abandon_after: i64) -> i64 {
        if self.has_limit() { self.expire } else { abandon_after }
    }

    /// The first moment at which it is expired.
    pub(crate) fn deadline(&self, abandon_after: i64) -> i64 {
        end(self.atime, self.idle_limit(abandon_after)).min(self.end_of_life())
    }

    /// The deadline that no access can move.
    pub(crate) fn end_of_life(&self) -> i64 {
        end(self.since, self.lifetime)
    }

    pub(crate) fn shortest_idle_limit(&self, abandon_after: i64) -> i64 {
        let limits = self.key_limits.iter().map(|(_, limit)| *limit).chain([self.idle_limit(abandon_after)]);
        limits.filter(|limit| *limit > 0).min().unwrap_or(NEVER)
    }

    /// Clears the values whose own limit has passed, and then moves the access time if `touch` says so.
    pub(crate) fn visit(&mut self, now: i64, touch: bool) {
        let has_limits = !self.key_limits.is_empty();
        if has_limits {
            let mut values = core::mem::take(&mut self.values);
            values.retain(|name, _| self.key_limits.get(name).is_none_or(|limit| self.limit_start(name) + limit > now));
            self.values = values;
        }
        if touch {
            self.atime = self.atime.max(now);
        }
        if has_limits {
            self.drop_passed_starts();
        }
    }

    pub(crate) fn stamp(&mut self, stamp: Stamp) {
        let cookie_until = self.cookie_until();
        self.revision += 1;
        let mut stamps = Vec::with_capacity((STAMPS_KEPT + 2) * stamp.len());
        stamps.extend_from_slice(&stamp);
        stamps.extend_from_slice(&self.stamps);
        stamps.truncate(STAMPS_KEPT * stamp.len());
        self.stamps = stamps;
        self.set_cookie_until(cookie_until);
    }

    pub(crate) fn verdict(&self, revision: i64, stamp: Stamp) -> Verdict {
        if self.revision < revision {
            return Verdict::NotApplied;
        }
        let age = usize::try_from(self.revision - revision).unwrap_or(usize::MAX);
        match self.stamps.as_chunks().0.get(age) {
            Some(stored) if *stored == stamp => Verdict::Applied,
            Some(_) => Verdict::NotApplied,
            None => Verdict::Unknown,
        }
    }
}
