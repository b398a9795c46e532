//! What JavaScript gets back: four bytes of length, a kind, and a value.

use crate::host::Thrown;
use alloc::{string::String, vec::Vec};
use edgesession::{Error, Value, engine::Encoded};

const DONE: u8 = 0;
const FAILED: u8 = 1;
const WAITING: u8 = 2;

pub(crate) struct Reply(Vec<u8>);

impl Reply {
    fn new(kind: u8, write: &dyn Fn(&mut Vec<u8>)) -> Self {
        let mut bytes = Vec::with_capacity(256);
        bytes.extend_from_slice(&[0, 0, 0, 0, kind]);
        write(&mut bytes);
        let length = (bytes.len() - 5) as u32;
        bytes[..4].copy_from_slice(&length.to_le_bytes());
        Self(bytes)
    }

    fn of(kind: u8, value: &Value) -> Self {
        Self::new(kind, &|bytes| value.append_wire(bytes))
    }

    pub(crate) fn done(value: impl Into<Value>) -> Self {
        Self::of(DONE, &value.into())
    }

    /// Reads as `undefined`.
    pub(crate) fn nothing() -> Self {
        Self::stored(None)
    }

    /// A session's value, which only JavaScript decodes.
    pub(crate) fn stored(value: Option<&Encoded>) -> Self {
        Self::new(DONE, &|bytes| bytes.extend_from_slice(value.map_or(&[], Encoded::as_bytes)))
    }

    pub(crate) fn failed(error: Error) -> Self {
        Self::of(FAILED, &describe(&error))
    }

    /// The job goes on once JavaScript has answered this request.
    pub(crate) fn waiting(request: &Value) -> Self {
        Self::of(WAITING, request)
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
