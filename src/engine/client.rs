//! Who asks for a session, and what is known of the cookie that they hold.

use crate::{
    CookieScope, RequestHead, Result,
    config::Config,
    http::{address, request},
    id::Claim,
};
use alloc::{string::String, vec::Vec};

/// The client of one request.
#[derive(Clone)]
pub struct Client {
    /// The ids that it presents. A load keeps only the one that it used.
    pub(super) claims: Vec<Claim>,
    pub(super) address: Option<String>,
    /// Whether the request keeps its session alive.
    pub(super) touch: bool,
    pub(super) jar: Jar,
    pub(super) scope: CookieScope,
    #[cfg(feature = "secure")]
    pub(super) standing: super::admission::Standing,
}

/// What a cookie in the response would replace.
#[derive(Clone)]
pub(super) enum Jar {
    /// The cookie that the request showed, if any.
    Shown,
    /// Perhaps a cookie that the browser kept back, since another site started the request.
    Withheld,
    /// Perhaps the cookie of the id that has replaced the request's.
    Outdated(Replaced),
    /// The cookie of the session under this key, which is bound to a device that has not shown its own cookie.
    #[cfg(feature = "secure")]
    Unproven(String),
    /// Nothing: under `find` there is no client.
    Absent,
}

/// An id that another request has replaced.
#[derive(Clone)]
pub(super) struct Replaced {
    /// Its key, which now holds a marker.
    pub(super) key: String,
    /// Until when this request may sign in from it.
    pub(super) grace_end: i64,
    /// Its user was signed in before and after, so its holder may still log out.
    pub(super) is_same_login: bool,
}

impl Client {
    fn new(claims: Vec<Claim>, jar: Jar) -> Self {
        Self {
            claims,
            address: None,
            touch: true,
            jar,
            scope: CookieScope::default(),
            #[cfg(feature = "secure")]
            standing: Default::default(),
        }
    }

    /// The client of an HTTP request.
    pub fn of_request(config: &Config, request: &dyn RequestHead) -> Result<Self> {
        let claims = request::claims(config, request)?;
        let is_withheld = claims.is_empty() && request::withholds_cookie(config, request);
        let client = Self::new(claims, if is_withheld { Jar::Withheld } else { Jar::Shown });
        #[cfg(feature = "secure")]
        let client = client.with_device_cookies(config, request);
        Ok(client)
    }

    /// The application itself, with an id that needs no signature. Any other text is no id.
    pub fn of_id(config: &Config, id: &str) -> Self {
        let bare = config.id.could_have_made(id).then(|| Claim { id: id.into(), ..Claim::default() });
        Self {
            #[cfg(feature = "secure")]
            standing: super::admission::Standing { is_trusted: bare.is_some(), ..Default::default() },
            ..Self::new(bare.or_else(|| config.signer.claim(id, config.id)).into_iter().collect(), Jar::Shown)
        }
    }

    pub(super) fn of_find() -> Self {
        Self { touch: false, ..Self::new(Vec::new(), Jar::Absent) }
    }

    /// The same client at an address, which moves the access time if `touch` says so.
    pub fn visiting(self, address: Option<&str>, touch: bool) -> Result<Self> {
        Ok(Self { address: address::stored(address)?, touch, ..self })
    }

    /// The same client, with a path and a domain of its own for the cookie.
    pub fn within(self, config: &Config, scope: CookieScope) -> Result<Self> {
        if scope != CookieScope::default() {
            let cookie = config.cookie.within(&scope);
            cookie.check(&config.name)?;
            #[cfg(feature = "secure")]
            config.security.device_bound.as_ref().map_or(Ok(()), |bound| bound.check(&cookie))?;
        }
        Ok(Self { scope, ..self })
    }

    /// Takes in that its id was replaced.
    pub(super) fn learn(&mut self, replaced: Replaced) {
        if !self.is_find() {
            self.jar = Jar::Outdated(replaced);
        }
    }

    pub(super) fn is_find(&self) -> bool {
        matches!(self.jar, Jar::Absent)
    }
}
