//! Choosing a manager's options.

use super::{
    Sessions,
    host::{ErrorHandler, IdGenerator, Shared},
    source::ScopeFinder,
};
use crate::{
    Carrier, CookieOptions, CookieScope, Counter, Driver, Dsn, Error, ErrorCode, Interval, Platform, RequestHead,
    Result, Serializer, System,
    engine::{Config, IdKind, JsonText, Native, Options},
};
use alloc::{boxed::Box, string::String, sync::Arc, vec::Vec};
use core::time::Duration;

/// The options of a manager. [`build`](Self::build) reports the first that cannot work.
///
/// ```
/// use edgesession::{CookieOptions, SameSite, Sessions, driver::Memory};
///
/// let sessions = Sessions::builder(Memory::new())
///     .expire("30m")
///     .lifetime("8h")
///     .name("__Host-session")
///     .cookie(CookieOptions { same_site: SameSite::Strict, ..Default::default() })
///     .build()?;
/// # Ok::<(), edgesession::Error>(())
/// ```
#[must_use]
pub struct Builder<D, P = System> {
    driver: D,
    platform: P,
    options: Result<Options>,
    on_error: Option<ErrorHandler>,
    generate_id: Option<IdGenerator>,
    scope_of: Option<ScopeFinder>,
    #[cfg(feature = "secure")]
    pub(super) on_theft: Option<super::security::TheftHandler>,
}

impl<D: Driver> Builder<D> {
    pub(super) fn new(driver: D) -> Self {
        let options = Options {
            is_atomic: driver.is_atomic(),
            operation_limit: driver.operation_limit(),
            ..Options::new(JsonText::SERDE)
        };
        Self {
            driver,
            platform: System,
            options: Ok(options),
            on_error: None,
            generate_id: None,
            scope_of: None,
            #[cfg(feature = "secure")]
            on_theft: None,
        }
    }
}

impl<D: Driver, P> Builder<D, P> {
    pub(super) fn try_set(mut self, set: impl FnOnce(&mut Options) -> Result<()>) -> Self {
        self.options = self.options.and_then(|mut options| set(&mut options).map(|()| options));
        self
    }

    pub(super) fn set(mut self, set: impl FnOnce(&mut Options)) -> Self {
        if let Ok(options) = &mut self.options {
            set(options);
        }
        self
    }

    pub(super) fn set_time(self, name: &str, time: impl Interval, set: impl FnOnce(&mut Options, i64)) -> Self {
        let seconds = time.seconds().map_err(|error| error.recoded(ErrorCode::Config).about(name));
        self.try_set(|options| seconds.map(|seconds| set(options, seconds)))
    }

    /// Where the time, randomness and timers come from. Needed without `std`, and for a fake clock in tests.
    pub fn platform<Q: Platform>(self, platform: Q) -> Builder<D, Q> {
        let Self { driver, options, on_error, generate_id, scope_of, .. } = self;
        Builder {
            driver,
            platform,
            options,
            on_error,
            generate_id,
            scope_of,
            #[cfg(feature = "secure")]
            on_theft: self.on_theft,
        }
    }

    /// Takes the serializer and the kind of id from a DSN. Its driver is not looked at: see `Sessions::from_dsn`.
    pub fn dsn(mut self, dsn: &Dsn) -> Self {
        if let Some(name) = &dsn.serializer {
            self = self.serializer(name);
        }
        match &dsn.id {
            Some(name) => self.id(name),
            None => self,
        }
    }

    /// `"postcard"` (the default) or `"json"`. Records that the other wrote stay readable.
    pub fn serializer(self, name: &str) -> Self {
        self.try_set(|options| Native::named(name, options.json).map(|layout| options.layout = Box::new(layout)))
    }

    /// Writes records with a serializer of your own.
    pub fn custom_serializer(self, serializer: impl Serializer + 'static) -> Self {
        self.try_set(|options| {
            Native::custom(Box::new(serializer), options.json).map(|layout| options.layout = Box::new(layout))
        })
    }

    /// Stores records as another application does.
    #[doc(hidden)]
    #[cfg(feature = "perl")]
    pub fn layout(self, layout: impl crate::engine::Layout + 'static) -> Self {
        self.set(|options| options.layout = Box::new(layout))
    }

    /// `"random"` (the default; also `"md5"`), `"incr"` or `"static"`.
    pub fn id(self, kind: &str) -> Self {
        self.try_set(|options| IdKind::named(kind).map(|kind| options.id = kind))
    }

    /// Makes ids with a function. They must be unguessable, and 1 to 128 letters, digits, `-` or `_`.
    pub fn custom_id(mut self, generate: impl Fn() -> String + Send + Sync + 'static) -> Self {
        self.generate_id = Some(Arc::new(generate));
        self.set(|options| options.id = IdKind::Custom)
    }

    /// The counter of `incr` ids.
    pub fn counter(self, counter: Counter) -> Self {
        self.set(|options| options.counter = counter)
    }

    /// The name of the cookie, header or query field. `CGISESSID` by default.
    pub fn name(self, name: impl Into<String>) -> Self {
        self.set(|options| options.name = name.into())
    }

    /// The idle limit that new sessions start with.
    pub fn expire(self, time: impl Interval) -> Self {
        self.set_time("expire", time, |options, seconds| options.expire = seconds)
    }

    /// The limit from creation or login that new sessions start with.
    pub fn lifetime(self, time: impl Interval) -> Self {
        self.set_time("lifetime", time, |options, seconds| options.lifetime = seconds)
    }

    /// The idle limit of a session that has no limit. 30 days by default; 0 keeps it for ever.
    pub fn abandon_after(self, time: impl Interval) -> Self {
        self.set_time("abandon_after", time, |options, seconds| options.abandon_after = seconds)
    }

    /// How long the store keeps an expired record, so that `is_expired` can be told. An hour by default.
    pub fn keep_expired(self, time: impl Interval) -> Self {
        self.set_time("keep_expired", time, |options, seconds| options.keep_expired = seconds)
    }

    /// How often at most a read moves the stored access time. By default a twentieth of the session's shortest idle
    /// limit, and at most an hour.
    pub fn touch(self, time: impl Interval) -> Self {
        self.set_time("touch", time, |options, seconds| options.touch = Some(seconds))
    }

    /// The cookie's attributes.
    pub fn cookie(self, cookie: CookieOptions) -> Self {
        self.set(|options| options.cookie = cookie)
    }

    /// The cookie's path and domain for each request, where one application is served under several. A scope that
    /// cannot work fails that request.
    pub fn cookie_scope(mut self, of: impl Fn(&dyn RequestHead) -> CookieScope + Send + Sync + 'static) -> Self {
        self.scope_of = Some(Arc::new(of));
        self
    }

    /// Ends the cookie at the session's deadline, and sends it whenever that moves. By default the cookie outlives the
    /// idle limit, so that a lost response signs nobody out.
    pub fn exact_cookie(self, is_exact: bool) -> Self {
        self.set(|options| options.exact_cookie = is_exact)
    }

    /// For how long after an id was replaced a second click on "Sign in" succeeds, and no other request with that id
    /// replaces the cookie. 30 seconds by default, and at most an hour; 0 turns it off.
    pub fn grace(self, time: impl Interval) -> Self {
        self.set_time("grace", time, |options, seconds| options.grace = seconds)
    }

    /// Where requests may present an id, in order. Only the cookie by default.
    pub fn from(self, carriers: impl IntoIterator<Item = Carrier>) -> Self {
        self.set(|options| options.from = carriers.into_iter().collect())
    }

    /// Signs ids with the first secret and accepts any, so that a forged id costs no store call.
    pub fn secrets(self, secrets: impl IntoIterator<Item = impl Into<Vec<u8>>>) -> Self {
        self.try_set(|options| {
            options.secrets = secrets.into_iter().map(Into::into).collect();
            let is_empty = options.secrets.is_empty();
            if is_empty {
                Err(Error::config("secrets is an empty list: check where they are read from"))
            } else {
                Ok(())
            }
        })
    }

    /// Whether the store sees only a hash of each id. True by default.
    pub fn hash_ids(self, hash_ids: bool) -> Self {
        self.set(|options| options.hash_ids = hash_ids)
    }

    /// Ends a session that is presented from another address than the one that created it.
    pub fn ip_match(self, ip_match: bool) -> Self {
        self.set(|options| options.ip_match = ip_match)
    }

    /// Reads `incr` and `static` ids from requests although they are not signed.
    pub fn allow_guessable_ids(self, allow: bool) -> Self {
        self.set(|options| options.allow_guessable_ids = allow)
    }

    /// How long a store call may take. 5 seconds by default. It cannot interrupt a driver that blocks its thread.
    pub fn timeout(self, timeout: Duration) -> Self {
        self.set(|options| options.timeout_millis = u32::try_from(timeout.as_millis()).unwrap_or(u32::MAX))
    }

    /// Takes the errors that do not fail a request, such as a failed touch or a damaged record.
    pub fn on_error(mut self, handler: impl Fn(&Error) + Send + Sync + 'static) -> Self {
        self.on_error = Some(Box::new(handler));
        self
    }
}

impl<D: Driver, P: Platform> Builder<D, P> {
    /// The manager. Building it does no I/O and draws no randomness.
    pub fn build(self) -> Result<Sessions<D, P>> {
        let Self { driver, platform, options, on_error, generate_id, scope_of, .. } = self;
        let config = Arc::new(Config::new(options?)?);
        Ok(Sessions {
            shared: Arc::new(Shared {
                config,
                driver,
                platform,
                on_error,
                generate_id,
                scope_of,
                #[cfg(feature = "secure")]
                on_theft: self.on_theft,
                #[cfg(feature = "combine")]
                queues: Default::default(),
            }),
        })
    }
}
