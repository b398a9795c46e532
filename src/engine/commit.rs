//! What the client is told about its session.

use super::{
    Engine, Host, State,
    state::{Owed, Status},
};
use crate::{
    ErrorCode, Result,
    http::{Delivery, HeaderEdit, HeaderLookup},
};
use alloc::{string::String, vec::Vec};

impl<H: Host> Engine<H> {
    /// Saves what must be saved before the headers leave. [`State::commit_headers`] then says what they need.
    pub async fn commit(&self, state: &mut State) -> Result<()> {
        let outcome = if !state.is_settled() {
            self.bury(state).await?;
            if state.is_settled() { Ok(()) } else { self.flush(state).await }
        } else if state.owed == Owed::Renewal {
            // An earlier flush owes this cookie. Had a login happened since, it would replace that login's.
            self.catch_up(state).await.or_else(|error| {
                state.owed = Owed::Nothing;
                if error.code() != ErrorCode::Gone {
                    self.host.report(error);
                }
                Ok(())
            })
        } else {
            Ok(())
        };
        match outcome {
            Err(error) if error.code() == ErrorCode::Gone => self.host.report(error),
            other => other?,
        }
        state.is_committed = true;
        Ok(())
    }
}

impl State {
    /// Whether `commit` would do nothing but mark the session as committed.
    pub fn commits_at_once(&self) -> bool {
        self.is_settled() && self.owed != Owed::Renewal
    }

    /// Whether `commit` would store nothing, and the response needs no more than [`Config::vary`](super::Config::vary).
    pub fn is_idle(&self) -> bool {
        self.is_settled() && self.owed == Owed::Nothing
    }

    /// The changes that a response with the `existing` headers needs after `commit`.
    pub fn commit_headers(
        &self,
        now: i64,
        is_plain_loopback: &dyn Fn() -> bool,
        existing: HeaderLookup<'_>,
    ) -> Vec<HeaderEdit> {
        let delivery = match self.owed {
            Owed::Nothing => None,
            owed => self.delivery(owed == Owed::Removal, now, is_plain_loopback()),
        };
        self.config.header_edits(delivery, existing)
    }

    /// The manual's `header`: the same, but with the cookie whether or not the client needs it.
    pub fn headers(&mut self, now: i64, is_plain_loopback: bool, existing: HeaderLookup<'_>) -> Vec<HeaderEdit> {
        let delivery = self.announce(now, is_plain_loopback);
        self.config.header_edits(delivery, existing)
    }

    /// The value of a Set-Cookie field that gives the client the id, or after `delete` takes it away.
    pub fn cookie(&mut self, now: i64, is_plain_loopback: bool) -> Option<String> {
        self.announce(now, is_plain_loopback).map(|delivery| self.config.set_cookie(&delivery))
    }

    fn announce(&mut self, now: i64, is_plain_loopback: bool) -> Option<Delivery> {
        self.is_announced = true;
        self.delivery(self.status == Status::Deleted && self.owed == Owed::Removal, now, is_plain_loopback)
    }

    fn delivery(&self, is_removal: bool, now: i64, is_plain_loopback: bool) -> Option<Delivery> {
        if self.is_found || self.is_gone {
            return None;
        }
        if is_removal {
            return Some(Delivery { token: String::new(), max_age: Some(0), is_plain_loopback });
        }
        // 0 would clear the cookie, which only `delete` does.
        let max_age = self.config.cookie_deadline(&self.view).map(|deadline| (deadline - now).max(1));
        let id = self.id()?;
        let presented =
            self.token.as_deref().filter(|token| token.strip_prefix(id).is_some_and(|rest| rest.starts_with('.')));
        let token = presented.map_or_else(|| self.config.signer.token(id), String::from);
        Some(Delivery { token, max_age, is_plain_loopback })
    }
}
