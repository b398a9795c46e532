//! Finding a request's session, and deciding whether it still lives.

use super::{
    Engine, Host, State,
    backoff::Backoff,
    cell::{Cell, Marker, Stored},
    state::Status,
};
use crate::{Error, Result, http::normal_address, id::Claim};
use alloc::string::String;

/// Who is asking for a session, and whether that counts as using it.
#[derive(Clone)]
pub struct Access {
    pub(super) address: Option<String>,
    pub(super) touch: bool,
}

impl Access {
    /// An access by the client at `address`, which moves the access time if `touch` says so.
    pub fn new(address: Option<&str>, touch: bool) -> Result<Self> {
        Ok(Self { address: normal_address(address)?, touch })
    }
}

impl<H: Host> Engine<H> {
    /// The first live session among the claims, or an empty or expired one.
    pub async fn load(&self, claims: &[Claim], access: Access) -> Result<State> {
        let mut state = State::empty(self.config.clone(), access, self.host.now());
        state.base_id = claims.first().map(|claim| claim.id.clone());
        for claim in claims {
            self.occupy(&mut state, &self.config.key_of(&claim.id)).await?;
            if !state.is_empty() {
                state.id = Some(claim.id.clone());
                state.base_id = state.id.clone();
                state.has_old_signature = claim.has_old_signature;
                state.token = claim.token.clone();
                break;
            }
        }
        Ok(state)
    }

    /// Like `load`, but begins a new session where there is none.
    pub async fn open(&self, claims: &[Claim], access: Access) -> Result<State> {
        let mut state = self.load(claims, access).await?;
        if state.is_empty() {
            state.start(&self.fresh()?)?;
            self.ensure_id(&mut state).await?;
        }
        Ok(state)
    }

    /// Drops unsaved changes and reads the session again. It is empty afterwards if it has ended.
    pub async fn reload(&self, state: &mut State) -> Result<()> {
        let mut reloaded = state.clone();
        reloaded.discard_changes();
        if reloaded.is_stored {
            reloaded.status = Status::Empty;
            self.occupy(&mut reloaded, &state.base.key).await?;
            if reloaded.is_empty() || reloaded.base.record.birth != state.base.record.birth {
                reloaded.vacate(if reloaded.is_expired() { Status::Expired } else { Status::Empty });
            }
        }
        *state = reloaded;
        Ok(())
    }

    /// Puts the session under `key` into an empty state, if it lives and this client may have it.
    pub(super) async fn occupy(&self, state: &mut State, key: &str) -> Result<()> {
        let mut backoff = Backoff::default();
        loop {
            let stored = match self.fetch(key).await? {
                Cell::Held(stored) => stored,
                Cell::Absent | Cell::Ended(_) => return Ok(()),
                Cell::Damaged(_, error) => {
                    self.host.report(error);
                    return Ok(());
                }
            };
            let now = self.host.now();
            // Removing what is found expired keeps a slower request from extending it afterwards.
            if self.config.deadline(&stored.record) <= now {
                if self.remove(key, stored.expected()).await? {
                    state.status = Status::Expired;
                    return Ok(());
                }
            } else if !self.is_from_elsewhere(state, &stored)? {
                state.seen_at = now;
                state.rebase(stored, true);
                return Ok(());
            } else if self.retire(&stored, Marker::default()).await? {
                return Ok(());
            }
            self.back_off(&mut backoff, stored.expected()).await?;
        }
    }

    fn is_from_elsewhere(&self, state: &State, stored: &Stored) -> Result<bool> {
        let differs = self.config.ip_match && !state.is_found && state.access.address != stored.record.remote_addr;
        if differs && state.access.address.is_none() {
            // Ending the session would punish the visitor for the application's mistake.
            return Err(Error::config("ipMatch needs the client's address: pass remoteAddr"));
        }
        Ok(differs)
    }
}
