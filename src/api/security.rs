//! The options against stolen cookies, stolen stores and forged requests.

use super::{Builder, Session, Sessions};
use crate::{Csrf, Driver, Interval, Platform, Reply, RequestHead, Result, Theft, Unencrypted, engine::Interception};
use alloc::sync::Arc;

pub(super) type TheftHandler = Arc<dyn Fn(&Theft) + Send + Sync>;

impl<D: Driver, P> Builder<D, P> {
    /// Encrypts records with the first key, and opens them with any. Each is 32 bytes as 64 hex digits.
    pub fn encryption_keys(self, keys: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.try_set(|options| options.security.keyring.set_keys(keys))
    }

    /// What becomes of records that are not encrypted. By default they are read, and encrypted by their next write.
    pub fn unencrypted(self, unencrypted: Unencrypted) -> Self {
        self.set(|options| options.security.keyring.unencrypted = unencrypted)
    }

    /// Gives the client a new token this often, and ends a session whose former token comes back after the grace.
    pub fn rotate(self, time: impl Interval) -> Self {
        self.set_time("rotate", time, |options, seconds| options.security.rotate = seconds)
    }

    /// Is told of each session that `rotate` has ended because two clients held it.
    pub fn on_theft(mut self, handler: impl Fn(&Theft) + Send + Sync + 'static) -> Self {
        self.on_theft = Some(Arc::new(handler));
        self
    }

    /// Refuses unsafe requests from other origins, before any store call: `open` and `load` fail with `Forbidden`.
    pub fn csrf(self, csrf: Csrf) -> Self {
        self.set(|options| options.security.csrf = Some(csrf))
    }

    /// Binds each sign-in to the browser's device, where the browser can do that. [`Sessions::intercept`] answers its
    /// requests.
    #[cfg(feature = "device-bound")]
    pub fn device_bound(self, settings: crate::DeviceBound) -> Self {
        self.set(|options| options.security.device_bound = Some(settings))
    }
}

impl<D: Driver, P: Platform> Sessions<D, P> {
    /// The response to a request that is not the application's to answer: one that `csrf` refuses, or a device's
    /// registration or refresh. Any other costs no store call. Call it before routing, unless the tower layer does.
    ///
    /// ```
    /// # use edgesession::{Csrf, Sessions, driver::Memory};
    /// # pollster::block_on(async {
    /// let sessions = Sessions::builder(Memory::new()).csrf(Csrf::default()).build()?;
    /// let request = http::Request::post("/transfer").header("sec-fetch-site", "cross-site").body(()).unwrap();
    /// let reply = sessions.intercept(&request).await?.unwrap();
    /// assert_eq!(reply.into_http::<String>()?.status(), 403);
    /// # Ok::<(), edgesession::Error>(()) }).unwrap();
    /// ```
    pub fn intercept<'s>(
        &'s self,
        request: &dyn RequestHead,
    ) -> impl Future<Output = Result<Option<Reply>>> + use<'s, D, P> {
        let interception = self.interception(request);
        async {
            let Some(interception) = interception? else { return Ok(None) };
            self.shared.engine(&[]).answer(interception).await.map(Some)
        }
    }

    pub(super) fn interception(&self, request: &dyn RequestHead) -> Result<Option<Interception>> {
        let scope = || self.shared.scope_of.as_ref().map(|scope_of| scope_of(request)).unwrap_or_default();
        Interception::of(&self.shared.config, request, scope)
    }
}

impl<D: Driver, P: Platform> Session<D, P> {
    /// The session that this request has ended, by presenting a token that `rotate` had replaced.
    pub fn theft(&self) -> Option<&Theft> {
        self.state.theft()
    }
}

#[cfg(feature = "device-bound")]
pub(super) fn is_signed(key: &[u8], message: &[u8], signature: &[u8]) -> bool {
    use p256::ecdsa::{Signature, VerifyingKey, signature::Verifier};
    let verify = || VerifyingKey::from_sec1_bytes(key)?.verify(message, &Signature::from_slice(signature)?);
    verify().is_ok()
}

/// Without that feature the builder cannot turn binding on, so nothing asks.
#[cfg(not(feature = "device-bound"))]
pub(super) fn is_signed(_: &[u8], _: &[u8], _: &[u8]) -> bool {
    false
}
