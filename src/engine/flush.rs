//! Saving a session: the order of store calls, and what is retried.

use super::{
    Client, Engine, Host, State,
    backoff::Backoff,
    cell::Stored,
    change::Change,
    client::Jar,
    commit::Stage,
    cookie,
    merge::gone,
    session::{CookieDue, Past, Proof, Session, Storage, UnansweredWrite},
    state::Phase,
};
use crate::{
    Error, ErrorCode, Result,
    record::{Record, Stamp},
};

/// Whether a failed write may have been applied, and the store is worth asking.
fn may_be_applied(error: &Error) -> bool {
    error.code() == ErrorCode::Store && error.cause().is_some()
}

fn is_gone(outcome: &Result<()>) -> bool {
    outcome.as_ref().is_err_and(|error| error.code() == ErrorCode::Gone)
}

impl State {
    /// Why a new session must not be stored: its cookie would replace a better one, or reach nobody.
    pub(super) fn refusal(&self) -> Option<Error> {
        let session = self.session().filter(|session| !session.is_stored())?;
        match self.client.jar {
            Jar::Outdated(_) if !session.changes.iter().any(Change::is_sign_in) => Some(gone()),
            Jar::Withheld if !session.changes.iter().any(Change::needs_new_id) => Some(Error::new(
                ErrorCode::Gone,
                "SameSite kept the cookie out of this request from another site, so no session was stored in its \
                 place: call login, or wait for a request from your own pages",
            )),
            #[cfg(feature = "secure")]
            Jar::Unproven(_) if !session.changes.iter().any(Change::needs_new_id) => Some(Error::new(
                ErrorCode::Gone,
                "the request's session is bound to a device, whose cookie is missing or has run out, so no session \
                 was stored in its place: call login, or wait for the browser to renew that cookie",
            )),
            _ if self.response.stage == Stage::Sent && session.cookie == CookieDue::No && !self.config.is_static() => {
                Some(Error::new(
                    ErrorCode::Committed,
                    "the response left with no cookie, so this new session was not stored: change it before then",
                ))
            }
            _ => None,
        }
    }
}

impl<H: Host> Engine<H> {
    /// Carries out a `delete`, and saves the changes. After an error they are still pending.
    pub async fn flush(&self, state: &mut State) -> Result<()> {
        if !state.logouts.is_empty() {
            self.finish_logouts(state).await?;
        }
        let refusal = state.refusal();
        let State { phase: Phase::Live(session), client, .. } = state else { return Ok(()) };
        if let Some(refusal) = refusal {
            return if session.changes.is_empty() { Ok(()) } else { Err(refusal) };
        }
        if !session.needs_write(&self.config) {
            return Ok(());
        }
        let is_touch = session.is_stored() && session.changes.is_empty();
        let outcome = self.save(client, session).await;
        if is_gone(&outcome) && session.is_stored() {
            session.storage = Storage::Gone;
        }
        match outcome {
            Err(error) if is_touch => self.report_unless_gone(error),
            other => other?,
        }
        Ok(())
    }

    pub(super) fn report_unless_gone(&self, error: Error) {
        if error.code() != ErrorCode::Gone {
            self.host.report(error);
        }
    }

    async fn save(&self, client: &mut Client, session: &mut Session) -> Result<()> {
        if session.storage == Storage::Gone {
            return Err(gone());
        }
        let mut draft = None;
        let mut outcome = match client.jar {
            Jar::Outdated(_) => Err(gone()),
            _ => self.save_with_retries(client, session, &mut draft).await,
        };
        let mut may_have_moved = !session.unanswered.is_empty() && outcome.is_err() && !is_gone(&outcome);
        if may_have_moved && outcome.as_ref().is_err_and(may_be_applied) {
            let checked = self.catch_up(client, session).await;
            may_have_moved = checked.is_err() && !is_gone(&checked);
            if checked.is_ok() && !session.needs_write(&self.config) {
                outcome = Ok(());
            }
        }
        if is_gone(&outcome) {
            outcome = self.save_as_sibling(client, session, &mut draft).await;
        }
        if let Some(draft) = draft.filter(|draft| !may_have_moved && draft.key != session.base.key) {
            self.remove_draft(draft).await;
        }
        // A user's session under this id may have been written and then revoked, so the id is never tried again.
        let has_new_id = session.is_moving()
            || (!session.is_stored() && (session.view.user.is_some() || matches!(client.jar, Jar::Outdated(_))));
        if outcome.is_err() && has_new_id {
            session.change_id(self.fresh()?.id);
        }
        outcome
    }

    async fn save_with_retries(
        &self,
        client: &mut Client,
        session: &mut Session,
        draft: &mut Option<Stored>,
    ) -> Result<()> {
        if matches!(session.past, Past::RestartedLate { .. }) {
            self.withhold_dropped_values(session).await?;
        } else {
            #[cfg(feature = "combine")]
            if let Some(outcome) = self.save_combined(client, session).await {
                return outcome;
            }
        }
        self.save_alone(client, session, draft).await
    }

    pub(super) async fn save_alone(
        &self,
        client: &mut Client,
        session: &mut Session,
        draft: &mut Option<Stored>,
    ) -> Result<()> {
        let mut backoff = Backoff::default();
        // Without a conditional write, a fresh read is the only way to merge.
        let mut is_stale = !session.unanswered.is_empty()
            || (session.is_stored() && (!self.config.is_atomic || self.is_over(session, self.host.now())));
        loop {
            if is_stale {
                self.catch_up(client, session).await?;
                if !session.needs_write(&self.config) {
                    return Ok(());
                }
            }
            if session.is_stored() && self.is_over(session, self.host.now()) {
                return Err(gone());
            }
            let next = self.merge(session.visited(), session).await?;
            let is_written = if session.is_moving() {
                self.relocate(session, next, draft).await?
            } else {
                self.write(session, next).await?
            };
            if is_written {
                return Ok(());
            }
            self.back_off(&mut backoff, session.base.expected()).await?;
            is_stale = true;
        }
    }

    /// Replaces the record, or creates it. False if another request wrote first.
    async fn write(&self, session: &mut Session, next: Record) -> Result<bool> {
        if !session.is_stored() {
            let key = self.config.key_of(&self.ensure_id(session).await?);
            session.base = session.base.bound_for(&key, session.base.bytes.clone());
            session.base_id = session.id.clone();
        }
        let earlier = session.unanswered.len();
        let stored = self.stage(session, next, self.random()?).await?;
        let is_written = self.store(&stored, session.base.expected()).await?;
        session.unanswered.truncate(earlier);
        if is_written {
            session.mark_saved(&self.config, usize::MAX, stored);
        }
        Ok(is_written)
    }

    /// Makes `next` ready to replace the session's base, and notes that write as unanswered.
    pub(super) async fn stage(&self, session: &mut Session, mut next: Record, stamp: Stamp) -> Result<Stored> {
        let former = session.is_stored().then_some(&session.base.record);
        cookie::note_end(&self.config, former, &mut next, self.host.now());
        next.stamp(stamp);
        let proof = Proof::Stamped { revision: next.revision, stamp };
        let stored = self.prepare(&session.base.key, next, session.base.expected()).await?;
        let changes = session.changes.len();
        // Noted first, in case this future is dropped. Touching twice does no harm.
        if changes > 0 || !session.is_stored() {
            session.unanswered.push(UnansweredWrite { changes, proof });
        }
        Ok(stored)
    }
}
