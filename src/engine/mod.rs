//! Every session rule, for any host.
//!
//! A [`State`] is one request's view of a session, and changes without I/O. An [`Engine`] runs the store calls that
//! load and save it. Both get the time, randomness and the store from a [`Host`], so the same answers always lead to
//! the same calls.
//!
//! This is what the Rust API and the npm package are built on. It is not a stable interface.

#[cfg(feature = "secure")]
mod admission;
mod backoff;
#[cfg(feature = "secure")]
mod binding;
mod cell;
mod change;
mod client;
#[cfg(feature = "combine")]
mod combine;
mod commit;
mod cookie;
#[cfg(feature = "copies")]
mod copy;
mod edit;
mod flush;
mod ids;
mod index;
#[cfg(feature = "secure")]
mod intercept;
mod join;
mod key_list;
mod lifecycle;
mod load;
mod logout;
mod marker;
mod merge;
mod overlap;
#[cfg(feature = "combine")]
mod queue;
mod renewal;
#[cfg(feature = "secure")]
mod reseal;
#[cfg(feature = "secure")]
mod rotation;
mod scan;
mod session;
mod sibling;
mod snapshot;
mod state;
mod transfer;
mod users;

pub use crate::{
    config::Config,
    http::{join_fields, request::is_plain_loopback},
    id::IdKind,
    options::Options,
    record::Record,
    serializer::{JsonText, Layout, Native},
    table::Table,
    text::parse_decimal,
    value::Encoded,
};
pub use client::Client;
pub use commit::Needs;
pub use ids::Fresh;
pub(crate) use overlap::Mark;
#[cfg(feature = "combine")]
pub use queue::Queues;
pub use scan::Scan;
pub use state::State;
pub use transfer::{Export, Import, identify, locate};
pub use users::Device;
#[cfg(feature = "secure")]
pub use {
    crate::{http::origin::check_origin, security::Keyring},
    admission::Theft,
    intercept::{Interception, Reply},
};

use crate::{
    Error, Result,
    driver::{Append, ListQuery, Page, Swap, Swapped},
};
use alloc::{string::String, sync::Arc, vec::Vec};

/// Everything that the rules need from outside.
pub trait Host {
    /// Seconds since 1970.
    fn now(&self) -> i64;

    /// Fills `bytes` from a cryptographically secure generator.
    fn random(&self, bytes: &mut [u8]) -> Result<()>;

    /// Calls the user's id generator.
    fn custom_id(&self) -> Result<String>;

    /// Takes an error that does not fail the request.
    fn report(&self, error: Error);

    /// See [`Driver::read`](crate::Driver::read).
    fn read(&self, key: &str) -> impl Future<Output = Result<Option<Vec<u8>>>>;

    /// See [`Driver::swap`](crate::Driver::swap) and [`Driver::swap_then_append`](crate::Driver::swap_then_append).
    fn swap(&self, swap: Swap<'_>, then: Option<Append<'_>>) -> impl Future<Output = Result<Swapped>>;

    /// See [`Driver::append`](crate::Driver::append).
    fn append(&self, append: Append<'_>) -> impl Future<Output = Result<bool>>;

    /// See [`Driver::list`](crate::Driver::list).
    fn list(&self, query: ListQuery<'_>) -> impl Future<Output = Result<Page>>;

    /// Waits.
    fn sleep(&self, millis: u32) -> impl Future<Output = ()>;

    /// Where flushes meet, if one request may wait for another's store call.
    #[cfg(feature = "combine")]
    fn queues(&self) -> Option<&Queues>;

    /// Waits for another request, but no longer than so many milliseconds.
    #[cfg(feature = "combine")]
    fn wait<T>(&self, event: impl Future<Output = T>, millis: u32) -> impl Future<Output = Option<T>>;

    /// Whether `signature` is that of the P-256 `key`, an uncompressed point, on the SHA-256 of `message`.
    #[cfg(feature = "secure")]
    fn verify(&self, key: &[u8], message: &[u8], signature: &[u8]) -> impl Future<Output = Result<bool>>;

    /// Runs the function of an earlier `update` on another value.
    fn rerun(&self, function: usize, current: Option<&Encoded>) -> impl Future<Output = Result<Option<Encoded>>>;
}

/// The rules that need a host.
pub struct Engine<H> {
    /// The manager's settings.
    pub config: Arc<Config>,
    /// The world.
    pub host: H,
}

impl<H: Host> Engine<H> {
    fn random<const N: usize>(&self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.host.random(&mut bytes)?;
        Ok(bytes)
    }
}
