//! The time, randomness and timers that the rules get from outside.

use crate::{Error, Result};

/// What sessions need from where they run. With `std`, [`System`] is the default.
pub trait Platform {
    /// Seconds since 1970.
    fn now(&self) -> i64;

    /// Fills `bytes` from a cryptographically secure generator.
    fn random(&self, bytes: &mut [u8]) -> Result<()>;

    /// Waits, between retries and to time a store call that is not ready at once.
    fn sleep(&self, millis: u32) -> impl Future<Output = ()>;

    /// Takes an error that does not fail the request, where the builder was given no `on_error`.
    fn report(&self, error: &Error);
}

/// The operating system's clock and randomness. It needs no particular async runtime, and reports to standard error.
#[derive(Clone, Copy, Debug, Default)]
pub struct System;

// In a Worker, the `cloudflare` module does this.
#[cfg(all(feature = "std", not(all(feature = "cloudflare", target_arch = "wasm32"))))]
impl Platform for System {
    fn now(&self) -> i64 {
        std::time::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs().cast_signed())
    }

    fn random(&self, bytes: &mut [u8]) -> Result<()> {
        getrandom::fill(bytes)
            .map_err(|cause| Error::caused(crate::ErrorCode::Internal, "the system gave no randomness", cause))
    }

    fn sleep(&self, millis: u32) -> impl Future<Output = ()> {
        futures_timer::Delay::new(core::time::Duration::from_millis(millis.into()))
    }

    fn report(&self, error: &Error) {
        match error.cause() {
            Some(cause) => std::eprintln!("edgesession: {error}: {cause}"),
            None => std::eprintln!("edgesession: {error}"),
        }
    }
}
