//! Refusing the unsafe requests that another origin has a browser send.

use super::{RequestHead, split};
use crate::{Csrf, Error, ErrorCode, Result, config::Config, text::is_among};
use alloc::string::String;

/// A URL's scheme and host, if it has them, and what follows.
fn parts(url: &str) -> (Option<(&str, &str)>, &str) {
    let Some((scheme, rest)) = url.split_once("://").filter(|_| !url.starts_with('/')) else { return (None, url) };
    let (host, rest) = rest.split_at(rest.bytes().position(|byte| is_among(byte, b"/?#")).unwrap_or(rest.len()));
    (Some((scheme, host)), rest)
}

pub(crate) fn path_of(url: &str) -> &str {
    split(parts(url).1, b"?#").next().filter(|path| !path.is_empty()).unwrap_or("/")
}

/// Whether a browser could send this as a path. It can then stand between quotes in a header or in JSON.
pub(crate) fn is_path(text: &str) -> bool {
    text.starts_with('/')
        && !text.starts_with("//")
        && text.bytes().all(|byte| byte.is_ascii_graphic() && !is_among(byte, b"?#\"\\*"))
}

/// Whether a browser could send this as its Origin.
fn is_origin(text: &str) -> bool {
    let (Some((scheme, host)), "") = parts(text) else { return false };
    let is_name = |name: &str, marks: &[u8]| {
        !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || is_among(byte, marks))
    };
    let has_default_port =
        [("http", ":80"), ("https", ":443")].iter().any(|(of, port)| scheme == *of && host.ends_with(port));
    is_name(scheme, b"+-.") && is_name(host, b"-._:[]") && !has_default_port
}

fn covers(pattern: &str, path: &str) -> bool {
    let Some(folder) = pattern.strip_suffix('*') else { return pattern == path };
    // A proxy that decodes the path could lead out of the folder.
    path.strip_prefix(folder).is_some_and(|rest| !rest.to_ascii_lowercase().replace("%2e", ".").contains(".."))
}

impl Csrf {
    pub(crate) fn check(&self) -> Result<()> {
        let is_pattern =
            |path: &String| is_path(path.strip_suffix('*').filter(|rest| rest.ends_with('/')).unwrap_or(path));
        if let Some(origin) = self.trusted_origins.iter().find(|origin| !is_origin(origin)) {
            let advice =
                "csrf.trustedOrigins takes origins such as https://example.com, with no path, wildcard or default port";
            return Err(Error::config(advice).about(origin));
        }
        let advice = "csrf.exempt takes paths such as /callback or /hooks/*, percent-encoded and with no query";
        self.exempt.iter().find(|path| !is_pattern(path)).map_or(Ok(()), |path| Err(Error::config(advice).about(path)))
    }

    fn allows(&self, request: &dyn RequestHead) -> bool {
        let is_safe = match request.http_method().as_deref() {
            // A WebSocket opens with a GET, and can then do anything.
            Some("GET") => request.header("upgrade").is_none(),
            Some(method) => method == "HEAD" || method == "OPTIONS",
            // Browsers name the origin of every unsafe request.
            None => request.header("origin").is_none(),
        };
        if is_safe {
            return true;
        }
        let site = request.header("sec-fetch-site").filter(|site| !site.is_empty());
        if matches!(site.as_deref(), Some("same-origin" | "none")) {
            return true;
        }
        let (origin, url) = (request.header("origin"), request.url());
        let is_trusted =
            |origin: &String| self.trusted_origins.iter().any(|trusted| trusted.eq_ignore_ascii_case(origin));
        // With neither header it is no browser, and has no visitor's cookie to misuse.
        (site.is_none() && origin.as_ref().is_none_or(|origin| is_own(origin, &url, request)))
            || origin.as_ref().is_some_and(is_trusted)
            || self.exempt.iter().any(|pattern| covers(pattern, path_of(&url)))
    }
}

fn is_own(origin: &str, url: &str, request: &dyn RequestHead) -> bool {
    let (Some((scheme, host)), "") = parts(origin) else { return false };
    let (own_scheme, in_url) = parts(url).0.unwrap_or_default();
    // Some frameworks put a name of their own into the URL.
    let is_own_host =
        [in_url, &request.header("host").unwrap_or_default()].iter().any(|own| host.eq_ignore_ascii_case(own));
    // Behind a proxy an HTTPS site sees plain HTTP, so only the reverse is sure to be another origin.
    !host.is_empty() && is_own_host && (own_scheme != "https" || scheme == "https")
}

/// Fails with `Forbidden` if the `csrf` option refuses the request.
pub fn check_origin(config: &Config, request: &dyn RequestHead) -> Result<()> {
    if config.security.csrf.as_ref().is_none_or(|csrf| csrf.allows(request)) {
        return Ok(());
    }
    Err(Error::new(
        ErrorCode::Forbidden,
        "another origin sent this request, so it was refused: if it is expected, see csrf.trustedOrigins and csrf.exempt",
    ))
}
