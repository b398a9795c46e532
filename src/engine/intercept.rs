//! The requests that are answered here and never reach the application: those that the `csrf` option refuses, and a
//! browser's registration and refresh of Device Bound Session Credentials.

use super::{
    Client, Engine, Host,
    backoff::Backoff,
    binding::{self, Binding},
    cell::Stored,
};
use crate::{
    CookieOptions, CookieScope, RequestHead, Result, Value,
    config::{Config, SESSION_PREFIX},
    hex,
    http::{
        origin::{check_origin, path_of},
        request::is_plain_loopback,
    },
    record::Record,
    security::proof::Proof,
    text::split,
};
use alloc::{boxed::Box, string::String, vec, vec::Vec};

const HANDLE_FIELD: &str = "?handle=";

/// A whole response, to send as it is.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply {
    /// Its status code.
    pub status: u16,
    /// Its headers, whose names are in lower case.
    pub headers: Vec<(String, String)>,
    /// Its body.
    pub body: String,
}

impl core::fmt::Debug for Reply {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        // The headers may hold a cookie.
        f.debug_struct("Reply").field("status", &self.status).finish_non_exhaustive()
    }
}

impl Reply {
    fn new(status: u16, content_type: &str, body: String) -> Self {
        Self { status, headers: Vec::new(), body }.with("content-type", content_type).with("cache-control", "no-store")
    }

    fn text(status: u16, text: &str) -> Self {
        Self::new(status, "text/plain", [text, "\n"].concat())
    }

    fn json(config: &Config, body: &Value) -> Self {
        Self::new(200, "application/json", (config.json.write)(body))
    }

    fn with(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }
}

/// A request that is not the application's to answer.
pub enum Interception {
    /// Another origin sent it.
    Refusal(Reply),
    /// It is about a device's key.
    Device(Box<DeviceRequest>),
}

/// What is needed of a registration or a refresh.
pub struct DeviceRequest {
    client: Client,
    /// The binding to refresh; `None` in a registration.
    identifier: Option<String>,
    proof: Option<String>,
    /// Where the session was at the last refresh. When another site's link sets one off, it has no cookie.
    last_key: Option<String>,
    path: String,
    cookie: CookieOptions,
    cookie_lifetime: i64,
    is_plain_loopback: bool,
}

impl Interception {
    /// `None` for a request that goes on to the application. It takes no store call to tell.
    pub fn of(config: &Config, request: &dyn RequestHead, scope: impl FnOnce() -> CookieScope) -> Result<Option<Self>> {
        // The specification has these in quotes, and Chromium sends them bare.
        let item = |name| Some(String::from(split(&request.header(name)?, b";").next()?.trim_matches('"')));
        if let Some(bound) = &config.security.device_bound
            && request.http_method().is_some_and(|method| method == "POST")
            && let (identifier, proof) = (item("sec-secure-session-id"), item("secure-session-response"))
            // So the path can be that of one of the application's routes.
            && (identifier.is_some() || proof.is_some())
        {
            let scope = scope();
            let cookie = config.cookie.within(&scope);
            let path = bound.path_under(&cookie.path);
            let url = request.url();
            if path_of(&url) == path {
                return Ok(Some(Self::Device(Box::new(DeviceRequest {
                    client: Client::of_request(config, request)?.within(config, scope)?,
                    identifier,
                    proof,
                    last_key: url
                        .split_once(HANDLE_FIELD)
                        .filter(|(_, handle)| hex::is_hex(handle, 64))
                        .map(|(_, handle)| [SESSION_PREFIX, handle].concat()),
                    path,
                    cookie,
                    cookie_lifetime: bound.cookie_lifetime,
                    is_plain_loopback: is_plain_loopback(request),
                }))));
            }
        }
        let refusal = |_| Self::Refusal(Reply::text(403, "Another origin sent this request, so it was refused."));
        Ok(check_origin(config, request).err().map(refusal))
    }
}

fn object<const N: usize>(members: [(&str, Value); N]) -> Value {
    Value::Object(members.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

fn bad_proof() -> Reply {
    Reply::text(400, "The proof of the device's key was not accepted.")
}

impl<H: Host> Engine<H> {
    /// The response to an intercepted request. It moves no access time.
    pub async fn answer(&self, interception: Interception) -> Result<Reply> {
        let request = match interception {
            Interception::Refusal(reply) => return Ok(reply),
            Interception::Device(request) => request,
        };
        let proof = match request.proof.as_ref().map(|token| Proof::parse(token, self.config.json)) {
            Some(None) => return Ok(bad_proof()),
            proof => proof.flatten(),
        };
        let mut backoff = Backoff::default();
        loop {
            let accepted = match &request.identifier {
                Some(identifier) => self.refresh(&request, identifier, proof.as_ref()).await?,
                None => self.register(&request, proof.as_ref()).await?,
            };
            let (stored, binding) = match accepted {
                Ok(accepted) => accepted,
                Err(reply) => return Ok(reply),
            };
            let mut record = stored.record.clone();
            binding.note_in(&mut record);
            if self.rewrite(&stored, record).await?.is_some() {
                return Ok(self.instructions(&request, &stored, &binding));
            }
            self.back_off(&mut backoff, stored.expected()).await?;
        }
    }

    /// The first live session that the request leads to and that `is_wanted`. It may have got a new id since.
    async fn session_for(
        &self,
        request: &DeviceRequest,
        is_wanted: impl Fn(&Record) -> bool,
    ) -> Result<Option<Stored>> {
        let mut keys: Vec<_> = request.client.claims.iter().map(|claim| self.config.key_of(&claim.id)).collect();
        keys.extend(request.last_key.clone());
        for key in keys {
            match self.follow(&key, |marker| marker.replaced_at.is_some()).await? {
                Some(stored) if self.is_live(&stored) && is_wanted(&stored.record) => return Ok(Some(stored)),
                _ => {}
            }
        }
        Ok(None)
    }

    async fn register(
        &self,
        request: &DeviceRequest,
        proof: Option<&Proof>,
    ) -> Result<Result<(Stored, Binding), Reply>> {
        let Some(proof @ Proof { key: Some(key), .. }) = proof else { return Ok(Err(bad_proof())) };
        let now = self.host.now();
        Ok(match self.session_for(request, |record| binding::is_invited(record, &proof.challenge, now)).await? {
            Some(stored) if self.host.verify(key, &proof.message, &proof.signature).await? => {
                Ok((stored, Binding::new(self.random()?, self.random()?, key.clone(), now)))
            }
            _ => Err(bad_proof()),
        })
    }

    async fn refresh(
        &self,
        request: &DeviceRequest,
        identifier: &str,
        proof: Option<&Proof>,
    ) -> Result<Result<(Stored, Binding), Reply>> {
        let is_bound = |record: &Record| Binding::of(record).is_some_and(|binding| binding.identifier() == identifier);
        let found = self.session_for(request, is_bound).await?;
        let Some((mut binding, stored)) = found.and_then(|stored| Some((Binding::of(&stored.record)?, stored))) else {
            return Ok(Err(Reply::json(&self.config, &object([("continue", false.into())]))));
        };
        let now = self.host.now();
        let Some(proof) = proof.filter(|proof| binding.awaits(&stored.record, &proof.challenge, now)) else {
            let field = ["\"", &binding.challenge(&stored.record, now), "\";id=\"", identifier, "\""].concat();
            return Ok(Err(Reply::text(403, "Sign the challenge.").with("secure-session-challenge", &field)));
        };
        if !self.host.verify(&binding.key, &proof.message, &proof.signature).await? {
            return Ok(Err(bad_proof()));
        }
        binding.refreshes = binding.refreshes.wrapping_add(1);
        Ok(Ok((stored, binding)))
    }

    /// Gives the browser the short-lived cookie, and says how to renew it.
    fn instructions(&self, request: &DeviceRequest, stored: &Stored, binding: &Binding) -> Reply {
        let (name, lifetime) = (binding.cookie_name(&self.config), request.cookie_lifetime);
        let field = |value: &str, max_age| request.cookie.format(&name, value, max_age, request.is_plain_loopback);
        let blank = field("", None);
        let attributes = blank.split_once("; ").map(|(_, attributes)| attributes);
        let credential =
            object([("type", "cookie".into()), ("name", name.as_str().into()), ("attributes", attributes.into())]);
        let body = object([
            ("session_identifier", binding.identifier().into()),
            ("refresh_url", [&request.path, HANDLE_FIELD, self.config.name_in(&stored.key)].concat().into()),
            ("scope", object([("include_site", false.into())])),
            ("credentials", Value::List(vec![credential])),
            // Otherwise a visitor who follows a link from another site would arrive signed out.
            ("allowed_refresh_initiators", Value::List(vec!["*".into()])),
        ]);
        let cookie = field(&binding.cookie(self.host.now().saturating_add(lifetime)), Some(lifetime));
        Reply::json(&self.config, &body).with("set-cookie", &cookie)
    }
}
