//! Moving a session to a new id.
//!
//! The record is first written under the new key, which no client knows yet. One conditional write then turns the old
//! key into a marker. That write is the moment of the move, so a logout comes wholly before it or wholly after.

use super::{
    Engine, Host, State,
    cell::{Marker, Stored},
    change::Change,
    ids::repeated_id,
    state::{Doubt, Proof},
};
use crate::{Result, record::Record};

/// The record under the new key, while the old key still holds the session.
pub(super) struct Draft(Stored);

impl<H: Host> Engine<H> {
    /// Moves the session. False if another request wrote first.
    pub(super) async fn relocate(
        &self,
        state: &mut State,
        mut next: Record,
        draft: &mut Option<Draft>,
    ) -> Result<bool> {
        let id = self.ensure_id(state).await?;
        let key = self.config.key_of(&id);
        let earlier = draft.take_if(|draft| draft.0.key == key).map(|draft| draft.0);
        next.indexed_until = earlier.as_ref().map_or(0, |earlier| earlier.record.indexed_until);
        next.stamp(self.random()?);
        let stored = self.prepare(&key, next, state.base.expected()).await?;
        if !self.store(&stored, earlier.as_ref().and_then(Stored::expected)).await? {
            if earlier.is_none() {
                return Err(repeated_id());
            }
            // The draft was revoked, and its id with it.
            state.change_id(&self.fresh()?);
            return Ok(false);
        }
        *draft = Some(Draft(stored.clone()));

        let by_login = state.changes.iter().any(|change| matches!(change, Change::Login { .. }));
        let changes = state.changes.len();
        state.doubts.push(Doubt { changes, proof: Proof::MovedTo { id } });
        let is_moved = self.retire(&state.base, Marker::moved(&key, by_login)).await?;
        state.doubts.pop();
        if is_moved {
            *draft = None;
            let former = state.base.clone();
            state.settle(changes, stored);
            state.base_id = state.id.clone();
            // With bare ids as keys, only the index leads from an earlier handle to the marker.
            if self.config.hash_ids || state.base.record.birth != former.record.birth {
                self.unlist(&former).await;
            }
        }
        Ok(is_moved)
    }

    /// Removes a draft that did not become the session. One that is left behind expires, under an id that nobody has.
    pub(super) async fn abandon(&self, state: &State, Draft(draft): Draft) {
        if state.base.key == draft.key {
            return;
        }
        match self.remove(&draft.key, draft.expected()).await {
            Ok(true) => self.unlist(&draft).await,
            Ok(false) => {}
            Err(error) => self.host.report(error),
        }
    }
}
