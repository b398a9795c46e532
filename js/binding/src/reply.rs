//! What JavaScript gets back: four bytes of length, a kind, and a value.

use crate::host::Thrown;
use alloc::{string::String, vec::Vec};
use edgesession::{
    Error, HeaderEdit, Value,
    engine::{Appender, Encoded},
};

const DONE: u8 = 0;
const FAILED: u8 = 1;
const WAITING: u8 = 2;

pub(crate) struct Reply(Vec<u8>);

impl Reply {
    /// Has room for a usual record, and leaves the length open.
    fn start(kind: u8) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(1024);
        bytes.extend_from_slice(&[0, 0, 0, 0, kind]);
        bytes
    }

    fn written(kind: u8, write: impl FnOnce(&mut Appender) -> &mut Appender) -> Self {
        let mut out = Appender::new(Self::start(kind));
        write(&mut out);
        Self(out.into_bytes())
    }

    pub(crate) fn done(value: impl Into<Value>) -> Self {
        Self::written(DONE, |out| out.value(value.into()))
    }

    /// Reads as `undefined`.
    pub(crate) fn nothing() -> Self {
        Self(Self::start(DONE))
    }

    /// A session's value, which only JavaScript decodes.
    pub(crate) fn stored(value: Option<&Encoded>) -> Self {
        let mut bytes = Self::start(DONE);
        bytes.extend_from_slice(value.map_or(&[], Encoded::as_bytes));
        Self(bytes)
    }

    /// Each edit as the name of a method of `Headers`, and its arguments.
    pub(crate) fn header_edits(edits: &[HeaderEdit]) -> Self {
        Self::written(DONE, |out| {
            edits.iter().fold(out.list(edits.len()), |out, edit| {
                let (method, name, value) = match edit {
                    HeaderEdit::Append(name, value) => ("append", name, value.as_str()),
                    HeaderEdit::Set(name, value) => ("set", name, value.as_str()),
                    HeaderEdit::Remove(name) => ("delete", name, ""),
                };
                out.list(3).text(method).text(name).text(value)
            })
        })
    }

    pub(crate) fn failed(error: Error) -> Self {
        Self::written(FAILED, |out| out.value(describe(&error)))
    }

    /// A request with `count` arguments. The work goes on once JavaScript has answered it.
    pub(crate) fn waiting(name: &str, count: usize, write: impl FnOnce(&mut Appender) -> &mut Appender) -> Self {
        Self::written(WAITING, |out| write(out.list(1 + count).text(name)))
    }

    pub(crate) fn into_bytes(mut self) -> Vec<u8> {
        let length = (self.0.len() - 5) as u32;
        self.0[..4].copy_from_slice(&length.to_le_bytes());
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
