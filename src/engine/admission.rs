//! Whether a client that has a session's id is its rightful holder, where the id alone is not enough.

use super::{
    Client, Engine, Host, State,
    backoff::Backoff,
    binding::Binding,
    cell::Stored,
    client::Jar,
    load::Found,
    logout::Reach,
    rotation::{Rotation, Verdict},
};
use crate::{Error, ErrorCode, Result};
use alloc::{string::String, vec::Vec};

/// A session that was ended because two clients held it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Theft {
    /// Its handle.
    pub handle: String,
    /// Who was signed in.
    pub user: Option<String>,
    /// Its label.
    pub label: Option<String>,
}

/// What a client shows besides its id, and what its load made of that.
#[derive(Clone, Default)]
pub(super) struct Standing {
    /// It is the application itself, with a bare id.
    pub(super) is_trusted: bool,
    pub(super) device_cookies: Vec<String>,
    /// The birth of the session that it found. One of another birth is its own sign-in's.
    pub(super) birth: Option<i64>,
    /// Makes the ticket that it may be offered unlike any other.
    pub(super) nonce: i64,
    pub(super) is_rotation_due: bool,
    pub(super) theft: Option<Theft>,
}

impl State {
    /// The session that this request ended, by presenting a token that had been replaced.
    pub fn theft(&self) -> Option<&Theft> {
        self.client.standing.theft.as_ref()
    }
}

impl<H: Host> Engine<H> {
    /// `look_up` for the claim `at`. What it learns of the holder is written at once, whatever becomes of the request.
    pub(super) async fn admit(&self, client: &mut Client, at: usize, key: &str) -> Result<Found> {
        // A slow store is not to make a request late.
        let arrival = self.host.now();
        let mut backoff = Backoff::default();
        loop {
            let mut stored = match self.look_up(client, key).await? {
                Found::Live(stored) => stored,
                other => return Ok(other),
            };
            if !self.has_device(client, &stored, arrival) {
                client.jar = Jar::Unproven(key.into());
                return Ok(Found::Nothing);
            }
            let mut record = stored.record.clone();
            let is_changed = match Rotation::of(&self.config, &stored) {
                _ if self.config.security.rotate == 0 || client.standing.is_trusted => false,
                // Any write begins it.
                None => true,
                Some(mut rotation) => {
                    let verdict = rotation.judge(&self.config, &client.claims[at], arrival, self.host.now());
                    if verdict == Verdict::Stale {
                        return self.end_stolen(client, &stored).await.map(|()| Found::Nothing);
                    }
                    client.standing.is_rotation_due = rotation.is_due(&self.config, arrival);
                    if verdict == Verdict::Advanced {
                        rotation.note_in(&mut record);
                    }
                    verdict == Verdict::Advanced
                }
            };
            if is_changed {
                // Like a touch, this write fails no request: the next one makes up for it.
                match self.rewrite(&stored, record).await {
                    Ok(Some(written)) => stored = written,
                    Ok(None) => match self.back_off(&mut backoff, stored.expected()).await {
                        Ok(()) => {
                            client.standing.is_rotation_due = false;
                            continue;
                        }
                        Err(error) => self.host.report(error),
                    },
                    Err(error) => self.host.report(error),
                }
            }
            client.standing.birth = Some(stored.record.birth);
            client.standing.nonce = i64::from_le_bytes(self.random()?);
            return Ok(Found::Live(stored));
        }
    }

    fn has_device(&self, client: &Client, stored: &Stored, now: i64) -> bool {
        self.config.security.device_bound.is_none()
            || client.standing.is_trusted
            || Binding::admits(&self.config, &stored.record, &client.standing.device_cookies, now)
    }

    async fn end_stolen(&self, client: &mut Client, stored: &Stored) -> Result<()> {
        // Of several such requests, the one that ends it tells.
        if self.end(stored, &[], Reach::SIBLINGS).await?.ended.is_empty() {
            return Ok(());
        }
        let user = stored.record.user.clone();
        let handle = self.config.handle_of(&stored.key, user.as_deref());
        client.standing.theft = Some(Theft { handle, user, label: stored.record.label().map(String::from) });
        let message = "a cookie came back after it had been replaced, so two clients held its session: it was ended";
        self.host.report(Error::new(ErrorCode::Gone, message));
        Ok(())
    }
}
