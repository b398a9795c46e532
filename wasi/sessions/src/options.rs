//! Settings, kept until there is a store to build a manager on.

use crate::{bindings::edgesession::session::store::Connection, wit};
use edgesession::{Carrier, CookieOptions, Csrf, DeviceBound, SameSite, Unencrypted};
use std::cell::{Cell, RefCell};

type Builder = edgesession::Builder<Connection>;
type Step = Box<dyn Fn(Builder) -> Builder>;

#[derive(Default)]
pub(crate) struct Options {
    steps: RefCell<Vec<Step>>,
    cookie: RefCell<CookieOptions>,
    carriers: RefCell<Option<Vec<Carrier>>>,
    has_bearer: Cell<bool>,
}

impl Options {
    pub(crate) fn apply(&self, builder: Builder) -> Builder {
        let mut carriers = self.carriers.borrow().clone().unwrap_or_else(|| vec![Carrier::Cookie]);
        carriers.extend(self.has_bearer.get().then_some(Carrier::Bearer));
        let builder = builder.cookie(self.cookie.borrow().clone()).from(carriers);
        self.steps.borrow().iter().fold(builder, |builder, step| step(builder))
    }

    fn add<T: Clone + 'static>(&self, set: fn(Builder, T) -> Builder, value: T) {
        self.steps.borrow_mut().push(Box::new(move |builder| set(builder, value.clone())));
    }
}

impl wit::GuestOptions for Options {
    fn new() -> Self {
        Self::default()
    }

    fn name(&self, name: String) {
        self.add(Builder::name, name);
    }

    fn expire(&self, time: String) {
        self.add(Builder::expire, time);
    }

    fn lifetime(&self, time: String) {
        self.add(Builder::lifetime, time);
    }

    fn abandon_after(&self, time: String) {
        self.add(Builder::abandon_after, time);
    }

    fn keep_expired(&self, time: String) {
        self.add(Builder::keep_expired, time);
    }

    fn touch(&self, time: String) {
        self.add(Builder::touch, time);
    }

    fn grace(&self, time: String) {
        self.add(Builder::grace, time);
    }

    fn carriers(&self, carriers: Vec<wit::Carrier>) {
        let carriers = carriers.into_iter().map(|carrier| match carrier {
            wit::Carrier::Cookie => Carrier::Cookie,
            wit::Carrier::Header => Carrier::Header,
            wit::Carrier::Query => Carrier::Query,
        });
        self.carriers.replace(Some(carriers.collect()));
    }

    fn bearer(&self, enabled: bool) {
        self.has_bearer.set(enabled);
    }

    fn secrets(&self, secrets: Vec<Vec<u8>>) {
        self.add(Builder::secrets, secrets);
    }

    fn hash_ids(&self, enabled: bool) {
        self.add(Builder::hash_ids, enabled);
    }

    fn ip_match(&self, enabled: bool) {
        self.add(Builder::ip_match, enabled);
    }

    fn allow_guessable_ids(&self, enabled: bool) {
        self.add(Builder::allow_guessable_ids, enabled);
    }

    fn encryption_keys(&self, keys: Vec<String>) {
        self.add(Builder::encryption_keys, keys);
    }

    fn unencrypted(&self, choice: wit::Unencrypted) {
        let choice = match choice {
            wit::Unencrypted::Write => Unencrypted::Write,
            wit::Unencrypted::Read => Unencrypted::Read,
            wit::Unencrypted::Refuse => Unencrypted::Refuse,
        };
        self.add(Builder::unencrypted, choice);
    }

    fn rotate(&self, time: String) {
        self.add(Builder::rotate, time);
    }

    fn csrf(&self, trusted_origins: Vec<String>, exempt: Vec<String>) {
        self.add(Builder::csrf, Csrf { trusted_origins, exempt });
    }

    fn device_bound(&self, path: Option<String>, cookie_seconds: Option<u32>) {
        let cookie_lifetime = cookie_seconds.map_or(DeviceBound::default().cookie_lifetime, i64::from);
        self.add(Builder::device_bound, DeviceBound { path, cookie_lifetime });
    }

    fn cookie_path(&self, path: String) {
        self.cookie.borrow_mut().path = path;
    }

    fn cookie_domain(&self, domain: String) {
        self.cookie.borrow_mut().domain = Some(domain);
    }

    fn cookie_http_only(&self, enabled: bool) {
        self.cookie.borrow_mut().http_only = enabled;
    }

    fn cookie_secure(&self, enabled: bool) {
        self.cookie.borrow_mut().secure = Some(enabled);
    }

    fn cookie_same_site(&self, same_site: wit::SameSite) {
        self.cookie.borrow_mut().same_site = match same_site {
            wit::SameSite::Strict => SameSite::Strict,
            wit::SameSite::Lax => SameSite::Lax,
            wit::SameSite::None => SameSite::None,
        };
    }

    fn cookie_partitioned(&self, enabled: bool) {
        self.cookie.borrow_mut().partitioned = enabled;
    }

    fn cookie_persistent(&self, enabled: bool) {
        self.cookie.borrow_mut().persistent = Some(enabled);
    }

    fn cookie_exact(&self, enabled: bool) {
        self.add(Builder::exact_cookie, enabled);
    }
}
