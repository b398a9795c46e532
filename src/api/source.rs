//! Where a session's id comes from.

use crate::{
    CookieScope, RequestHead, Result,
    engine::{Client, Config, is_plain_loopback},
};
use alloc::{string::String, sync::Arc};

pub(super) type ScopeFinder = Arc<dyn Fn(&dyn RequestHead) -> CookieScope + Send + Sync>;

/// A request, an id, or nothing, with the client's address.
///
/// `open` and `load` take anything that converts into one: a reference to a [`RequestHead`], an id as `&str`, or `()`.
#[derive(Clone)]
pub struct Source<'a> {
    origin: Origin<'a>,
    remote_addr: Option<String>,
    touch: bool,
}

#[derive(Clone, Copy)]
enum Origin<'a> {
    Nothing,
    Id(&'a str),
    Request(&'a dyn RequestHead),
}

/// What is needed of a source, so that no request is borrowed while the store is awaited.
#[derive(Clone)]
pub(super) struct Presented {
    pub(super) client: Client,
    pub(super) visit: Visit,
}

/// What a session remembers of its request.
#[derive(Clone, Default)]
pub(super) struct Visit {
    pub(super) url: String,
    pub(super) is_plain_loopback: bool,
}

impl<'a> Source<'a> {
    /// No id, so `open` begins a new session.
    pub fn none() -> Self {
        Self { origin: Origin::Nothing, remote_addr: None, touch: true }
    }

    /// An id that the application trusts. Unlike one in a request, it needs no signature.
    pub fn id(id: &'a str) -> Self {
        Self { origin: Origin::Id(id), ..Self::none() }
    }

    /// The ids that a request presents.
    pub fn request(request: &'a dyn RequestHead) -> Self {
        Self { origin: Origin::Request(request), remote_addr: request.remote_addr(), touch: true }
    }

    /// The client's address, in place of the one that the request reports.
    #[must_use]
    pub fn remote_addr(self, address: impl Into<String>) -> Self {
        Self { remote_addr: Some(address.into()), ..self }
    }

    /// With `false`, this request does not keep the session alive: for polling.
    #[must_use]
    pub fn touch(self, touch: bool) -> Self {
        Self { touch, ..self }
    }

    pub(super) fn present(self, config: &Config, scope_of: Option<&ScopeFinder>) -> Result<Presented> {
        let (client, visit) = match self.origin {
            Origin::Nothing => (Client::of_id(config, ""), Visit::default()),
            Origin::Id(id) => (Client::of_id(config, id), Visit::default()),
            Origin::Request(request) => {
                #[cfg(feature = "secure")]
                crate::engine::check_origin(config, request)?;
                let scope = scope_of.map(|scope_of| scope_of(request)).unwrap_or_default();
                let visit = Visit { url: request.url(), is_plain_loopback: is_plain_loopback(request) };
                (Client::of_request(config, request)?.within(config, scope)?, visit)
            }
        };
        Ok(Presented { client: client.visiting(self.remote_addr.as_deref(), self.touch)?, visit })
    }
}

impl From<()> for Source<'_> {
    fn from((): ()) -> Self {
        Self::none()
    }
}

impl<'a> From<&'a str> for Source<'a> {
    fn from(id: &'a str) -> Self {
        Self::id(id)
    }
}

impl<'a> From<&'a String> for Source<'a> {
    fn from(id: &'a String) -> Self {
        Self::id(id)
    }
}

impl<'a, R: RequestHead> From<&'a R> for Source<'a> {
    fn from(request: &'a R) -> Self {
        Self::request(request)
    }
}
