//! A manager without its types, so that a handler's session has no type parameters.

use super::{SendDriver, SendPlatform, Sent};
use crate::{
    Driver, Error, Platform, Result, Sessions,
    api::host::Shared,
    driver::{Append, ListQuery, Page, Swap, Swapped},
};
use alloc::{sync::Arc, vec::Vec};

/// The driver and the platform of the manager that a layer was given.
#[derive(Clone)]
pub struct Erased(Arc<dyn Original>);

/// A layer's manager. Its type is the same for every store, and its futures are `Send`.
pub type AnySessions = Sessions<Erased, Erased>;
pub(super) type AnySession = crate::Session<Erased, Erased>;

trait Original: Send + Sync {
    fn is_atomic(&self) -> bool;
    fn read<'a>(&'a self, key: &'a str) -> Sent<'a, Result<Option<Vec<u8>>>>;
    fn swap<'a>(&'a self, swap: Swap<'a>, then: Option<Append<'a>>) -> Sent<'a, Result<Swapped>>;
    fn append<'a>(&'a self, append: Append<'a>) -> Sent<'a, Result<bool>>;
    fn list<'a>(&'a self, query: ListQuery<'a>) -> Sent<'a, Result<Page>>;
    fn now(&self) -> i64;
    fn random(&self, bytes: &mut [u8]) -> Result<()>;
    fn sleep(&self, millis: u32) -> Sent<'_, ()>;
    fn report(&self, error: &Error);
}

pub(super) fn erase<D: SendDriver, P: SendPlatform>(Sessions { shared }: Sessions<D, P>) -> AnySessions {
    let original = Erased(shared.clone());
    let shared = Shared {
        config: shared.config.clone(),
        driver: original.clone(),
        platform: original,
        on_error: None,
        generate_id: shared.generate_id.clone(),
        scope_of: shared.scope_of.clone(),
        #[cfg(feature = "secure")]
        on_theft: shared.on_theft.clone(),
        queues: shared.queues.clone(),
    };
    Sessions { shared: Arc::new(shared) }
}

impl<D: SendDriver, P: SendPlatform> Original for Shared<D, P> {
    fn is_atomic(&self) -> bool {
        self.driver.is_atomic()
    }

    fn read<'a>(&'a self, key: &'a str) -> Sent<'a, Result<Option<Vec<u8>>>> {
        self.driver.send_read(key)
    }

    fn swap<'a>(&'a self, swap: Swap<'a>, then: Option<Append<'a>>) -> Sent<'a, Result<Swapped>> {
        self.driver.send_swap(swap, then)
    }

    fn append<'a>(&'a self, append: Append<'a>) -> Sent<'a, Result<bool>> {
        self.driver.send_append(append)
    }

    fn list<'a>(&'a self, query: ListQuery<'a>) -> Sent<'a, Result<Page>> {
        self.driver.send_list(query)
    }

    fn now(&self) -> i64 {
        self.platform.now()
    }

    fn random(&self, bytes: &mut [u8]) -> Result<()> {
        self.platform.random(bytes)
    }

    fn sleep(&self, millis: u32) -> Sent<'_, ()> {
        self.platform.send_sleep(millis)
    }

    fn report(&self, error: &Error) {
        Shared::report(self, error);
    }
}

impl Driver for Erased {
    fn is_atomic(&self) -> bool {
        self.0.is_atomic()
    }

    async fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        self.0.read(key).await
    }

    async fn swap(&self, swap: Swap<'_>) -> Result<bool> {
        Ok(self.0.swap(swap, None).await? != Swapped::Refused)
    }

    async fn list(&self, query: ListQuery<'_>) -> Result<Page> {
        self.0.list(query).await
    }

    async fn append(&self, append: Append<'_>) -> Result<bool> {
        self.0.append(append).await
    }

    async fn swap_then_append(&self, swap: Swap<'_>, append: Append<'_>) -> Result<Swapped> {
        self.0.swap(swap, Some(append)).await
    }
}

impl Platform for Erased {
    fn now(&self) -> i64 {
        self.0.now()
    }

    fn random(&self, bytes: &mut [u8]) -> Result<()> {
        self.0.random(bytes)
    }

    fn sleep(&self, millis: u32) -> impl Future<Output = ()> {
        self.0.sleep(millis)
    }

    fn report(&self, error: &Error) {
        self.0.report(error);
    }
}
