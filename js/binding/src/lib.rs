//! The wasm module inside the npm package: the engine as three classes, whose declarations wasm-bindgen generates.
//!
//! A `Manager` is a set of options, a `Session` one request's state, and a `Job` work that needs the store. The module
//! has no other state but the queues of flushes. `js/src/core/instance.ts` says how they are freed.
#![cfg(target_arch = "wasm32")]
#![no_std]

extern crate alloc;

#[cfg(feature = "copies")]
mod copy;
mod error;
mod heap;
mod host;
mod http;
mod job;
mod manager;
#[cfg(feature = "perl")]
mod operator;
mod options;
mod platform;
#[cfg(feature = "secure")]
mod secure;
#[cfg(feature = "serde")]
mod serde;
mod session;
#[cfg(feature = "combine")]
mod waiting;

#[cfg(not(feature = "serde"))]
#[panic_handler]
fn trap(_: &core::panic::PanicInfo<'_>) -> ! {
    core::arch::wasm32::unreachable()
}
