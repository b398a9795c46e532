//! What a user can choose, before it is checked.

use crate::{
    http::CookieOptions,
    id::IdKind,
    interval::{DAY, HOUR},
    serializer::{JsonText, Layout, Native},
};
use alloc::{boxed::Box, string::String, vec, vec::Vec};

/// Where in a request the id travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Carrier {
    /// A cookie.
    Cookie,
    /// A header of the session's name, in the request and in the response.
    Header,
    /// A field of the URL's query. Ids in URLs leak through logs, links and the Referer header.
    Query,
    /// `Authorization: Bearer ID`. Unless the cookie is a carrier too, responses give the id as `Header` does.
    Bearer,
}

/// The counter of `incr` ids.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counter {
    /// Which counter in the store: the manual's `IDFile`.
    pub name: String,
    /// Its value before the first id: `IDInit`.
    pub init: i64,
    /// What each id adds: `IDIncr`.
    pub step: i64,
}

impl Default for Counter {
    fn default() -> Self {
        Self { name: String::new(), init: 0, step: 1 }
    }
}

/// Every setting of a manager. Times are in seconds; `docs/api.md` explains each.
#[expect(missing_docs, reason = "the builder documents the same names")]
pub struct Options {
    pub layout: Box<dyn Layout>,
    pub json: JsonText,
    pub id: IdKind,
    pub counter: Counter,
    pub name: String,
    pub expire: i64,
    pub lifetime: i64,
    pub abandon_after: i64,
    pub keep_expired: i64,
    pub touch: Option<i64>,
    pub grace: i64,
    pub cookie: CookieOptions,
    pub exact_cookie: bool,
    pub from: Vec<Carrier>,
    pub secrets: Vec<Vec<u8>>,
    pub hash_ids: bool,
    pub ip_match: bool,
    pub allow_guessable_ids: bool,
    pub timeout_millis: u32,
    pub is_atomic: bool,
    pub operation_limit: Option<usize>,
    #[cfg(feature = "secure")]
    pub security: crate::security::Security,
}

impl Options {
    /// Whether another application decides the layout. A build with no such layout has no code for one.
    pub(crate) fn is_foreign(&self) -> bool {
        cfg!(any(feature = "perl", feature = "copies")) && self.layout.is_foreign()
    }

    /// The defaults.
    pub fn new(json: JsonText) -> Self {
        Self {
            layout: Box::new(Native::postcard(json)),
            json,
            id: IdKind::Random,
            counter: Counter::default(),
            name: "CGISESSID".into(),
            expire: 0,
            lifetime: 0,
            abandon_after: 30 * DAY,
            keep_expired: HOUR,
            touch: None,
            grace: 30,
            cookie: CookieOptions::default(),
            exact_cookie: false,
            from: vec![Carrier::Cookie],
            secrets: Vec::new(),
            hash_ids: true,
            ip_match: false,
            allow_guessable_ids: false,
            timeout_millis: 5000,
            is_atomic: true,
            operation_limit: None,
            #[cfg(feature = "secure")]
            security: Default::default(),
        }
    }
}
