//! Reading and changing one key.

use super::{
    FileSystem, Folder,
    layout::{self, FILE_BYTES, Place},
    lock::{Claim, LOCKS},
    system::{succeeds, unless_raced},
};
use crate::{Error, ErrorCode, Result};
use alloc::vec::Vec;

/// A claim that has been in the way this long is a dead or stopped process's.
const PATIENCE_MILLIS: u32 = 1000;
const LONGEST_PAUSE_MILLIS: u32 = 64;
const LONGEST_WAIT_MILLIS: u32 = 4000;

pub(super) struct Change<'a> {
    pub(super) place: &'a Place,
    /// `None` removes the file.
    pub(super) content: Option<&'a [u8]>,
    pub(super) now: i64,
    pub(super) fsync: bool,
}

#[derive(PartialEq)]
pub(super) enum Attempt {
    Made,
    Unwanted,
    /// Nothing was changed. These claims, if any, were in the way.
    Hindered(Vec<Claim>),
}

impl<F: FileSystem> Folder<F> {
    /// The first `most` bytes of a key's file.
    pub(super) fn content(&self, place: &Place, most: usize) -> Result<Option<Vec<u8>>> {
        if self.has_folder(&place.shard)? { unless_raced(self.files.read(&place.path, most)) } else { Ok(None) }
    }

    pub(super) fn load(&self, place: &Place) -> Result<Option<Vec<u8>>> {
        self.content(place, FILE_BYTES + 1)?.map(layout::value_in).transpose()
    }

    /// Removes a shard if it is empty. The locks' folder goes with it, so that the last key leaves nothing behind.
    pub(super) fn prune(&self, shard: &str) {
        if self.files.remove_folder(shard).is_ok() {
            let _ = self.files.remove_folder(LOCKS);
        }
    }

    /// Makes the change if `is_wanted` says so, waiting for other writers and revoking the claims of those that do not
    /// move. It has no claim while it waits, so the future may be dropped.
    pub(super) async fn change(&self, change: &Change<'_>, is_wanted: impl Fn() -> Result<bool>) -> Result<bool> {
        let mut first_seen: Vec<(Claim, u32)> = Vec::new();
        // Only pauses count, so a process that was itself stopped does not give up, or blame others, when it wakes.
        let mut waited = 0;
        let mut window = 1;
        while waited < LONGEST_WAIT_MILLIS {
            let rivals = match self.attempt(change, &is_wanted, waited > 0)? {
                Attempt::Hindered(rivals) => rivals,
                outcome => return Ok(outcome == Attempt::Made),
            };
            first_seen.retain(|(claim, _)| rivals.contains(claim));
            for rival in rivals {
                if first_seen.iter().all(|(claim, _)| *claim != rival) {
                    first_seen.push((rival, waited));
                }
            }
            for (rival, since) in &first_seen {
                if waited - since >= PATIENCE_MILLIS || rival.is_abandoned(change.now) {
                    self.revoke(rival)?;
                }
            }
            let pause = 1 + self.files.random()? as u32 % window;
            self.files.sleep(pause).await;
            waited += pause;
            window = (2 * window).min(LONGEST_PAUSE_MILLIS);
        }
        Err(Error::new(ErrorCode::Contention, "other processes kept a session's file locked: try again"))
    }

    pub(super) fn attempt(
        &self,
        change: &Change<'_>,
        is_wanted: impl Fn() -> Result<bool>,
        is_retry: bool,
    ) -> Result<Attempt> {
        if !is_wanted()? {
            return Ok(Attempt::Unwanted);
        }
        self.ensure_folder(LOCKS)?;
        // Otherwise a crowd of waiting writers could keep each other from ever being alone.
        let earlier = if is_retry { self.claims(&change.place.hash)? } else { Vec::new() };
        if !earlier.is_empty() {
            return Ok(Attempt::Hindered(earlier));
        }
        let claim = Claim::new(&change.place.hash, change.now, self.files.random()?);
        let outcome = self.commit(change, &claim, is_wanted);
        let is_made = matches!(outcome, Ok(Attempt::Made));
        if !is_made || change.content.is_none() {
            // A failure to tidy must not hide the outcome. A later sweep tries again.
            let _ = self.revoke(&claim);
        }
        if is_made && change.fsync {
            succeeds(self.files.sync_folder(&change.place.shard))?;
            succeeds(self.files.sync_folder("."))?;
        }
        if is_made && change.content.is_none() {
            self.prune(&change.place.shard);
        }
        outcome
    }

    fn commit(&self, change: &Change<'_>, claim: &Claim, is_wanted: impl Fn() -> Result<bool>) -> Result<Attempt> {
        let Change { place, content, .. } = *change;
        let claimed = match content {
            Some(content) => self.files.create_file(&claim.path, content),
            None => self.files.create_folder(&claim.path),
        };
        if !succeeds(claimed)? {
            return Ok(Attempt::Hindered(Vec::new()));
        }
        let mut rivals = self.claims(&place.hash)?;
        rivals.retain(|other| other != claim);
        if !rivals.is_empty() {
            return Ok(Attempt::Hindered(rivals));
        }
        if !is_wanted()? {
            return Ok(Attempt::Unwanted);
        }
        let renamed = if content.is_some() {
            if change.fsync {
                succeeds(self.files.sync_file(&claim.path))?;
            }
            self.ensure_folder(&place.shard)?;
            self.files.rename(&claim.path, &place.path)
        } else {
            self.files.rename(&place.path, &claim.inside())
        };
        Ok(if succeeds(renamed)? { Attempt::Made } else { Attempt::Hindered(Vec::new()) })
    }
}
