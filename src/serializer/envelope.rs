//! The four bytes that start what we store: `es`, the format version, and the kind of what follows.

use crate::{Error, ErrorCode, Result};
use alloc::vec::Vec;

const VERSION: u8 = b'1';
pub(crate) const BYTES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub(crate) enum Kind {
    Postcard = b'p',
    Json = b'j',
    Custom = b'x',
    Marker = b'm',
    Index = b'u',
}

/// An envelope with room for a body.
pub(crate) fn start(kind: Kind, room: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(BYTES + room);
    bytes.extend_from_slice(&[b'e', b's', VERSION, kind as u8]);
    bytes
}

pub(crate) fn wrap(kind: Kind, body: &[u8]) -> Vec<u8> {
    let mut bytes = start(kind, body.len());
    bytes.extend_from_slice(body);
    bytes
}

pub(crate) fn open(bytes: &[u8]) -> Result<(Kind, &[u8])> {
    match bytes {
        [b'e', b's', VERSION, tag, body @ ..] => [Kind::Postcard, Kind::Json, Kind::Custom, Kind::Marker, Kind::Index]
            .into_iter()
            .find(|kind| *kind as u8 == *tag)
            .map(|kind| (kind, body))
            .ok_or_else(Error::damaged),
        [b'e', b's', b'2'..=b'9' | b'A'..=b'Z', ..] => Err(Error::new(
            ErrorCode::Format,
            "a stored record is encrypted or has a newer format: set encryptionKeys, or upgrade edgesession",
        )),
        _ => Err(Error::damaged()),
    }
}
