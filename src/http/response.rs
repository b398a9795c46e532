//! What a response needs: the id, and rules that keep it out of shared caches.

use super::{HeaderLookup, members};
use crate::{config::Config, options::Carrier};
use alloc::{string::String, vec::Vec};

/// The headers of a response that its edits depend on. Only the first matters unless it carries the id. Caches that
/// know the last three obey them in place of Cache-Control.
pub const RESPONSE_HEADERS: [&str; 6] =
    ["vary", "set-cookie", "cache-control", "cdn-cache-control", "cloudflare-cdn-cache-control", "surrogate-control"];

/// A change to a response's headers. Names are in lower case.
#[derive(Clone, PartialEq, Eq)]
pub enum HeaderEdit {
    /// Adds a field on a line of its own.
    Append(String, String),
    /// Replaces every field of this name.
    Set(String, String),
    /// Removes every field of this name.
    Remove(String),
}

impl core::fmt::Debug for HeaderEdit {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        // A value may hold the id.
        match self {
            Self::Append(name, _) => write!(f, "Append({name})"),
            Self::Set(name, _) => write!(f, "Set({name})"),
            Self::Remove(name) => write!(f, "Remove({name})"),
        }
    }
}

/// What the client is to hold from now on. An empty token clears its cookie.
pub(crate) struct Delivery {
    pub(crate) token: String,
    pub(crate) max_age: Option<i64>,
    pub(crate) is_plain_loopback: bool,
}

impl Config {
    pub(crate) fn set_cookie(&self, delivery: &Delivery) -> String {
        self.cookie.format(&self.name, &delivery.token, delivery.max_age, delivery.is_plain_loopback)
    }

    pub(crate) fn header_edits(&self, delivery: Option<Delivery>, existing: HeaderLookup<'_>) -> Vec<HeaderEdit> {
        let mut edits = Vec::new();
        edits.extend(self.vary(existing("vary")).map(|vary| HeaderEdit::Set("vary".into(), vary)));
        let Some(delivery) = delivery else { return edits };
        let cookie = self.set_cookie(&delivery);
        // The handler may have built the response on `header()`.
        let is_there = existing("set-cookie")
            .is_some_and(|fields| fields.as_bytes().windows(cookie.len()).any(|field| field == cookie.as_bytes()));
        if self.from.contains(&Carrier::Cookie) && !is_there {
            edits.push(HeaderEdit::Append("set-cookie".into(), cookie));
        }
        if self.from.contains(&Carrier::Header) {
            edits.push(HeaderEdit::Set(self.name.to_ascii_lowercase(), delivery.token));
        }
        let cache_control = private(&existing("cache-control").unwrap_or_default());
        edits.push(HeaderEdit::Set("cache-control".into(), cache_control));
        for name in &RESPONSE_HEADERS[3..] {
            edits.extend(existing(name).map(|_| HeaderEdit::Remove((*name).into())));
        }
        edits
    }

    /// The Vary header with the id's carriers added, if any was missing.
    pub fn vary(&self, existing: Option<String>) -> Option<String> {
        let mut vary = existing.unwrap_or_default();
        let length = vary.len();
        for carrier in &self.from {
            let name = match carrier {
                Carrier::Cookie => "Cookie",
                Carrier::Header => &self.name,
                Carrier::Query => continue,
            };
            if !members(&vary).any(|member| member == "*" || member.eq_ignore_ascii_case(name)) {
                vary.extend([if vary.is_empty() { "" } else { ", " }, name]);
            }
        }
        (vary.len() > length).then_some(vary)
    }
}

/// The same Cache-Control for the browser, and nothing for shared caches.
fn private(cache_control: &str) -> String {
    let mut kept = String::from("private");
    let mut in_quotes = false;
    let ends_directive = |character| {
        in_quotes ^= character == '"';
        character == ',' && !in_quotes
    };
    for directive in cache_control.split(ends_directive).map(str::trim_ascii) {
        let name = directive.split('=').next().unwrap_or("").trim_ascii();
        if !["", "public", "private", "s-maxage"].iter().any(|dropped| name.eq_ignore_ascii_case(dropped)) {
            kept.extend([", ", directive]);
        }
    }
    kept
}
