//! A session's binding to a device's key, and the short-lived cookie that stands for that key.

use super::{Client, Engine, Host, State, change::Origin};
use crate::{
    RequestHead, Result,
    config::{Config, LONGEST_COOKIE},
    hex,
    http::response::Edits,
    interval::MINUTE,
    record::Record,
    security::mac,
    text::{split, split_once},
    value::wire::{Reader, Writer},
};
use alloc::{string::String, vec::Vec};

const BINDING: &str = "_SESSION_DEVICE:";
const INVITATION: &str = "_SESSION_REGISTER:";
/// A hardware key can take many seconds to make, and to sign with.
const CHALLENGE_LIFETIME: i64 = 5 * MINUTE;
/// Each binding has a cookie of its own name, so that those of two sign-ins cannot replace each other.
const COOKIE_INFIX: &str = "-device-";
const MOST_COOKIES: usize = 8;

pub(super) struct Binding {
    identifier: [u8; 8],
    secret: [u8; 16],
    since: i64,
    /// How many challenges were answered. Each is signed with this number, and so can be used once.
    pub(super) refreshes: u64,
    pub(super) key: Vec<u8>,
}

/// Keeps a record bound that takes the place of a bound one.
pub(super) fn inherit(record: &mut Record, former: &Record) {
    if let Some(binding) = former.note(BINDING) {
        record.set_note(BINDING, binding);
    }
}

/// Until when the marker that leads to this record is needed. A device's next refresh may know only the former key,
/// and comes before any request that is later than its present cookie.
pub(super) fn forwarded_until(config: &Config, moved: &Record, now: i64) -> i64 {
    let bound = config.security.device_bound.as_ref().filter(|_| moved.note(BINDING).is_some());
    bound.map_or(0, |bound| {
        config.deadline(moved).min(now + LONGEST_COOKIE) + bound.cookie_lifetime.min(LONGEST_COOKIE) + config.grace
    })
}

/// Lets the browser that signs in register a key, unless the session has one.
pub(super) fn invite(record: &mut Record, origin: &Origin) {
    if let Some(challenge) = origin.challenge.as_ref().filter(|_| record.note(BINDING).is_none()) {
        record.set_note(INVITATION, challenge);
    }
}

/// Whether this is the challenge of the session's sign-in, and still open.
pub(super) fn is_invited(record: &Record, challenge: &str, now: i64) -> bool {
    // Hashes are compared, so that the time it takes says nothing of the challenge.
    let is_same = record.note(INVITATION).map(crate::id::digest) == Some(crate::id::digest(challenge));
    is_same && now < record.since + CHALLENGE_LIFETIME
}

impl Binding {
    pub(super) fn new(identifier: [u8; 8], secret: [u8; 16], key: Vec<u8>, now: i64) -> Self {
        Self { identifier, secret, since: now, refreshes: 0, key }
    }

    pub(super) fn of(record: &Record) -> Option<Self> {
        let bytes = hex::decode(record.note(BINDING)?)?;
        let mut reader = Reader(&bytes);
        let (identifier, secret, since, refreshes) = reader.take()?;
        Some(Self { identifier, secret, since, refreshes, key: reader.bytes()?.into() })
    }

    pub(super) fn note_in(&self, record: &mut Record) {
        let mut out = Writer::default();
        out.put(&(self.identifier, self.secret, self.since, self.refreshes));
        out.bytes(&self.key);
        record.set_note(BINDING, &hex::encode(&out.0));
        record.set_note(INVITATION, "");
    }

    /// Whether a request with these cookies may have the session. The grace covers those that left before one arrived.
    pub(super) fn admits(config: &Config, record: &Record, cookies: &[String], now: i64) -> bool {
        let late = now - config.grace;
        // A binding that cannot be read admits nobody.
        record.note(BINDING).is_none()
            || Self::of(record).is_some_and(|binding| {
                late < binding.since || cookies.iter().any(|cookie| binding.holds(b"cookie", cookie, late))
            })
    }

    /// What the browser calls the binding.
    pub(super) fn identifier(&self) -> String {
        // A letter first makes it a token, which Chromium sends without quotes.
        hex::encode_after("d", &self.identifier)
    }

    pub(super) fn cookie_name(&self, config: &Config) -> String {
        [&config.name, COOKIE_INFIX, &self.identifier()].concat()
    }

    pub(super) fn cookie(&self, until: i64) -> String {
        self.signed_time(b"cookie", until)
    }

    /// Giving one out takes no write, so whoever has only the cookies cannot spoil the browser's.
    pub(super) fn challenge(&self, record: &Record, now: i64) -> String {
        self.signed_time(&self.turn_in(record), now + CHALLENGE_LIFETIME)
    }

    pub(super) fn awaits(&self, record: &Record, challenge: &str, now: i64) -> bool {
        self.holds(&self.turn_in(record), challenge, now)
    }

    /// The two sessions of a double click share a binding, and each counts its own refreshes.
    fn turn_in(&self, record: &Record) -> Vec<u8> {
        [self.refreshes.to_be_bytes(), record.birth.to_be_bytes()].concat()
    }

    fn signed_time(&self, purpose: &[u8], until: i64) -> String {
        let until = until.to_be_bytes();
        hex::encode(&until) + &hex::encode(&mac::sign::<16>(&self.secret, &[&until, purpose]))
    }

    /// Whether `signed_time` gave this text, for a time after `now`.
    fn holds(&self, purpose: &[u8], text: &str, now: i64) -> bool {
        let Some(bytes) = hex::decode_array::<24>(text) else { return false };
        bytes.first_chunk().zip(bytes.last_chunk()).is_some_and(|(until, signature)| {
            now < i64::from_be_bytes(*until) && mac::is_signed(&self.secret, &[until, purpose], signature)
        })
    }
}

impl Client {
    pub(super) fn with_device_cookies(mut self, config: &Config, request: &dyn RequestHead) -> Self {
        if config.security.device_bound.is_some() && !self.claims.is_empty() {
            let header = request.header("cookie").unwrap_or_default();
            let ours =
                split(&header, b";,").filter_map(|pair| pair.strip_prefix(&config.name)?.strip_prefix(COOKIE_INFIX));
            let mut values: Vec<_> = ours.filter_map(|rest| split_once(rest, b'=')).map(|(_, value)| value).collect();
            // Browsers send the newest last.
            values.reverse();
            self.standing.device_cookies = values.into_iter().take(MOST_COOKIES).map(String::from).collect();
        }
        self
    }
}

impl<H: Host> Engine<H> {
    pub(super) fn registration_challenge(&self) -> Result<Option<String>> {
        let draw = |_| self.random::<16>().map(|random| hex::encode(&random));
        self.config.security.device_bound.as_ref().map(draw).transpose()
    }
}

impl State {
    /// Only the response to the sign-in has the challenge, so a copy of the cookie cannot register a key.
    pub(super) fn ask_to_register(&self, edits: &mut Edits<'_>) {
        if let Some(bound) = &self.config.security.device_bound
            && let Some(record) = self.record().filter(|record| Some(record.birth) != self.client.standing.birth)
            && let Some(challenge) = record.note(INVITATION)
        {
            let path = bound.path_under(self.client.scope.path.as_ref().unwrap_or(&self.config.cookie.path));
            let field = ["(ES256);path=\"", &path, "\";challenge=\"", challenge, "\""].concat();
            edits.set("secure-session-registration", field);
        }
    }
}
