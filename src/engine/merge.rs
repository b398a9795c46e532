//! Bringing a request's changes and the store's current record together.

use super::{
    Engine, Host, State,
    cell::{Cell, Marker, Stored},
    change::Change,
    ids::repeated_id,
    state::Proof,
};
use crate::{
    Error, ErrorCode, Result,
    interval::MINUTE,
    record::{Record, Verdict},
};
use alloc::sync::Arc;

/// A request that read a session in time can save it for this long after its stored deadline.
pub(super) const SLOW_REQUEST_GRACE: i64 = 30 * MINUTE;

pub(super) fn gone() -> Error {
    Error::new(
        ErrorCode::Gone,
        "the session ended or got a new id while this request ran, so its changes were not saved",
    )
}

impl<H: Host> Engine<H> {
    /// Whether the stored session has expired, counting this request's own access.
    pub(super) fn is_over(&self, state: &State, now: i64) -> bool {
        let deadline = self.config.deadline(&state.base.record);
        if deadline > now {
            return false;
        }
        let mut visited = state.base.record.clone();
        visited.visit(state.seen_at, state.access.touch);
        deadline <= state.seen_at || deadline + SLOW_REQUEST_GRACE <= now || self.config.deadline(&visited) <= now
    }

    /// The record to write: the base, this request's access, and its changes.
    pub(super) async fn merge(&self, state: &mut State) -> Result<Record> {
        let now = self.host.now();
        if state.is_stored && self.is_over(state, now) {
            return Err(gone());
        }
        let mut record = state.base.record.clone();
        record.visit(state.seen_at, state.access.touch);
        if !state.changes.is_empty() {
            // A write is an access too, which matters to a socket that holds its session for hours.
            record.visit(now, state.access.touch);
        }
        for change in &mut state.changes {
            if let Change::Update { name, function, seen, result } = change
                && record.values.get(name) != seen.as_ref()
            {
                let current = record.values.get(name).cloned();
                *result = self.host.rerun(*function, current.as_ref()).await?;
                *seen = current;
            }
            change.apply(&mut record, &self.config);
        }
        Ok(record)
    }

    /// Reads the current record as the new base, and learns what became of unanswered writes.
    pub(super) async fn catch_up(&self, state: &mut State) -> Result<()> {
        let cell = self.fetch(&state.base.key).await?;
        if !state.is_stored {
            return self.meet_occupant(state, cell);
        }
        match cell {
            Cell::Held(current) if current.record.birth == state.base.record.birth => adopt(state, current),
            // Only a tombstone ends a session there: a miss may be stale.
            Cell::Absent if self.config.has_tombstones() => Ok(()),
            Cell::Ended(marker) => self.follow_own_move(state, marker).await,
            Cell::Damaged(_, error) => {
                self.host.report(error);
                Err(gone())
            }
            Cell::Absent | Cell::Held(_) => Err(gone()),
        }
    }

    /// Deals with what lies under the key of a session that is yet to be created.
    fn meet_occupant(&self, state: &mut State, cell: Cell) -> Result<()> {
        state.base.bytes = match cell {
            Cell::Absent => None,
            Cell::Held(current) if current.record.birth == state.view.birth => return adopt(state, current),
            _ if !self.config.is_static() => return Err(repeated_id()),
            Cell::Held(current) if self.config.deadline(&current.record) > self.host.now() => {
                state.doubts.clear();
                return adopt(state, current);
            }
            Cell::Held(expired) => expired.bytes,
            Cell::Damaged(bytes, _) => Some(Arc::new(bytes)),
            Cell::Ended(_) => None,
        };
        Ok(())
    }

    /// Goes on under the new id if it was this request's own unanswered write that moved the session.
    async fn follow_own_move(&self, state: &mut State, marker: Marker) -> Result<()> {
        let successor = marker.successor.ok_or_else(gone)?;
        let own = state.doubts.iter().find_map(|doubt| match &doubt.proof {
            Proof::MovedTo { id } if self.config.key_of(id) == successor => Some((doubt.changes, id.clone())),
            _ => None,
        });
        let (changes, id) = own.ok_or_else(gone)?;
        let Cell::Held(moved) = self.fetch(&successor).await? else { return Err(gone()) };
        state.settle(changes, moved);
        state.base_id = Some(id);
        if !state.is_moving() {
            state.id = state.base_id.clone();
        }
        Ok(())
    }
}

/// Takes `current` as the base, and drops the changes that it shows to be saved.
fn adopt(state: &mut State, current: Stored) -> Result<()> {
    if state.is_stored && current.record.revision < state.base.record.revision && !state.config.is_atomic {
        return Ok(());
    }
    let mut uncertain = 0;
    for doubt in state.doubts.clone() {
        let Proof::Stamped { revision, stamp } = doubt.proof else { continue };
        match current.record.verdict(revision, stamp) {
            Verdict::Applied => {
                state.settle(doubt.changes, current);
                return Ok(());
            }
            Verdict::Unknown => uncertain = uncertain.max(doubt.changes),
            Verdict::NotApplied => {}
        }
    }
    if uncertain > 0 {
        // Sending them again could apply them twice.
        state.settle(uncertain, current);
        return Err(Error::new(
            ErrorCode::Store,
            "the store did not answer a write, and it is too late to tell whether it was applied: it is not sent again",
        ));
    }
    if state.is_stored {
        // A write that expected an earlier record can no longer land.
        if current.bytes != state.base.bytes {
            state.doubts.clear();
        }
        state.rebase(current, true);
    } else {
        state.settle(0, current);
    }
    Ok(())
}
