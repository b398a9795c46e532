//! Tokens that rotate. The id in them stays, and with it the key and the handle. A ticket after the id changes.
//!
//! The holder of the present ticket is offered one of the next generation, which takes no write. So an offer that is
//! lost changes nothing. The first request that comes back with one starts the grace, in which the former ticket and
//! every offer work and no more are made. The first offer that comes after the grace is the one that the browser kept.
//! From then on any other ticket has a second holder.
//!
//! No two offers are alike, or a thief could follow the visitor from one to the next unseen. And no ticket is ever sent
//! twice, or a late response could put the former one back.

use super::{
    Engine, Host, State,
    cell::Stored,
    session::{CookieDue, Session, Storage},
    state::Phase,
};
use crate::{
    Result,
    config::Config,
    hex,
    id::{Claim, TICKET_DIGITS},
    record::Record,
    security::mac,
    text::split,
    value::wire::{Reader, Writer},
};
use alloc::string::String;

const NOTE: &str = "_SESSION_ROTATION:";

/// A bare id is the ticket of generation 0.
#[derive(Clone, Copy, Default)]
struct Ticket {
    generation: u32,
    nonce: [u8; 8],
}

pub(super) struct Rotation {
    /// The start of the id's hash. A record takes its notes along to a new id, where this one does not count.
    owner: [u8; 4],
    seed: [u8; 16],
    generation: u32,
    /// When a ticket of this generation first came back.
    since: i64,
    /// Whether it is known which of them the browser kept.
    is_settled: bool,
    /// The nonce of that ticket or, until then, of the former generation's.
    holder: [u8; 8],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Accepted,
    /// Accepted, and the rotation has moved on.
    Advanced,
    Stale,
}

fn owner_of(config: &Config, key: &str) -> [u8; 4] {
    config.handle_of(key, None).get(..8).and_then(hex::decode_array).unwrap_or_default()
}

impl Rotation {
    pub(super) fn of(config: &Config, stored: &Stored) -> Option<Self> {
        Self::noted(config, &stored.key, &stored.record)
    }

    fn noted(config: &Config, key: &str, record: &Record) -> Option<Self> {
        let bytes = hex::decode(record.note(NOTE)?)?;
        let (owner, seed, generation, since, is_settled, holder) = Reader(&bytes).take()?;
        (owner == owner_of(config, key)).then_some(Self { owner, seed, generation, since, is_settled, holder })
    }

    pub(super) fn note_in(&self, record: &mut Record) {
        let mut out = Writer::default();
        out.put(&(self.owner, self.seed, self.generation, self.since, self.is_settled, self.holder));
        record.set_note(NOTE, &hex::encode(&out.0));
    }

    /// One that was not issued here counts as none, since anyone who has it can leave it out.
    fn ticket_in(&self, claim: &Claim) -> Ticket {
        let genuine = || {
            let bytes = hex::decode_array::<{ TICKET_DIGITS / 2 }>(claim.ticket.as_ref()?)?;
            let (fields, signature) = bytes.split_last_chunk()?;
            let ticket =
                Ticket { generation: u32::from_be_bytes(*fields.first_chunk()?), nonce: *fields.last_chunk()? };
            mac::is_signed(&self.seed, &[fields, claim.id.as_bytes()], signature).then_some(ticket)
        };
        genuine().unwrap_or_default()
    }

    fn offer(&self, id: &str, nonce: i64) -> String {
        let fields = [&self.generation.saturating_add(1).to_be_bytes()[..], &nonce.to_le_bytes()].concat();
        hex::encode(&fields) + &hex::encode(&mac::sign::<16>(&self.seed, &[&fields, id.as_bytes()]))
    }

    fn is_held_by(&self, ticket: Ticket) -> bool {
        self.is_settled && (ticket.generation, ticket.nonce) == (self.generation, self.holder)
    }

    pub(super) fn judge(&mut self, config: &Config, claim: &Claim, arrival: i64, now: i64) -> Verdict {
        let ticket = self.ticket_in(claim);
        let is_in_grace = arrival < self.since.saturating_add(config.grace);
        // If it has settled although this request came within the grace, the former holder is no longer known.
        let is_former = self.generation.checked_sub(1) == Some(ticket.generation)
            && (self.is_settled || ticket.nonce == self.holder);
        if ticket.generation > self.generation {
            (self.generation, self.since, self.is_settled) = (ticket.generation, now, false);
            Verdict::Advanced
        } else if self.is_held_by(ticket) || (is_in_grace && (ticket.generation == self.generation || is_former)) {
            Verdict::Accepted
        } else if ticket.generation == self.generation && !self.is_settled {
            (self.is_settled, self.holder) = (true, ticket.nonce);
            Verdict::Advanced
        } else {
            Verdict::Stale
        }
    }

    pub(super) fn is_due(&self, config: &Config, now: i64) -> bool {
        self.is_settled && now >= self.since.saturating_add(config.security.rotate)
    }
}

impl<H: Host> Engine<H> {
    /// Starts the timer of a record that is about to be written, unless it has one under this key.
    pub(super) fn begin_rotation(&self, key: &str, record: &mut Record) -> Result<()> {
        if self.config.security.rotate != 0 && Rotation::noted(&self.config, key, record).is_none() {
            let (owner, seed, since) = (owner_of(&self.config, key), self.random()?, self.host.now());
            Rotation { owner, seed, generation: 0, since, is_settled: true, holder: [0; 8] }.note_in(record);
        }
        Ok(())
    }
}

impl State {
    /// The token to send. `None` while the client may be getting a newer one from another response.
    pub(super) fn with_ticket(&self, session: &Session, token: String) -> Option<String> {
        let is_presented = |claim: &&Claim| self.config.security.rotate != 0 && session.id.as_ref() == Some(&claim.id);
        let Some(claim) = self.client.claims.first().filter(is_presented) else { return Some(token) };
        let rotation = Rotation::of(&self.config, &session.base)?;
        let standing = &self.client.standing;
        if !(rotation.is_held_by(rotation.ticket_in(claim)) || (standing.is_trusted && rotation.is_settled)) {
            return None;
        }
        Some([split(&token, b"~").next()?, "~", &rotation.offer(&claim.id, standing.nonce)].concat())
    }

    fn rotating_session(&mut self) -> Option<&mut Session> {
        let Phase::Live(session) = &mut self.phase else { return None };
        (self.config.security.rotate != 0 && session.storage == Storage::Saved).then_some(session)
    }

    /// Has the commit look at the store, so that it withdraws an offer that another has overtaken.
    pub(super) fn check_ticket_at_commit(&mut self) {
        if let Some(session) = self.rotating_session().filter(|session| session.cookie != CookieDue::NewId) {
            session.cookie = CookieDue::Renewal;
        }
    }

    /// After a touch that failed, the base may be too old to make an offer on.
    pub(super) fn withhold_unchecked_ticket(&mut self) {
        let config = self.config.clone();
        if let Some(session) = self.rotating_session()
            && session.cookie == CookieDue::Renewal
            && session.needs_write(&config)
        {
            session.cookie = CookieDue::No;
        }
    }
}
