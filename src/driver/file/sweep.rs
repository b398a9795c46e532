//! Freeing due keys and what crashed writers left, a few at a time.

use super::{
    FileSystem, Folder,
    cell::{Attempt, Change},
    layout::{self, HEADER_BYTES, Header, Place},
    lock::LOCKS,
    system::unless_raced,
};
use crate::{Result, interval::DAY};
use alloc::{string::String, vec::Vec};
use core::mem;

/// A step opens one shard or looks at one file.
const STEPS: usize = 64;
/// A process may serve only one request, so its first sweep is short, and waits for a new key.
const FIRST_STEPS: usize = 16;
const CREATIONS_BETWEEN_SWEEPS: u32 = 16;
const SECONDS_BETWEEN_SWEEPS: u64 = 10;
/// While one step in this many frees a file, every write sweeps.
const BACKLOG_RATIO: usize = 8;
const DAMAGED_KEPT_SECONDS: i64 = 30 * DAY;

#[derive(Default)]
pub(super) struct Progress {
    round: Round,
    swept_at: Option<i64>,
    has_swept: bool,
    creations_left: u32,
}

/// What is left of a round through the store, and of the shard that it is in.
#[derive(Default)]
struct Round {
    shards: Vec<String>,
    shard: String,
    names: Vec<String>,
}

impl<F: FileSystem> Folder<F> {
    pub(super) fn sweep_after_write(&self, now: i64, is_creation: bool) {
        let mut progress = self.sweep.lock();
        progress.creations_left = progress.creations_left.saturating_sub(is_creation.into());
        let is_time = now.abs_diff(*progress.swept_at.get_or_insert(now)) >= SECONDS_BETWEEN_SWEEPS;
        let steps = match progress.has_swept {
            false if is_time || is_creation => FIRST_STEPS,
            true if is_time || progress.creations_left == 0 => STEPS,
            _ => return,
        };
        drop(progress);
        self.sweep(now, steps);
    }

    pub(super) fn sweep_before_page(&self, now: i64) {
        self.sweep(now, STEPS);
    }

    /// Never fails: one file that cannot be freed must not stop the others, or the write that the sweep rides on.
    fn sweep(&self, now: i64, steps: usize) {
        // No lock is held during I/O. A thread that sweeps meanwhile starts a round of its own.
        let resting = Progress {
            round: Round::default(),
            swept_at: Some(now),
            has_swept: true,
            creations_left: CREATIONS_BETWEEN_SWEEPS,
        };
        let mut round = mem::replace(&mut *self.sweep.lock(), resting).round;
        let _ = self.revoke_abandoned(now);
        let mut has_restarted = false;
        let mut freed = 0;
        for _ in 0..steps {
            if let Some(name) = round.names.pop() {
                freed += usize::from(self.free(&round.shard, &name, now).unwrap_or(false));
            } else if let Some(shard) = round.shards.pop() {
                round.names = self.enter(&shard).unwrap_or_default();
                round.shard = shard;
            } else if mem::replace(&mut has_restarted, true) {
                break;
            } else {
                round.shards = self.shards().and_then(|shards| self.rotated(shards)).unwrap_or_default();
                if round.shards.is_empty() {
                    let _ = self.files.remove_folder(LOCKS);
                }
            }
        }
        let mut progress = self.sweep.lock();
        progress.round = round;
        if freed * BACKLOG_RATIO >= steps {
            progress.creations_left = 0;
        }
    }

    fn revoke_abandoned(&self, now: i64) -> Result<()> {
        if self.has_folder(LOCKS)? {
            for claim in self.claims("")?.iter().filter(|claim| claim.is_abandoned(now)).take(STEPS) {
                let _ = self.revoke(claim);
            }
        }
        Ok(())
    }

    /// From a random start, so that short-lived processes cover the store between them.
    fn rotated(&self, mut names: Vec<String>) -> Result<Vec<String>> {
        let start = (self.files.random()? as usize).checked_rem(names.len()).unwrap_or(0);
        names.rotate_left(start);
        Ok(names)
    }

    fn enter(&self, shard: &str) -> Result<Vec<String>> {
        let names = if self.has_folder(shard)? { self.names(shard)? } else { Vec::new() };
        if names.is_empty() {
            self.prune(shard);
        }
        self.rotated(names)
    }

    fn free(&self, shard: &str, name: &str, now: i64) -> Result<bool> {
        let Some(key) = layout::key_of(shard, name) else { return Ok(false) };
        let place = Place::of(&key)?;
        let removal = Change { place: &place, content: None, now, fsync: false };
        Ok(self.attempt(&removal, || self.is_due(&place, now), false)? == Attempt::Made)
    }

    fn is_due(&self, place: &Place, now: i64) -> Result<bool> {
        let Some(start) = self.content(place, HEADER_BYTES)? else { return Ok(false) };
        let drop_at = match Header::of(&start)? {
            Some(header) => header.drop_at,
            None => unless_raced(self.files.status(&place.path))?
                .map(|status| status.modified.saturating_add(DAMAGED_KEPT_SECONDS)),
        };
        Ok(drop_at.is_some_and(|drop_at| drop_at <= now))
    }
}
