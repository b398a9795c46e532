//! What an ended or replaced session leaves under its key.

use super::{cell::is_session_key, client::Replaced};
use crate::{
    config::Config,
    serializer::envelope::{self, Kind},
    value::wire::{Reader, Writer},
};
use alloc::{string::String, vec::Vec};

#[derive(Default)]
pub(super) struct Marker {
    /// The one session of a static id that it ends; 0 for any.
    pub(super) birth: i64,
    /// The key that the session moved to.
    pub(super) successor: Option<String>,
    /// It moved because of a login, which makes it another session.
    pub(super) by_login: bool,
    /// When it moved, if that starts a grace.
    pub(super) replaced_at: Option<i64>,
    /// One user was signed in before and after, with no login between.
    pub(super) is_same_login: bool,
    /// Until when the store must keep it, if that is longer than usual. This is not stored.
    #[cfg(feature = "secure")]
    pub(super) needed_until: i64,
}

impl Marker {
    pub(super) fn encode(&self) -> Vec<u8> {
        let mut out = Writer::default();
        out.put(&(self.birth, self.successor.as_deref(), self.by_login));
        if let Some(replaced_at) = self.replaced_at {
            out.put(&(replaced_at, self.is_same_login));
        }
        envelope::wrap(Kind::Marker, &out.0)
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let Ok((Kind::Marker, body)) = envelope::open(bytes) else { return None };
        let mut reader = Reader(body);
        let (birth, successor, by_login) = (reader.take()?, reader.take::<Option<&str>>()?, reader.take()?);
        let (replaced_at, is_same_login) = (reader.take(), reader.take() == Some(true));
        let successor = successor.map(String::from);
        let marker = Self {
            birth,
            successor,
            by_login,
            replaced_at,
            is_same_login,
            #[cfg(feature = "secure")]
            needed_until: 0,
        };
        marker.successor.as_deref().is_none_or(is_session_key).then_some(marker)
    }

    /// What it says of the id under `key`, if it started a grace.
    pub(super) fn replaced(&self, config: &Config, key: &str) -> Option<Replaced> {
        let grace_end = self.replaced_at.filter(|_| config.grace > 0)?.saturating_add(config.grace);
        Some(Replaced { key: key.into(), grace_end, is_same_login: self.is_same_login })
    }
}
