//! Saving a session: the order of store calls, and what is retried.

use super::{
    Engine, Host, State,
    backoff::Backoff,
    cell::Stored,
    merge::gone,
    renewal::Draft,
    state::{Doubt, Owed, Proof},
};
use crate::{Error, ErrorCode, Result, record::Record};
use alloc::sync::Arc;

/// Whether a failed write may have been applied, and the store is worth asking.
fn leaves_doubt(error: &Error) -> bool {
    error.code() == ErrorCode::Store && error.cause().is_some()
}

impl State {
    /// Whether the store lacks something of this request: the session, a change, or its access.
    fn has_news(&self) -> bool {
        !self.is_stored
            || !self.changes.is_empty()
            || (self.access.touch && self.config.is_touch_due(&self.base.record, self.seen_at))
    }

    /// Whether `commit` has nothing to store. A new session that nobody changed or announced is not worth storing.
    pub fn is_settled(&self) -> bool {
        let is_unused = !self.is_stored && self.changes.is_empty() && !self.is_announced;
        self.doomed.is_empty() && (self.is_empty() || is_unused || !self.has_news())
    }

    /// Takes in that the first `changes` changes are part of `stored`.
    pub(super) fn settle(&mut self, changes: usize, stored: Stored) {
        let cookie_deadline = |stored: &Stored| self.config.cookie_deadline(&stored.record);
        if !self.is_stored || stored.key != self.base.key {
            self.owed = Owed::NewId;
        } else if self.owed == Owed::Nothing
            && (self.has_old_signature || cookie_deadline(&stored) != cookie_deadline(&self.base))
        {
            self.owed = Owed::Renewal;
        }
        self.changes.drain(..changes.min(self.changes.len()));
        self.doubts.clear();
        if self.access.touch {
            self.seen_at = self.seen_at.max(stored.record.atime);
        }
        self.rebase(stored, true);
    }
}

impl<H: Host> Engine<H> {
    /// Carries out a `delete`, and saves the changes. After an error they are still pending.
    pub async fn flush(&self, state: &mut State) -> Result<()> {
        self.bury(state).await?;
        if state.is_empty() || !state.has_news() {
            return Ok(());
        }
        let is_touch = state.is_stored && state.changes.is_empty();
        let Err(error) = self.save(state).await else { return Ok(()) };
        let is_gone = error.code() == ErrorCode::Gone;
        if is_gone {
            state.is_gone = true;
            state.owed = Owed::Nothing;
        }
        if !is_touch {
            return Err(error);
        }
        if !is_gone {
            self.host.report(error);
        }
        Ok(())
    }

    async fn save(&self, state: &mut State) -> Result<()> {
        if state.is_gone {
            return Err(gone());
        }
        let mut draft = None;
        let mut outcome = self.save_with_retries(state, &mut draft).await;
        let mut may_have_moved =
            !state.doubts.is_empty() && outcome.as_ref().is_err_and(|e| e.code() != ErrorCode::Gone);
        if may_have_moved && outcome.as_ref().is_err_and(leaves_doubt) {
            let checked = self.catch_up(state).await;
            may_have_moved = checked.as_ref().is_err_and(|error| error.code() != ErrorCode::Gone);
            if checked.is_ok() && !state.has_news() {
                outcome = Ok(());
            }
        }
        if let Some(draft) = draft.filter(|_| !may_have_moved) {
            self.abandon(state, draft).await;
        }
        // A user's session under this id may have been written and then revoked, so the id is never tried again.
        if outcome.is_err() && (state.is_moving() || (!state.is_stored && state.view.user.is_some())) {
            state.change_id(&self.fresh()?);
        }
        outcome
    }

    async fn save_with_retries(&self, state: &mut State, draft: &mut Option<Draft>) -> Result<()> {
        let mut backoff = Backoff::default();
        // Without a conditional write, a fresh read is the only way to merge.
        let mut is_stale = !state.doubts.is_empty()
            || (state.is_stored && (!self.config.is_atomic || self.is_over(state, self.host.now())));
        loop {
            if is_stale {
                self.catch_up(state).await?;
                if !state.has_news() {
                    return Ok(());
                }
            }
            let next = self.merge(state).await?;
            let is_written = if state.is_moving() {
                self.relocate(state, next, draft).await?
            } else {
                self.write(state, next).await?
            };
            if is_written {
                return Ok(());
            }
            self.back_off(&mut backoff, state.base.expected()).await?;
            is_stale = true;
        }
    }

    /// Replaces the record, or creates it. False if another request wrote first.
    async fn write(&self, state: &mut State, mut next: Record) -> Result<bool> {
        if !state.is_stored {
            state.base.key = self.config.key_of(&self.ensure_id(state).await?);
            state.base_id = state.id.clone();
        }
        let stamp = self.random()?;
        next.stamp(stamp);
        let proof = Proof::Stamped { revision: next.revision, stamp };
        let stored = self.prepare(&state.base.key, next, state.base.expected()).await?;
        let changes = state.changes.len();
        // Noted first, in case this future is dropped. Touching twice does no harm.
        let earlier_doubts = state.doubts.len();
        if changes > 0 || !state.is_stored {
            state.doubts.push(Doubt { changes, proof });
        }
        let is_written = self.store(&stored, state.base.expected()).await?;
        state.doubts.truncate(earlier_doubts);
        if is_written {
            state.settle(changes, stored);
        }
        Ok(is_written)
    }

    /// Encodes a record, having first made sure that its user's index lists it for as long as it can live.
    pub(super) async fn prepare(&self, key: &str, mut record: Record, previous: Option<&[u8]>) -> Result<Stored> {
        let is_listing_due = self.config.extend_listing(&mut record);
        let bytes = self.config.encode(&record, key, previous)?;
        if is_listing_due && let Some(user) = &record.user {
            self.list_in_index(user, key, record.indexed_until).await?;
        }
        Ok(Stored { key: key.into(), bytes: Some(Arc::new(bytes)), record })
    }

    pub(super) async fn store(&self, stored: &Stored, expected: Option<&[u8]>) -> Result<bool> {
        self.swap(&stored.key, expected, stored.expected(), self.config.drop_at(&stored.record)).await
    }
}
