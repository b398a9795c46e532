//! Ending sessions for good.

use super::{
    Engine, Host, State,
    backoff::Backoff,
    cell::{Cell, Marker, Stored},
    state::{Doubt, Owed, Proof},
};
use crate::Result;
use alloc::string::String;

/// More regenerations than this within one request mean that the markers form a loop.
pub(super) const MOST_MOVES: usize = 64;

/// What an attempt to end a session found.
#[allow(clippy::large_enum_variant, reason = "the large variant is the usual one")]
pub(super) enum Ending {
    /// This call ended it.
    Ended(Stored),
    /// A login has replaced it, and that is another session.
    Replaced,
    /// There was none.
    Absent,
}

impl<H: Host> Engine<H> {
    /// Removes the sessions that `delete` ended. After an error they are still to be removed.
    pub(super) async fn bury(&self, state: &mut State) -> Result<()> {
        while let Some(doomed) = state.doomed.last() {
            let stored = &doomed.stored;
            // Without a conditional write, only a read shows that the session has moved.
            let is_current = self.config.is_atomic && stored.bytes.is_some();
            let cell = if is_current { Cell::Held(stored.clone()) } else { self.fetch(&stored.key).await? };
            match self.end(stored, cell, &doomed.doubts).await? {
                Ending::Ended(ended) => self.unlist(&ended).await,
                // By now the client may hold that login's cookie.
                Ending::Replaced if state.owed == Owed::Removal => state.owed = Owed::Nothing,
                Ending::Replaced | Ending::Absent => {}
            }
            state.doomed.pop();
        }
        Ok(())
    }

    /// What is left to do when the handler has failed: its changes are dropped, but a `delete` is carried out.
    pub async fn abort(&self, state: &mut State) {
        state.discard_changes();
        if let Err(error) = self.bury(state).await {
            self.host.report(error);
        }
    }

    /// Ends the session that was `known`, wherever regeneration has taken it. `cell` is what its key holds, and
    /// `doubts` are the caller's own unanswered writes.
    pub(super) async fn end(&self, known: &Stored, mut cell: Cell, doubts: &[Doubt]) -> Result<Ending> {
        let is_own = |key: &String| {
            doubts.iter().any(|doubt| matches!(&doubt.proof, Proof::MovedTo { id } if self.config.key_of(id) == *key))
        };
        let mut key = known.key.clone();
        let mut backoff = Backoff::default();
        let mut moves = 0;
        loop {
            match cell {
                Cell::Held(held) if self.config.is_static() && held.record.birth != known.record.birth => {
                    return Ok(Ending::Replaced);
                }
                Cell::Held(held) => {
                    if self.retire(&held, Marker::default()).await? {
                        return Ok(Ending::Ended(held));
                    }
                    self.back_off(&mut backoff, held.expected()).await?;
                }
                Cell::Ended(Marker { successor: Some(successor), by_login, .. }) if moves < MOST_MOVES => {
                    if by_login && !is_own(&successor) {
                        return Ok(Ending::Replaced);
                    }
                    key = successor;
                    moves += 1;
                }
                Cell::Damaged(bytes, _) => {
                    self.remove(&key, Some(&bytes)).await?;
                    return Ok(Ending::Absent);
                }
                // The miss may be stale.
                Cell::Absent if self.config.has_tombstones() => {
                    self.retire(&Stored { key, ..known.clone() }, Marker::default()).await?;
                    return Ok(Ending::Absent);
                }
                Cell::Absent | Cell::Ended(_) => return Ok(Ending::Absent),
            }
            cell = self.fetch(&key).await?;
        }
    }
}
