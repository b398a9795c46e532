//! The options against stolen cookies, stolen stores and forged requests. `docs/security.md` explains each.

mod encryption;
pub(crate) mod mac;
pub(crate) mod proof;

pub use encryption::{Keyring, Unencrypted};

use crate::{
    CookieOptions, Error, Result, http::origin, id::IdKind, interval::MINUTE, options::Carrier, options::Options,
};
use alloc::{string::String, vec::Vec};

/// Chromium signs about six times in ten minutes, and a visitor whose cookie runs out more often would be locked out.
const SHORTEST_DEVICE_COOKIE: i64 = 5 * MINUTE;

/// All four are off by default.
#[derive(Default)]
pub struct Security {
    pub keyring: Keyring,
    pub rotate: i64,
    pub csrf: Option<Csrf>,
    pub device_bound: Option<DeviceBound>,
}

/// What the CSRF check lets through, besides safe requests and those of the site's own origin.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Csrf {
    /// Other origins that may send anything, such as `https://admin.example.com`.
    pub trusted_origins: Vec<String>,
    /// Paths that any origin may post to, such as `/sign-in/callback`. `/hooks/*` covers all that lie under `/hooks/`.
    pub exempt: Vec<String>,
}

/// The settings of Device Bound Session Credentials.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceBound {
    /// Where browsers register and refresh. By default `edgesession-device`, under the cookie's path.
    pub path: Option<String>,
    /// For how many seconds the short-lived cookie lasts. 600 by default, and at least 300.
    pub cookie_lifetime: i64,
}

impl Default for DeviceBound {
    fn default() -> Self {
        Self { path: None, cookie_lifetime: 10 * MINUTE }
    }
}

impl DeviceBound {
    pub(crate) fn path_under(&self, cookie_path: &str) -> String {
        self.path.clone().unwrap_or_else(|| [cookie_path.trim_end_matches('/'), "/edgesession-device"].concat())
    }

    pub(crate) fn check(&self, cookie: &CookieOptions) -> Result<()> {
        let path = self.path_under(&cookie.path);
        let is_under_cookie =
            path.strip_prefix(cookie.path.trim_end_matches('/')).is_some_and(|rest| rest.starts_with('/'));
        Err(Error::config(if self.cookie_lifetime < SHORTEST_DEVICE_COOKIE {
            "deviceBound.cookieLifetime must be 5 minutes or more, since browsers limit how often they sign"
        } else if !origin::is_path(&path) || !is_under_cookie {
            "deviceBound.path must be a path with no query, and lie under cookie.path"
        } else if cookie.domain.is_some() || cookie.partitioned {
            "deviceBound cannot be used with cookie.domain or cookie.partitioned: a browser renews its cookie for one origin"
        } else {
            return Ok(());
        }))
    }
}

impl Security {
    /// Whether an id alone may be too little to open a session.
    pub(crate) fn checks_holders(&self) -> bool {
        self.rotate != 0 || self.device_bound.is_some()
    }

    /// Room for the seal and the notes that these options add to a record.
    pub(crate) fn headroom(&self) -> usize {
        if self.checks_holders() || self.keyring.has_keys() { 1024 } else { 0 }
    }
}

pub(crate) fn check(options: &Options) -> Result<()> {
    let security @ Security { keyring, rotate, csrf, device_bound } = &options.security;
    csrf.as_ref().map_or(Ok(()), Csrf::check)?;
    device_bound.as_ref().map_or(Ok(()), |bound| bound.check(&options.cookie))?;
    Err(Error::config(if options.is_foreign() && (keyring.has_keys() || security.checks_holders()) {
        "encryptionKeys, rotate and deviceBound cannot be used on a store shared with Perl, which knows none of them"
    } else if !keyring.has_keys() && keyring.unencrypted != Unencrypted::Read {
        "unencrypted needs encryptionKeys: check where they are read from"
    } else if (keyring.has_keys() || device_bound.is_some()) && !options.hash_ids {
        "encryptionKeys and deviceBound cannot be used with hashIds: false, where the store's keys are the ids themselves"
    } else if *rotate < 0 {
        "rotate cannot be negative"
    } else if security.checks_holders() && options.grace == 0 {
        "rotate and deviceBound need a grace, for the requests that are on their way when a cookie changes"
    } else if security.checks_holders() && options.id == IdKind::Static {
        "rotate and deviceBound cannot be used with id:static, where the client chooses the id"
    } else if *rotate != 0 && options.from.contains(&Carrier::Query) {
        "rotate cannot be used with ids in the query, which no response can replace"
    } else if device_bound.is_some() && !options.from.contains(&Carrier::Cookie) {
        "deviceBound needs the cookie among from"
    } else if device_bound.is_some() && !options.is_atomic {
        "deviceBound needs an atomic driver to use each challenge only once, and this one (KV, for instance) is not"
    } else {
        return Ok(());
    }))
}
