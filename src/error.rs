//! The one error type.

use alloc::{borrow::Cow, boxed::Box, sync::Arc};
use core::fmt;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = core::result::Result<T, E>;

type Cause = dyn core::error::Error + Send + Sync;

/// What went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorCode {
    /// The options or the DSN cannot work.
    Config,
    /// A name, value or interval is not acceptable.
    Invalid,
    /// Something is too large or too deep.
    Limit,
    /// The store failed.
    Store,
    /// The store did not answer in time.
    Timeout,
    /// Other requests kept writing first.
    Contention,
    /// The session ended or got a new id before these changes were saved.
    Gone,
    /// The session was used after `delete`.
    Deleted,
    /// There is no session to write to.
    Empty,
    /// The id cannot change, because the response's headers have left.
    Committed,
    /// A stored record cannot be read.
    Damaged,
    /// A stored record needs a newer release, another serializer or an encryption key.
    Format,
    /// The driver or the kind of id cannot do this.
    Unsupported,
    /// A fault in this library or its platform.
    Internal,
    /// The `csrf` option refuses the request, since another origin sent it.
    Forbidden,
}

impl ErrorCode {
    /// The name that JavaScript and the docs use.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Config => "config",
            Self::Invalid => "invalid",
            Self::Limit => "limit",
            Self::Store => "store",
            Self::Timeout => "timeout",
            Self::Contention => "contention",
            Self::Gone => "gone",
            Self::Deleted => "deleted",
            Self::Empty => "empty",
            Self::Committed => "committed",
            Self::Damaged => "damaged",
            Self::Format => "format",
            Self::Unsupported => "unsupported",
            Self::Internal => "internal",
            Self::Forbidden => "forbidden",
        }
    }
}

/// A code, a message that says what to do, and perhaps a cause. The message holds no session id and no secret.
#[derive(Clone)]
pub struct Error(Arc<Details>);

struct Details {
    code: ErrorCode,
    message: Cow<'static, str>,
    cause: Option<Box<Cause>>,
}

impl Error {
    /// An error with no cause.
    pub fn new(code: ErrorCode, message: impl Into<Cow<'static, str>>) -> Self {
        Self::build(code, message.into(), None)
    }

    /// An error that another one led to.
    pub fn caused(code: ErrorCode, message: impl Into<Cow<'static, str>>, cause: impl Into<Box<Cause>>) -> Self {
        Self::build(code, message.into(), Some(cause.into()))
    }

    /// What a driver returns when its store fails. After a write, the core reads once to learn whether it was applied;
    /// a driver prevents that by returning an error with no cause.
    pub fn store(cause: impl Into<Box<Cause>>) -> Self {
        Self::caused(ErrorCode::Store, "the session store failed: see the cause, and try again", cause)
    }

    /// An error whose message is `parts` in a row. `format!` would add its machinery to the wasm.
    pub(crate) fn from_parts(code: ErrorCode, parts: &[&str]) -> Self {
        Self::new(code, parts.concat())
    }

    /// The same error, saying which value or option it is about.
    #[doc(hidden)]
    pub fn about(self, name: &str) -> Self {
        if self.cause().is_some() {
            return self;
        }
        Self::from_parts(self.code(), &["\"", name, "\": ", self.message()])
    }

    /// The same message under another code.
    #[doc(hidden)]
    pub fn recoded(self, code: ErrorCode) -> Self {
        Self::from_parts(code, &[self.message()])
    }

    pub(crate) fn config(message: &'static str) -> Self {
        Self::new(ErrorCode::Config, message)
    }

    pub(crate) fn damaged() -> Self {
        Self::new(ErrorCode::Damaged, "a stored record is damaged and was ignored: check what else writes to the store")
    }

    pub(crate) fn too_deep() -> Self {
        Self::new(ErrorCode::Limit, "a value is nested more than 100 deep, or contains itself")
    }

    pub(crate) fn too_large() -> Self {
        Self::new(ErrorCode::Limit, "the session would be larger than 1 MiB: keep large data elsewhere")
    }

    #[inline(never)]
    fn build(code: ErrorCode, message: Cow<'static, str>, cause: Option<Box<Cause>>) -> Self {
        Self(Arc::new(Details { code, message, cause }))
    }

    /// What went wrong.
    pub fn code(&self) -> ErrorCode {
        self.0.code
    }

    /// What went wrong, for a person.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The error that led to this one.
    pub fn cause(&self) -> Option<&(dyn core::error::Error + Send + Sync + 'static)> {
        self.0.cause.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { code, message, cause } = &*self.0;
        f.debug_struct("Error").field("code", code).field("message", message).field("cause", cause).finish()
    }
}

impl core::error::Error for Error {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        self.cause().map(|cause| cause as _)
    }
}
