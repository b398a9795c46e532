//! What a request says: the ids that it presents, and whether it came over plain loopback HTTP.

use super::{cookie, members};
use crate::{
    Error, ErrorCode, Result,
    config::Config,
    id::{Claim, IdKind},
    options::Carrier,
};
use alloc::{string::String, vec::Vec};

/// Each costs a store call.
const MOST_CLAIMS: usize = 3;
const ADDRESS_BYTES: usize = 256;

/// The parts of an HTTP request that sessions depend on.
pub trait RequestHead {
    /// The header of this lower-case name, with repeated fields joined by `, ` or `; `.
    fn header(&self, name: &str) -> Option<String>;

    /// The URL. Without a scheme and a host, it counts as plain HTTP to the host in the Host header.
    fn url(&self) -> String;

    /// The client's address, as the platform reports it. Never take it from a header that a client can set.
    fn remote_addr(&self) -> Option<String> {
        None
    }
}

impl Config {
    /// The distinct, well-formed and properly signed ids in a request.
    pub fn claims_in(&self, request: &dyn RequestHead) -> Result<Vec<Claim>> {
        if self.id.is_guessable() && !self.signer.has_secrets() && !self.allow_guessable_ids {
            return Err(Error::config(
                "anyone can guess incr and static ids: to read them from requests, set secrets or allowGuessableIds",
            ));
        }
        let mut claims: Vec<Claim> = Vec::new();
        let mut consider = |token: &str| {
            if claims.len() < MOST_CLAIMS
                && let Some(claim) = self.signer.claim(token, self.id)
                && claims.iter().all(|other| other.id != claim.id)
            {
                claims.push(claim);
            }
        };
        for carrier in &self.from {
            match carrier {
                Carrier::Cookie => {
                    cookie::values(&request.header("cookie").unwrap_or_default(), &self.name).for_each(&mut consider);
                }
                Carrier::Header => {
                    let header = request.header(&self.name.to_ascii_lowercase()).unwrap_or_default();
                    members(&header).for_each(&mut consider);
                }
                Carrier::Query => super::query::in_url(&request.url())
                    .filter(|(name, _)| *name == self.name)
                    .for_each(|(_, token)| consider(&token)),
            }
        }
        Ok(claims)
    }

    /// The claim in an id that the application itself holds, which needs no signature.
    pub fn claims_of_id(&self, id: &str) -> Vec<Claim> {
        let bare = self.id.could_have_made(id).then(|| Claim { id: id.into(), has_old_signature: false, token: None });
        bare.or_else(|| self.signer.claim(id, self.id)).into_iter().collect()
    }

    pub(crate) fn is_static(&self) -> bool {
        self.id == IdKind::Static
    }
}

/// Whether the request is plain HTTP to a loopback host, with no proxy saying otherwise.
pub fn is_plain_loopback(request: &dyn RequestHead) -> bool {
    let url = request.url().to_ascii_lowercase();
    let authority = match url.strip_prefix("http://") {
        Some(rest) => rest.split(['/', '?', '#']).next().unwrap_or("").into(),
        None if url.starts_with('/') => request.header("host").unwrap_or_default().to_ascii_lowercase(),
        None => return false,
    };
    let says_https = |name: &&str| {
        let value = request.header(name).unwrap_or_default().to_ascii_lowercase();
        value == "on" || value.as_bytes().windows(5).any(|word| word == b"https")
    };
    let proxy_headers = ["x-forwarded-proto", "x-forwarded-scheme", "x-forwarded-ssl", "forwarded", "cf-visitor"];
    is_loopback(&authority) && !proxy_headers.iter().any(says_https)
}

fn is_loopback(authority: &str) -> bool {
    let host = authority.split(':').next().unwrap_or("");
    let is_numeric = host.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    authority.starts_with("[::1]")
        || host == "localhost"
        || host.ends_with(".localhost")
        || (host.starts_with("127.") && is_numeric)
}

/// One spelling for an IPv4 client, whether the server listens on IPv4 or on both.
pub(crate) fn normal_address(address: Option<&str>) -> Result<Option<String>> {
    let Some(address) = address.filter(|address| !address.is_empty()) else { return Ok(None) };
    if address.len() > ADDRESS_BYTES {
        return Err(Error::new(ErrorCode::Limit, "the client's address is longer than 256 bytes"));
    }
    let mapped = address.strip_prefix("::ffff:").filter(|rest| rest.as_bytes().contains(&b'.'));
    Ok(Some(mapped.unwrap_or(address).into()))
}
