//! Session ids: their kinds, their signatures and their hashes.

use crate::{Error, Result, hex, limits::ID_BYTES, text::split_once};
use alloc::{string::String, sync::Arc, vec::Vec};
use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};

pub(crate) const RANDOM_ID_BYTES: usize = 16;
const SIGNATURE_BYTES: usize = 16;
pub(crate) const TICKET_DIGITS: usize = 56;

/// How ids are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IdKind {
    /// 128 random bits.
    Random,
    /// A counter in the store.
    Incr,
    /// Whatever id was presented.
    Static,
    /// The host's own function.
    Custom,
}

impl IdKind {
    /// The kind that a DSN or an option names.
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "random" | "md5" => Ok(Self::Random),
            "incr" => Ok(Self::Incr),
            "static" => Ok(Self::Static),
            _ => Err(Error::config("unknown kind of id: choose random (or md5), incr or static")),
        }
    }

    pub(crate) fn is_guessable(self) -> bool {
        matches!(self, Self::Incr | Self::Static)
    }

    pub(crate) fn could_have_made(self, id: &str) -> bool {
        match self {
            Self::Random => hex::is_hex(id, 2 * RANDOM_ID_BYTES),
            Self::Incr => is_word(id, 19) && id.bytes().all(|byte| byte.is_ascii_digit()),
            Self::Static | Self::Custom => is_word(id, ID_BYTES),
        }
    }
}

/// Whether this is 1 to `longest` letters, digits, `-` or `_`.
pub(crate) fn is_word(text: &str, longest: usize) -> bool {
    (1..=longest).contains(&text.len()) && text.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-' || b == b'_')
}

/// SHA-256, as 64 hex digits.
pub(crate) fn digest(text: &str) -> String {
    prefixed_digest("", text)
}

pub(crate) fn prefixed_digest(prefix: &str, text: &str) -> String {
    hex::encode_after(prefix, &Sha256::digest(text))
}

/// Names a user in keys and handles.
pub(crate) fn user_tag(user: &str) -> String {
    let mut tag = digest(user);
    tag.truncate(32);
    tag
}

/// An id, or the token that holds one. A request has several copies of each.
pub(crate) type Id = Arc<str>;

/// An id that a request presented.
#[derive(Clone, Default)]
pub(crate) struct Claim {
    pub(crate) id: Id,
    /// Signed with a secret that is no longer the first.
    pub(crate) has_old_signature: bool,
    /// The token, if it is what signing the id would give.
    pub(crate) token: Option<Id>,
    /// The part of the token that rotates.
    #[cfg(feature = "secure")]
    pub(crate) ticket: Option<Id>,
}

/// Signs with the first secret and accepts any.
pub(crate) struct Signer(Vec<Hmac<Sha256>>);

impl Signer {
    pub(crate) fn new(secrets: &[Vec<u8>]) -> Result<Self> {
        let mut macs = Vec::new();
        for secret in secrets {
            let mac = Hmac::new_from_slice(secret).ok().filter(|_| !secret.is_empty());
            macs.push(mac.ok_or_else(|| Error::config("a secret is empty: check where it is read from"))?);
        }
        Ok(Self(macs))
    }

    pub(crate) fn has_secrets(&self) -> bool {
        !self.0.is_empty()
    }

    /// The id as a client holds it.
    pub(crate) fn token(&self, id: &str) -> String {
        let Some(mac) = self.0.first() else { return id.into() };
        let signature = mac.clone().chain_update(id).finalize().into_bytes();
        [id, ".", &hex::encode(&signature[..SIGNATURE_BYTES])].concat()
    }

    /// The id in a token, if it is well formed and signed as the secrets demand.
    pub(crate) fn claim(&self, token: &str, kind: IdKind) -> Option<Claim> {
        // With `rotate` off a ticket is passed over, so that turning it off signs nobody out.
        let parts = split_once(token, b'~').filter(|(_, ticket)| hex::is_hex(ticket, TICKET_DIGITS));
        let signed = parts.map_or(token, |(signed, _)| signed);
        let (id, signature) = if self.has_secrets() { split_once(signed, b'.')? } else { (signed, "") };
        if !kind.could_have_made(id) {
            return None;
        }
        let mut secret = 0;
        if self.has_secrets() {
            let signature: [u8; SIGNATURE_BYTES] = hex::decode_array(signature)?;
            let verifies = |mac: &Hmac<Sha256>| mac.clone().chain_update(id).verify_truncated_left(&signature).is_ok();
            secret = self.0.iter().position(verifies)?;
        }
        Some(Claim {
            id: id.into(),
            has_old_signature: secret > 0,
            token: (secret == 0).then(|| token.into()),
            #[cfg(feature = "secure")]
            ticket: parts.map(|(_, ticket)| ticket.into()),
        })
    }
}
