//! What JavaScript gets back: four bytes of length, a kind, and a value.

use crate::host::Thrown;
use alloc::{string::String, vec::Vec};
use edgesession::{Error, Value, engine::Encoded};

const DONE: u8 = 0;
const FAILED: u8 = 1;
const WAITING: u8 = 2;

pub(crate) struct Reply(Vec<u8>);

impl Reply {
    fn new(kind: u8, value: &[u8]) -> Self {
        Self([&(value.len() as u32).to_le_bytes()[..], &[kind], value].concat())
    }

    pub(crate) fn done(value: impl Into<Value>) -> Self {
        Self::new(DONE, &value.into().to_wire())
    }

    /// Reads as `undefined`.
    pub(crate) fn nothing() -> Self {
        Self::new(DONE, &[])
    }

    /// A session's value, which only JavaScript decodes.
    pub(crate) fn stored(value: Option<&Encoded>) -> Self {
        Self::new(DONE, value.map_or(&[], Encoded::as_bytes))
    }

    pub(crate) fn failed(error: Error) -> Self {
        Self::new(FAILED, &describe(&error).to_wire())
    }

    /// The job goes on once JavaScript has answered this request.
    pub(crate) fn waiting(request: &Value) -> Self {
        Self::new(WAITING, &request.to_wire())
    }

    pub(crate) fn into_bytes(self) -> Vec<u8> {
        self.0
    }
}

/// The number of an error that JavaScript threw, or else a code and a message.
pub(crate) fn describe(error: &Error) -> Value {
    match error.cause().and_then(|cause| cause.downcast_ref()) {
        Some(Thrown(number)) => Value::Int(*number),
        None => list([error.code().as_str().into(), error.message().into()]),
    }
}

pub(crate) fn list<const N: usize>(members: [Value; N]) -> Value {
    Value::List(members.into())
}

pub(crate) fn texts(texts: Vec<String>) -> Value {
    Value::List(texts.into_iter().map(Value::String).collect())
}
