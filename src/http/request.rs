//! What a request says: the ids that it presents, where it comes from, and whether it came over plain loopback HTTP.

use super::{SameSite, cookie, split};
use crate::{Error, Result, config::Config, id::Claim, options::Carrier};
use alloc::{string::String, vec::Vec};

/// Each costs a store call.
const MOST_CLAIMS: usize = 3;

/// The parts of an HTTP request that sessions depend on.
pub trait RequestHead {
    /// The header of this lower-case name, with repeated fields joined by `, `, and those of Cookie by `; `.
    fn header(&self, name: &str) -> Option<String>;

    /// The URL. Without a scheme and a host, it counts as plain HTTP to the host in the Host header.
    fn url(&self) -> String;

    /// The method. Where it is not known, the `csrf` option takes any request with an Origin header for unsafe.
    fn http_method(&self) -> Option<String> {
        None
    }

    /// The decoded values of a field in the URL's query.
    #[doc(hidden)]
    fn query_values(&self, name: &str) -> Vec<String> {
        super::query::in_url(&self.url()).filter(|(field, _)| field == name).map(|(_, value)| value.into()).collect()
    }

    /// The client's address, as the platform reports it. Never take it from a header that a client can set.
    fn remote_addr(&self) -> Option<String> {
        None
    }
}

/// The distinct, well-formed and properly signed ids in a request.
pub(crate) fn claims(config: &Config, request: &dyn RequestHead) -> Result<Vec<Claim>> {
    if config.id.is_guessable() && !config.signer.has_secrets() && !config.allow_guessable_ids {
        return Err(Error::config(
            "anyone can guess incr and static ids: to read them from requests, set secrets or allowGuessableIds",
        ));
    }
    let mut claims: Vec<Claim> = Vec::new();
    let consider: &mut dyn FnMut(&str) = &mut |token| {
        if claims.len() < MOST_CLAIMS
            && let Some(claim) = config.signer.claim(token, config.id)
            && claims.iter().all(|other| other.id != claim.id)
        {
            claims.push(claim);
        }
    };
    let header = |name: &str| request.header(name).unwrap_or_default();
    for carrier in &config.from {
        match carrier {
            Carrier::Cookie => cookie::each_value(&header("cookie"), &config.name, consider),
            Carrier::Header => split(&header(&config.name.to_ascii_lowercase()), b",;").for_each(&mut *consider),
            Carrier::Query => request.query_values(&config.name).iter().for_each(|token| consider(token)),
            Carrier::Bearer => {
                if let Some((scheme, token)) = header("authorization").split_at_checked("Bearer ".len())
                    && scheme.eq_ignore_ascii_case("Bearer ")
                {
                    consider(token.trim_ascii());
                }
            }
        }
    }
    Ok(claims)
}

/// Whether a browser would leave its cookie out of this request, and yet take another from the response.
pub(crate) fn withholds_cookie(config: &Config, request: &dyn RequestHead) -> bool {
    let is = |name: &str, value: &str| request.header(name).is_some_and(|found| found == value);
    config.from.contains(&Carrier::Cookie)
        && config.cookie.same_site != SameSite::None
        && is("sec-fetch-site", "cross-site")
        && is("sec-fetch-mode", "navigate")
        // Of all navigations, only a form's POST names its origin.
        && (config.cookie.same_site == SameSite::Strict || request.header("origin").is_some())
}

/// Whether the request is plain HTTP to a loopback host, with no proxy saying otherwise.
pub fn is_plain_loopback(request: &dyn RequestHead) -> bool {
    let url = request.url().to_ascii_lowercase();
    let authority = match url.strip_prefix("http://") {
        Some(rest) => split(rest, b"/?#").next().unwrap_or("").into(),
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
    let host = split(authority, b":").next().unwrap_or("");
    let is_numeric = host.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    authority.starts_with("[::1]")
        || host == "localhost"
        || host.ends_with(".localhost")
        || (host.starts_with("127.") && is_numeric)
}
