//! What the client is told about its session.

use super::{
    Engine, Host, State, cookie,
    session::{CookieDue, Session, Storage},
    state::Phase,
};
use crate::{
    ErrorCode, Result,
    http::{
        HeaderEdit, ResponseHead,
        response::{Delivery, Edits},
    },
};
use alloc::{string::String, vec::Vec};

/// How far the request's response has come.
#[derive(Clone, Copy, Default)]
pub(super) struct Response {
    pub(super) stage: Stage,
    /// The application has asked for the cookie, and may have put it among the headers.
    pub(super) is_announced: bool,
    /// It takes the client's cookie away, unless it gives a new one.
    pub(super) clears_cookie: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Stage {
    /// The handler is at work.
    #[default]
    Open,
    /// The headers wait for the save, and a new id would miss them.
    Committing,
    /// The headers are final.
    Sent,
}

/// What a committed response needs. Each includes those before it.
#[derive(Clone, Copy, PartialEq)]
pub enum Needs {
    /// To vary on the id's carriers.
    Vary,
    /// To stay out of shared caches, unless the handler says otherwise.
    Privacy,
    /// A look at its cookies.
    Cookie,
}

impl<H: Host> Engine<H> {
    /// Saves what must be saved before the headers leave. [`State::commit_headers`] then says what they need.
    pub async fn commit(&self, state: &mut State) -> Result<()> {
        let had_logouts = !state.logouts.is_empty();
        if had_logouts {
            self.finish_logouts(state).await?;
        }
        if state.has_unsaved_work() {
            match self.flush(state).await {
                Err(error) if matches!(error.code(), ErrorCode::Gone | ErrorCode::Committed) => {
                    self.host.report(error);
                    // They can never be saved, and a later flush is not to say so again.
                    if let Phase::Live(session) = &mut state.phase {
                        session.changes.clear();
                    }
                }
                other => other?,
            }
            #[cfg(feature = "secure")]
            state.withhold_unchecked_ticket();
        } else if !had_logouts
            && let Phase::Live(session) = &mut state.phase
            && (session.cookie, session.storage) == (CookieDue::Renewal, Storage::Saved)
            // An earlier flush made this cookie due. Had a login happened since, it would replace that login's.
            && let Err(error) = self.catch_up(&mut state.client, session).await
        {
            session.cookie = CookieDue::No;
            self.report_unless_gone(error);
        }
        state.response.stage = Stage::Sent;
        Ok(())
    }
}

impl State {
    /// A new session that nobody changed or announced is not worth storing.
    fn has_unsaved_work(&self) -> bool {
        self.session().is_some_and(|session| {
            let is_unused = !session.is_stored() && session.changes.is_empty() && session.cookie == CookieDue::No;
            !is_unused && session.needs_write(&self.config)
        })
    }

    /// Commits, if that needs no store call.
    pub fn commit_at_once(&mut self) -> bool {
        let is_renewal_due = self.session().is_some_and(|session| session.cookie == CookieDue::Renewal);
        let is_done = self.logouts.is_empty() && !self.has_unsaved_work() && !is_renewal_due;
        if is_done {
            self.response.stage = Stage::Sent;
        }
        is_done
    }

    /// Says that a copy of this state is being committed.
    pub fn await_commit(&mut self) {
        if self.response.stage == Stage::Open {
            self.response.stage = Stage::Committing;
        }
    }

    /// Whether the headers are final. After a commit that edits have overlapped, another must save those first.
    pub fn is_committed(&self) -> bool {
        self.response.stage == Stage::Sent
    }

    fn is_cookie_due(&self) -> bool {
        self.session().is_some_and(|session| matches!(session.cookie, CookieDue::Renewal | CookieDue::NewId))
    }

    /// What the response needs after `commit`.
    pub fn needs(&self) -> Needs {
        match &self.phase {
            _ if self.is_cookie_due() || self.response.clears_cookie || self.response.is_announced => Needs::Cookie,
            Phase::Absent => Needs::Vary,
            Phase::Live(session) if !session.is_stored() => Needs::Vary,
            Phase::Live(_) | Phase::Expired | Phase::Deleted => Needs::Privacy,
        }
    }

    /// The changes that a response needs after `commit`.
    pub fn commit_headers(&self, now: i64, is_plain_loopback: bool, response: &dyn ResponseHead) -> Vec<HeaderEdit> {
        self.header_edits(self.is_cookie_due(), now, is_plain_loopback, response)
    }

    /// The manual's `header`: the same, but with the cookie whether or not the client needs it.
    pub fn headers(&mut self, now: i64, is_plain_loopback: bool, response: &dyn ResponseHead) -> Vec<HeaderEdit> {
        self.announce();
        self.header_edits(true, now, is_plain_loopback, response)
    }

    /// The value of a Set-Cookie field that gives the client the id, or after `delete` takes it away.
    pub fn cookie(&mut self, now: i64, is_plain_loopback: bool) -> Option<String> {
        self.announce();
        self.delivery(true, now, is_plain_loopback).map(|delivery| delivery.cookie)
    }

    fn announce(&mut self) {
        self.response.is_announced = true;
        if let Some(session @ Session { storage: Storage::Unsaved, .. }) = self.session_mut() {
            session.cookie = CookieDue::NewId;
        }
        #[cfg(feature = "secure")]
        self.check_ticket_at_commit();
    }

    fn header_edits(
        &self,
        mut gives_id: bool,
        now: i64,
        is_plain_loopback: bool,
        response: &dyn ResponseHead,
    ) -> Vec<HeaderEdit> {
        let mut edits = Edits::new(&self.config, response);
        // The response may be built on `header()`, from before the id changed, or on one that was committed already.
        gives_id |= self.needs() == Needs::Cookie && edits.withdraw(&self.set_cookie("", None, is_plain_loopback));
        match self.delivery(gives_id, now, is_plain_loopback) {
            Some(delivery) => {
                #[cfg(feature = "secure")]
                self.ask_to_register(&mut edits);
                edits.deliver(delivery);
            }
            None if self.needs() != Needs::Vary => edits.default_to_private(),
            None => {}
        }
        edits.list
    }

    fn delivery(&self, gives_id: bool, now: i64, is_plain_loopback: bool) -> Option<Delivery> {
        let given = self.session().filter(|session| gives_id && session.storage != Storage::Gone);
        let (token, max_age) = match given {
            _ if self.client.is_find() => return None,
            Some(session) if self.refusal().is_none() => {
                let id = session.id.as_ref()?;
                let presented =
                    self.client.claims.iter().find(|claim| claim.id == *id).and_then(|c| c.token.as_deref());
                let token = presented.map_or_else(|| self.config.signer.token(id), String::from);
                #[cfg(feature = "secure")]
                let token = self.with_ticket(session, token)?;
                (token, cookie::max_age(&self.config, &session.view, now))
            }
            _ if self.response.clears_cookie && !self.session().is_some_and(Session::is_stored) => {
                (String::new(), Some(0))
            }
            _ => return None,
        };
        Some(Delivery { cookie: self.set_cookie(&token, max_age, is_plain_loopback), token })
    }

    fn set_cookie(&self, token: &str, max_age: Option<i64>, is_plain_loopback: bool) -> String {
        self.config.cookie.within(&self.client.scope).format(&self.config.name, token, max_age, is_plain_loopback)
    }
}

impl Needs {
    /// The changes that a response needs, if that is not a look at its cookies.
    pub fn edits(self, config: &super::Config, response: &dyn ResponseHead) -> Vec<HeaderEdit> {
        let mut edits = Edits::new(config, response);
        if self != Self::Vary {
            edits.default_to_private();
        }
        edits.list
    }
}
