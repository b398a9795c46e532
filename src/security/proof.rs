//! The JWT with which a browser shows that it has a device's key.

use crate::{Value, serializer::JsonText, text::split_once};
use alloc::{string::String, vec::Vec};
use base64ct::{Base64UrlUnpadded, Encoding};

/// Chromium's have about 400.
const MOST_BYTES: usize = 4096;

/// A well-formed proof, whose signature is yet to be checked.
pub(crate) struct Proof {
    pub(crate) challenge: String,
    /// The P-256 key that it names, as an uncompressed point.
    pub(crate) key: Option<Vec<u8>>,
    pub(crate) message: Vec<u8>,
    pub(crate) signature: Vec<u8>,
}

fn member<'a>(object: &'a Value, name: &str) -> Option<&'a Value> {
    let Value::Object(members) = object else { return None };
    // Of two with one name the last counts, as in JavaScript.
    members.iter().rfind(|(found, _)| found == name).map(|(_, value)| value)
}

fn text<'a>(object: &'a Value, name: &str) -> Option<&'a str> {
    member(object, name)?.as_str()
}

fn bytes(encoded: &str, length: usize) -> Option<Vec<u8>> {
    Base64UrlUnpadded::decode_vec(encoded).ok().filter(|bytes| bytes.len() == length)
}

fn point(jwk: &Value) -> Option<Vec<u8>> {
    let (x, y) = (bytes(text(jwk, "x")?, 32)?, bytes(text(jwk, "y")?, 32)?);
    (text(jwk, "kty")? == "EC" && text(jwk, "crv")? == "P-256").then(|| [&[4][..], &x, &y].concat())
}

impl Proof {
    /// `None` for any algorithm but ES256: the token has no say in how it is checked.
    pub(crate) fn parse(token: &str, json: JsonText) -> Option<Self> {
        let (header, rest) = split_once(token, b'.').filter(|_| token.len() <= MOST_BYTES)?;
        let (payload, signature) = split_once(rest, b'.')?;
        let message = [header, ".", payload].concat().into();
        let object = |part| (json.read)(&Base64UrlUnpadded::decode_vec(part).ok()?);
        let (header, payload) = (object(header)?, object(payload)?);
        if text(&header, "alg")? != "ES256" || text(&header, "typ")? != "dbsc+jwt" || member(&header, "crit").is_some()
        {
            return None;
        }
        let key = member(&header, "jwk").and_then(point);
        Some(Self { challenge: text(&payload, "jti")?.into(), key, message, signature: bytes(signature, 64)? })
    }
}
