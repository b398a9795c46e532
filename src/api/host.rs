//! A driver and a platform, as the engine's host.

use super::source::ScopeFinder;
use crate::{
    Driver, Error, ErrorCode, Platform, Result,
    driver::{Append, ListQuery, Page, Swap, Swapped},
    engine::{Config, Encoded, Engine, Host},
};
use alloc::{boxed::Box, string::String, sync::Arc, vec::Vec};
use core::{future::poll_fn, pin::pin, task::Poll};

pub(super) type UpdateFunction = Arc<dyn Fn(Option<&Encoded>) -> Result<Option<Encoded>> + Send + Sync>;
pub(super) type ErrorHandler = Box<dyn Fn(&Error) + Send + Sync>;
pub(super) type IdGenerator = Arc<dyn Fn() -> String + Send + Sync>;

/// What a manager and its sessions have in common.
pub(super) struct Shared<D, P> {
    pub(super) config: Arc<Config>,
    pub(super) driver: D,
    pub(super) platform: P,
    pub(super) on_error: Option<ErrorHandler>,
    pub(super) generate_id: Option<IdGenerator>,
    pub(super) scope_of: Option<ScopeFinder>,
    #[cfg(feature = "secure")]
    pub(super) on_theft: Option<super::security::TheftHandler>,
    #[cfg(feature = "combine")]
    pub(super) queues: Arc<crate::engine::Queues>,
}

pub(super) struct RustHost<'a, D, P> {
    shared: &'a Shared<D, P>,
    functions: &'a [UpdateFunction],
}

impl<D: Driver, P: Platform> Shared<D, P> {
    pub(super) fn engine<'a>(&'a self, functions: &'a [UpdateFunction]) -> Engine<RustHost<'a, D, P>> {
        Engine { config: self.config.clone(), host: RustHost { shared: self, functions } }
    }

    pub(super) fn report(&self, error: &Error) {
        match &self.on_error {
            Some(on_error) => on_error(error),
            None => self.platform.report(error),
        }
    }

    async fn within<T>(&self, millis: u32, event: impl Future<Output = T>) -> Option<T> {
        let mut event = pin!(event);
        // The timer only starts once the event has to be waited for.
        let mut timer = pin!(async { self.platform.sleep(millis).await });
        poll_fn(|context| match event.as_mut().poll(context) {
            Poll::Pending => timer.as_mut().poll(context).map(|()| None),
            ready => ready.map(Some),
        })
        .await
    }

    async fn in_time<T>(&self, call: impl Future<Output = Result<T>>) -> Result<T> {
        let late = || Err(Error::new(ErrorCode::Timeout, "the session store did not answer in time: try again"));
        self.within(self.config.timeout_millis, call).await.unwrap_or_else(late)
    }
}

impl<D: Driver, P: Platform> Host for RustHost<'_, D, P> {
    fn now(&self) -> i64 {
        self.shared.platform.now()
    }

    fn random(&self, bytes: &mut [u8]) -> Result<()> {
        self.shared.platform.random(bytes)
    }

    fn custom_id(&self) -> Result<String> {
        Ok(self.shared.generate_id.as_ref().map(|generate| generate()).unwrap_or_default())
    }

    fn report(&self, error: Error) {
        self.shared.report(&error);
    }

    async fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        self.shared.in_time(self.shared.driver.read(key)).await
    }

    async fn swap(&self, swap: Swap<'_>, then: Option<Append<'_>>) -> Result<Swapped> {
        match then {
            Some(append) => self.shared.in_time(self.shared.driver.swap_then_append(swap, append)).await,
            None => self.shared.in_time(self.shared.driver.swap(swap)).await.map(Swapped::from),
        }
    }

    async fn append(&self, append: Append<'_>) -> Result<bool> {
        self.shared.in_time(self.shared.driver.append(append)).await
    }

    async fn list(&self, query: ListQuery<'_>) -> Result<Page> {
        self.shared.in_time(self.shared.driver.list(query)).await
    }

    async fn sleep(&self, millis: u32) {
        self.shared.platform.sleep(millis).await;
    }

    #[cfg(feature = "combine")]
    fn queues(&self) -> Option<&crate::engine::Queues> {
        // A Worker's request may not wait for another's I/O, and a WASI component serves one call at a time.
        cfg!(not(target_arch = "wasm32")).then_some(&self.shared.queues)
    }

    #[cfg(feature = "combine")]
    async fn wait<T>(&self, event: impl Future<Output = T>, millis: u32) -> Option<T> {
        self.shared.within(millis, event).await
    }

    #[cfg(feature = "secure")]
    async fn verify(&self, key: &[u8], message: &[u8], signature: &[u8]) -> Result<bool> {
        Ok(super::security::is_signed(key, message, signature))
    }

    async fn rerun(&self, function: usize, current: Option<&Encoded>) -> Result<Option<Encoded>> {
        let lost = || Error::new(ErrorCode::Internal, "the function of an update is missing");
        self.functions.get(function).ok_or_else(lost)?(current)
    }
}
