//! A platform whose time the test sets.

use edgesession::{Error, ErrorCode, Platform, Result, System};
use std::sync::{
    Arc, Mutex,
    atomic::{AtomicI64, Ordering},
};

pub(crate) const START: i64 = 1_800_000_000;

#[derive(Clone)]
pub(crate) struct Clock {
    now: Arc<AtomicI64>,
    reported: Arc<Mutex<Vec<ErrorCode>>>,
}

impl Clock {
    pub(crate) fn new() -> Self {
        Self { now: Arc::new(START.into()), reported: Arc::default() }
    }

    pub(crate) fn set(&self, now: i64) {
        self.now.store(now, Ordering::Relaxed);
    }

    /// The errors that failed no request, since the last call.
    pub(crate) fn take_reported(&self) -> Vec<ErrorCode> {
        std::mem::take(&mut self.reported.lock().unwrap())
    }
}

impl Platform for Clock {
    fn now(&self) -> i64 {
        self.now.load(Ordering::Relaxed)
    }

    fn random(&self, bytes: &mut [u8]) -> Result<()> {
        System.random(bytes)
    }

    async fn sleep(&self, _millis: u32) {}

    fn report(&self, error: &Error) {
        self.reported.lock().unwrap().push(error.code());
    }
}
