//! Moving a session to a new id.
//!
//! The record is first written under the new key, which no client knows yet: that is the draft. One conditional write
//! then turns the old key into a marker. That write is the moment of the move, so a logout comes wholly before it or
//! wholly after.

use super::{
    Engine, Host,
    cell::{Stored, Tidying},
    change::Change,
    cookie,
    ids::repeated_id,
    logout::Reach,
    marker::Marker,
    session::{Proof, Session, UnansweredWrite},
};
use crate::{Result, record::Record};

impl<H: Host> Engine<H> {
    /// Moves the session. False if another request wrote first.
    pub(super) async fn relocate(
        &self,
        session: &mut Session,
        next: Record,
        draft: &mut Option<Stored>,
    ) -> Result<bool> {
        let Some(stored) = self.write_draft(session, next, draft).await? else { return Ok(false) };
        let former = session.base.clone();
        let is_logout = session.changes.iter().any(Change::is_logout);
        if is_logout {
            let reach = Reach { spared: Some(former.record.birth), ..Reach::SIBLINGS };
            for key in former.record.siblings() {
                self.end(&Stored::under(&key), &[], reach).await?;
            }
        }
        let marker = Marker {
            birth: 0,
            successor: Some(stored.key.clone()),
            by_login: session.changes.iter().any(|change| matches!(change, Change::Login { .. })),
            replaced_at: (self.config.grace > 0 && !is_logout).then(|| self.host.now()),
            is_same_login: former.record.user.is_some() && stored.record.birth == former.record.birth,
            #[cfg(feature = "secure")]
            needed_until: super::binding::forwarded_until(&self.config, &stored.record, self.host.now()),
        };
        let changes = session.changes.len();
        let proof = Proof::MovedTo { id: session.id.clone().unwrap_or_default() };
        session.unanswered.push(UnansweredWrite { changes, proof });
        // With bare ids as keys, only the index leads from an earlier handle to the marker.
        let is_needed = !self.config.hash_ids && stored.record.birth == former.record.birth;
        // A revocation that has already read the new key's index must still find the session through the former's.
        #[cfg(feature = "secure")]
        let is_needed =
            is_needed || former.expected().is_some_and(|bytes| !self.config.security.keyring.is_current(bytes));
        let is_moved = self.retire(&former, marker, if is_needed { Tidying::None } else { Tidying::Unlist }).await?;
        session.unanswered.pop();
        if is_moved {
            session.mark_saved(&self.config, changes, stored);
            session.base_id = session.id.clone();
        }
        Ok(is_moved)
    }

    /// Writes `next` under the session's new id, over the draft of an earlier attempt. `None` if that was revoked.
    pub(super) async fn write_draft(
        &self,
        session: &mut Session,
        mut next: Record,
        draft: &mut Option<Stored>,
    ) -> Result<Option<Stored>> {
        let key = self.config.key_of(&self.ensure_id(session).await?);
        let earlier = draft.take_if(|draft| draft.key == key);
        next.indexed_until = earlier.as_ref().map_or(0, |earlier| earlier.record.indexed_until);
        cookie::note_end(&self.config, None, &mut next, self.host.now());
        next.stamp(self.random()?);
        let stored = self.prepare(&key, next, session.base.expected()).await?;
        if self.store(&stored, earlier.as_ref().and_then(Stored::expected)).await? {
            return Ok(Some(draft.insert(stored).clone()));
        }
        earlier.ok_or_else(repeated_id)?;
        session.change_id(self.fresh()?.id);
        Ok(None)
    }

    /// Removes a draft that did not become the session. One that is left behind expires, under an id that nobody has.
    pub(super) async fn remove_draft(&self, draft: Stored) {
        match (self.remove(&draft.key, draft.expected()).await, self.config.tag_of(&draft.record, draft.expected())) {
            (Ok(true), Some(tag)) => self.unlist(&tag, &draft.key).await,
            (Ok(_), _) => {}
            (Err(error), _) => self.host.report(error),
        }
    }
}
