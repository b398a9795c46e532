//! Finding a request's session, and deciding whether it still lives.

use super::{
    Client, Engine, Host, State,
    backoff::Backoff,
    cell::{Cell, Stored, Tidying},
    client::{Jar, Replaced},
    marker::Marker,
    session::{Access, CookieDue, Session, Storage},
    state::Phase,
};
use crate::{Error, Result, http::address, id::Id};
use alloc::boxed::Box;

/// What a key has for a client.
pub(super) enum Found {
    Nothing,
    Expired,
    Live(Stored),
}

impl<H: Host> Engine<H> {
    /// The first live session among the client's claims, or an empty or expired one.
    pub async fn load(&self, mut client: Client) -> Result<State> {
        let mut phase = Phase::Absent;
        for at in 0..client.claims.len() {
            let key = self.config.key_of(&client.claims[at].id);
            #[cfg(feature = "secure")]
            let found = if self.config.security.checks_holders() {
                // Boxed, so that a load without these options does not carry its future around.
                Box::pin(self.admit(&mut client, at, &key)).await?
            } else {
                self.look_up(&mut client, &key).await?
            };
            #[cfg(not(feature = "secure"))]
            let found = self.look_up(&mut client, &key).await?;
            match found {
                Found::Nothing => {}
                Found::Expired => phase = Phase::Expired,
                Found::Live(stored) => {
                    client.claims.swap(0, at);
                    client.jar = Jar::Shown;
                    let claim = &client.claims[0];
                    let mut session = self.session_of(&client, claim.id.clone(), stored);
                    if claim.has_old_signature {
                        session.cookie = CookieDue::AfterWrite;
                    }
                    #[cfg(feature = "secure")]
                    if client.standing.is_rotation_due {
                        session.cookie = CookieDue::Renewal;
                    }
                    phase = Phase::Live(session);
                    break;
                }
            }
        }
        client.claims.truncate(1);
        Ok(State::new(self.config.clone(), client, phase))
    }

    /// Like `load`, but begins a new session where there is none.
    pub async fn open(&self, client: Client) -> Result<State> {
        let mut state = self.load(client).await?;
        if state.is_empty() {
            state.start(self.fresh()?)?;
        }
        if let Some(session @ Session { id: None, .. }) = state.session_mut() {
            self.ensure_id(session).await?;
        }
        Ok(state)
    }

    /// Drops unsaved changes, but for those after the first `changes_made`, and reads the session again. It is empty
    /// afterwards if it has ended.
    pub async fn reload(&self, state: &mut State, changes_made: usize) -> Result<()> {
        let Phase::Live(session) = &mut state.phase else { return Ok(()) };
        if session.is_stored() {
            match self.look_up(&mut state.client, &session.base.key).await? {
                Found::Live(stored) if stored.record.birth == session.base.record.birth => {
                    session.access.time = self.host.now();
                    session.base = stored;
                }
                found => {
                    state.phase = if matches!(found, Found::Expired) { Phase::Expired } else { Phase::Absent };
                    return Ok(());
                }
            }
        }
        session.discard_changes(&self.config, state.mark.changes.saturating_sub(changes_made));
        Ok(())
    }

    pub(super) fn session_of(&self, client: &Client, id: Id, stored: Stored) -> Box<Session> {
        let access = Access { time: self.host.now(), touch: client.touch };
        Session::new(&self.config, Some(id), Storage::Saved, stored, access)
    }

    /// The session under `key`, if it lives and this client may have it.
    pub(super) async fn look_up(&self, client: &mut Client, key: &str) -> Result<Found> {
        let mut backoff = Backoff::default();
        loop {
            let cell = self.fetch(key).await?;
            let now = self.host.now();
            let stored = match cell {
                Cell::Held(stored) => stored,
                Cell::Absent => return Ok(Found::Nothing),
                Cell::Ended(marker) => {
                    if let Some(replaced) = marker.replaced(&self.config, key)
                        && now < replaced.grace_end
                    {
                        // The request came in time, however long it now takes to check a password.
                        client.learn(Replaced { grace_end: now + self.config.grace, ..replaced });
                    }
                    return Ok(Found::Nothing);
                }
                Cell::Damaged(_, error) => {
                    self.host.report(error);
                    return Ok(Found::Nothing);
                }
            };
            // Removing what is found expired keeps a slower request from extending it afterwards.
            if self.config.deadline(&stored.record) <= now {
                if self.remove(key, stored.expected()).await? {
                    return Ok(Found::Expired);
                }
            } else if !self.is_from_elsewhere(client, &stored)? {
                return Ok(Found::Live(stored));
            } else if self.retire(&stored, Marker::default(), Tidying::Unlist).await? {
                return Ok(Found::Nothing);
            }
            self.back_off(&mut backoff, stored.expected()).await?;
        }
    }

    pub(super) fn is_from_elsewhere(&self, client: &Client, stored: &Stored) -> Result<bool> {
        let differs = self.config.ip_match
            && !client.is_find()
            && !address::is_same(client.address.as_deref(), stored.record.remote_addr.as_deref());
        if differs && client.address.is_none() {
            // Ending the session would punish the visitor for the application's mistake.
            return Err(Error::config("ipMatch needs the client's address: pass remoteAddr"));
        }
        Ok(differs)
    }
}
