//! Time, randomness and waiting on WASI 0.2.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
    time::Duration,
};
use wasip2::{
    clocks::{monotonic_clock, wall_clock},
    random::random,
};

/// Runs a future of the core. Every call of WASI 0.2 blocks, so none has to be woken.
pub fn finish<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(outcome) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return outcome;
        }
    }
}

/// Seconds since 1970.
pub fn now() -> i64 {
    wall_clock::now().seconds.cast_signed()
}

/// The time since some moment, by a clock that never goes back.
pub fn steady_time() -> Duration {
    Duration::from_nanos(monotonic_clock::now())
}

/// Blocks this instance.
pub fn sleep(millis: u32) {
    monotonic_clock::subscribe_duration(u64::from(millis) * 1_000_000).block();
}

/// 64 bits from the host's secure generator.
pub fn random_number() -> u64 {
    random::get_random_u64()
}

/// Fills `bytes` from the host's secure generator.
pub fn fill_random(bytes: &mut [u8]) {
    for chunk in bytes.chunks_mut(8) {
        chunk.copy_from_slice(&random_number().to_le_bytes()[..chunk.len()]);
    }
}
