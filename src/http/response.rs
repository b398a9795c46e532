//! What a response needs: the id, and rules that keep it out of shared caches.

use super::{cookie, is_token, split};
use crate::{config::Config, options::Carrier};
use alloc::{string::String, vec::Vec};

/// Caches that know one of these obey it in place of Cache-Control. So they do any name that ends in `-cache-control`,
/// of which these are tried on a response whose headers cannot be listed.
const CACHE_OVERRIDES: [&str; 9] = [
    "surrogate-control",
    "edge-control",
    "x-accel-expires",
    "cdn-cache-control",
    "cloudflare-cdn-cache-control",
    "vercel-cdn-cache-control",
    "netlify-cdn-cache-control",
    "akamai-cache-control",
    "x-litespeed-cache-control",
];

/// The headers that a response has so far. A function from a name to its header is one too.
pub trait ResponseHead {
    /// The header of this lower-case name, with repeated fields joined by `, `.
    fn header(&self, name: &str) -> Option<String>;

    /// The name of every header, in lower case.
    fn names(&self) -> Vec<String>;

    /// Each Set-Cookie field.
    fn cookies(&self) -> Vec<String>;
}

impl<F: Fn(&str) -> Option<String>> ResponseHead for F {
    fn header(&self, name: &str) -> Option<String> {
        self(name)
    }

    fn names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for name in CACHE_OVERRIDES {
            if self(name).is_some() {
                names.push(name.into());
            }
        }
        names
    }

    fn cookies(&self) -> Vec<String> {
        let mut cookies: Vec<String> = Vec::new();
        for part in self("set-cookie").iter().flat_map(|joined| joined.split(", ")) {
            // The comma in a date is followed by no name.
            let starts_cookie = part.split_once('=').is_some_and(|(name, _)| is_token(name));
            match cookies.last_mut() {
                Some(cookie) if !starts_cookie => cookie.extend([", ", part]),
                _ => cookies.push(part.into()),
            }
        }
        cookies
    }
}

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

/// What the client is to hold from now on.
pub(crate) struct Delivery {
    /// Empty to take its id away.
    pub(crate) token: String,
    /// The value of a Set-Cookie field.
    pub(crate) cookie: String,
}

/// The edits for one response.
pub(crate) struct Edits<'a> {
    config: &'a Config,
    response: &'a dyn ResponseHead,
    pub(crate) list: Vec<HeaderEdit>,
}

impl<'a> Edits<'a> {
    /// Starts with what every response needs: to vary on the id's carriers.
    pub(crate) fn new(config: &'a Config, response: &'a dyn ResponseHead) -> Self {
        let mut vary = response.header("vary").unwrap_or_default();
        let length = vary.len();
        for carrier in &config.from {
            let name = match carrier {
                Carrier::Cookie => "Cookie",
                Carrier::Header => &config.name,
                Carrier::Bearer => "Authorization",
                Carrier::Query => continue,
            };
            if !split(&vary, b",;").any(|member| member == "*" || member.eq_ignore_ascii_case(name)) {
                vary.extend([if vary.is_empty() { "" } else { ", " }, name]);
            }
        }
        let mut edits = Self { config, response, list: Vec::new() };
        if vary.len() > length {
            edits.set("vary", vary);
        }
        edits
    }

    pub(crate) fn set(&mut self, name: &str, value: String) {
        self.list.push(HeaderEdit::Set(name.into(), value));
    }

    fn add_cookie(&mut self, cookie: String) {
        self.list.push(HeaderEdit::Append("set-cookie".into(), cookie));
    }

    /// Keeps one visitor's page out of shared caches, unless the handler has said who may keep it.
    pub(crate) fn default_to_private(&mut self) {
        if self.response.header("cache-control").is_none() {
            self.set("cache-control", "private".into());
        }
    }

    /// The header in which a client that keeps no cookies gets its id.
    fn id_header(&self) -> Option<String> {
        let has = |carrier| self.config.from.contains(&carrier);
        // Beside a cookie, the header would show a browser's scripts what HttpOnly hides.
        (has(Carrier::Header) || (has(Carrier::Bearer) && !has(Carrier::Cookie)))
            .then(|| self.config.name.to_ascii_lowercase())
    }

    /// Takes out what an earlier delivery with a cookie like `sample` put there. False if there was nothing.
    pub(crate) fn withdraw(&mut self, sample: &str) -> bool {
        let before = self.list.len();
        let cookies = self.response.cookies();
        let is_ours = |field: &String| cookie::identity(field) == cookie::identity(sample);
        if cookies.iter().any(is_ours) {
            self.list.push(HeaderEdit::Remove("set-cookie".into()));
            cookies.into_iter().filter(|field| !is_ours(field)).for_each(|field| self.add_cookie(field));
        }
        if let Some(name) = self.id_header().filter(|name| self.response.header(name).is_some()) {
            self.list.push(HeaderEdit::Remove(name));
        }
        self.list.len() > before
    }

    /// Gives the client its id, and keeps the response out of shared caches whatever the handler said.
    pub(crate) fn deliver(&mut self, Delivery { token, cookie }: Delivery) {
        if self.config.from.contains(&Carrier::Cookie) {
            self.add_cookie(cookie);
        }
        if let Some(name) = self.id_header() {
            self.set(&name, token);
        }
        self.set("cache-control", private(&self.response.header("cache-control").unwrap_or_default()));
        for name in self.response.names() {
            if name.ends_with("-cache-control") || CACHE_OVERRIDES.contains(&name.as_str()) {
                self.list.push(HeaderEdit::Remove(name));
            }
        }
    }
}

/// The same Cache-Control for the browser, and nothing for shared caches.
fn private(cache_control: &str) -> String {
    let mut kept = String::from("private");
    let mut in_quotes = false;
    let ends_directive = |byte: &u8| {
        in_quotes ^= *byte == b'"';
        *byte == b',' && !in_quotes
    };
    for directive in cache_control.as_bytes().split(ends_directive) {
        let directive = str::from_utf8(directive).unwrap_or("").trim_ascii();
        let name = split(directive, b"=").next().unwrap_or("");
        if !["", "public", "private", "s-maxage"].iter().any(|dropped| name.eq_ignore_ascii_case(dropped)) {
            kept.extend([", ", directive]);
        }
    }
    kept
}
