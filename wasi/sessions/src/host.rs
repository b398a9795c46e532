//! The component's imports, as the core's driver and platform.

use crate::bindings::edgesession::session::store::{Connection, Failure};
use edgesession::{
    Driver, Error, ErrorCode, Platform, Result,
    driver::{ListQuery, Page, Swap},
};
use std::{cell::RefCell, collections::VecDeque, rc::Rc};

const KEPT_WARNINGS: usize = 100;

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Config(message) => Self::new(ErrorCode::Config, message),
            Failure::Timeout => Self::new(ErrorCode::Timeout, "the session store did not answer in time: try again"),
            Failure::Contention => Self::new(ErrorCode::Contention, "other writers kept the session busy: try again"),
            Failure::Format(message) => Self::new(ErrorCode::Format, message),
            Failure::Other(cause) => Self::store(cause),
        }
    }
}

impl Driver for Connection {
    fn is_atomic(&self) -> bool {
        self.is_atomic()
    }

    fn operation_limit(&self) -> Option<usize> {
        self.operation_limit().map(|limit| limit as usize)
    }

    async fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        Ok(self.read(key)?)
    }

    async fn swap(&self, swap: Swap<'_>) -> Result<bool> {
        Ok(self.swap(swap.key, swap.expected, swap.next, swap.now, swap.drop_at)?)
    }

    async fn list(&self, query: ListQuery<'_>) -> Result<Page> {
        let page = self.list_keys(query.prefix, query.cursor, query.limit as u32, query.now)?;
        Ok(Page { keys: page.keys, cursor: page.cursor })
    }
}

/// WASI's clocks and randomness. There is no log to report to, so errors wait for `take-warnings`.
#[derive(Clone, Default)]
pub(crate) struct Wasi {
    warnings: Rc<RefCell<VecDeque<Error>>>,
}

impl Wasi {
    pub(crate) fn take_warnings(&self) -> VecDeque<Error> {
        self.warnings.take()
    }
}

impl Platform for Wasi {
    fn now(&self) -> i64 {
        platform::now()
    }

    fn random(&self, bytes: &mut [u8]) -> Result<()> {
        platform::fill_random(bytes);
        Ok(())
    }

    async fn sleep(&self, millis: u32) {
        platform::sleep(millis);
    }

    fn report(&self, error: &Error) {
        let mut warnings = self.warnings.borrow_mut();
        if warnings.len() == KEPT_WARNINGS {
            warnings.pop_front();
        }
        warnings.push_back(error.clone());
    }
}
