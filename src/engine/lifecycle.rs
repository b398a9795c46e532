//! Starting a session, giving it a new id and deleting it, in memory.

use super::{
    Fresh, State,
    cell::Stored,
    change::{Change, Origin},
    client::{Jar, Replaced},
    commit::Stage,
    edit::ESCAPING,
    logout::Logout,
    session::{Access, Past, Session, Storage},
    state::Phase,
};
use crate::{Error, ErrorCode, Result};
use alloc::vec::Vec;
use core::mem;

/// More than a record with no values takes in any layout.
const BLANK_RECORD_BYTES: usize = 4096;

impl State {
    fn origin(&self, fresh: &Fresh) -> Origin {
        Origin {
            birth: fresh.birth,
            now: fresh.now,
            address: self.client.address.clone(),
            #[cfg(feature = "secure")]
            challenge: fresh.challenge.clone(),
        }
    }

    fn can_get_new_id(&self) -> Result<()> {
        if self.response.stage != Stage::Open {
            return Err(Error::new(
                ErrorCode::Committed,
                "the response's headers have left, so a new id could not reach the client: change it before then",
            ));
        }
        if self.client.is_find() {
            return Err(Error::new(ErrorCode::Unsupported, "under find there is no client to give a new id to"));
        }
        Ok(())
    }

    /// Begins a new session, unless there is one.
    pub fn start(&mut self, fresh: Fresh) -> Result<()> {
        if !self.is_empty() {
            return Ok(());
        }
        self.can_get_new_id()?;
        let base = Stored::new("", None, self.origin(&fresh).blank_record(&self.config));
        let id = if self.config.is_static() {
            let advice = "id:static needs an id of 1 to 128 letters, digits, - or _, and none was presented";
            Some(self.client.claims.first().ok_or_else(|| Error::new(ErrorCode::Invalid, advice))?.id.clone())
        } else {
            fresh.id
        };
        let access = Access { time: fresh.now, touch: self.client.touch };
        let mut session = Session::new(&self.config, id, Storage::Unsaved, base, access);
        session.size_bound = BLANK_RECORD_BYTES;
        self.phase = Phase::Live(session);
        self.mark.starts += 1;
        Ok(())
    }

    fn renew(&mut self, fresh: Fresh, change: Change, growth: usize) -> Result<()> {
        self.writable()?;
        self.can_get_new_id()?;
        if self.config.is_static() {
            return Err(Error::new(ErrorCode::Unsupported, "a static id cannot change, as regenerate and login need"));
        }
        if let Change::Login { user, .. } = &change {
            self.config.check_user(user)?;
        }
        self.push_growing([change].into(), growth)?;
        if let Phase::Live(session) = &mut self.phase {
            session.change_id(fresh.id);
        }
        Ok(())
    }

    /// Gives the session a new id.
    pub fn regenerate(&mut self, fresh: Fresh) -> Result<()> {
        self.renew(fresh, Change::Regenerate, 0)
    }

    /// Gives the session a new id, and signs a user in.
    pub fn login(&mut self, fresh: Fresh, user: &str) -> Result<()> {
        let change = Change::Login { origin: self.origin(&fresh), user: user.into() };
        self.renew(fresh, change, ESCAPING * user.len())
    }

    /// Gives the session a new id and blanks it, as express-session's `regenerate` does. Unlike `delete` and `start`,
    /// it fails if the session has ended meanwhile, so data that the application copies across cannot undo a logout.
    pub fn restart(&mut self, fresh: Fresh) -> Result<()> {
        let session = self.writable()?;
        // Passport, like express-session's manual, logs out by clearing the user, saving, and then restarting.
        let is_logout = session.view.user.is_some() || matches!(session.past, Past::SavedValues);
        let change = Change::Restart { origin: self.origin(&fresh), is_logout };
        self.renew(fresh, change, 0)
    }

    /// Ends the session. The next flush removes it from the store.
    pub fn delete(&mut self) {
        self.mark.deletes += 1;
        self.response.clears_cookie = true;
        match (mem::replace(&mut self.phase, Phase::Deleted), &self.client.jar) {
            (Phase::Live(session), _) if session.is_stored() || !session.unanswered.is_empty() => {
                self.logouts.push(Logout { known: session.base, unanswered: session.unanswered });
            }
            (_, Jar::Outdated(Replaced { key, is_same_login: true, .. })) => {
                self.logouts.push(Logout { known: Stored::under(key), unanswered: Vec::new() });
            }
            #[cfg(feature = "secure")]
            (_, Jar::Unproven(key)) => self.logouts.push(Logout { known: Stored::under(key), unanswered: Vec::new() }),
            (_, Jar::Outdated(_)) => self.response.clears_cookie = false,
            // Its cookie is cleared, so a new session replaces none.
            (_, Jar::Withheld) => self.client.jar = Jar::Shown,
            (_, Jar::Shown | Jar::Absent) => {}
        }
    }
}
