//! The core's errors as the interface has them.

use crate::wit;
use edgesession::{Error, ErrorCode};

pub(crate) fn invalid(message: &'static str) -> Error {
    Error::new(ErrorCode::Invalid, message)
}

impl From<Error> for wit::Error {
    fn from(error: Error) -> Self {
        let code = match error.code() {
            ErrorCode::Config => wit::ErrorCode::Config,
            ErrorCode::Invalid => wit::ErrorCode::Invalid,
            ErrorCode::Limit => wit::ErrorCode::Limit,
            ErrorCode::Store => wit::ErrorCode::Store,
            ErrorCode::Timeout => wit::ErrorCode::Timeout,
            ErrorCode::Contention => wit::ErrorCode::Contention,
            ErrorCode::Gone => wit::ErrorCode::Gone,
            ErrorCode::Deleted => wit::ErrorCode::Deleted,
            ErrorCode::Empty => wit::ErrorCode::Empty,
            ErrorCode::Committed => wit::ErrorCode::Committed,
            ErrorCode::Damaged => wit::ErrorCode::Damaged,
            ErrorCode::Format => wit::ErrorCode::Format,
            ErrorCode::Unsupported => wit::ErrorCode::Unsupported,
            ErrorCode::Internal => wit::ErrorCode::Internal,
            _ => wit::ErrorCode::Other,
        };
        Self { code, message: error.message().into(), cause: error.cause().map(ToString::to_string) }
    }
}
