//! The arguments of a message.

use alloc::{string::String, vec::Vec};
use edgesession::{Error, ErrorCode, Result, Value, engine::Encoded};

pub(crate) fn misuse() -> Error {
    Error::new(ErrorCode::Internal, "the package and its wasm core disagree: install edgesession again")
}

#[derive(Clone, Copy)]
pub(crate) struct Args<'a>(&'a [Value]);

impl<'a> Args<'a> {
    pub(crate) fn of(list: &'a Value) -> Self {
        if let Value::List(members) = list { Self(members) } else { Self(&[]) }
    }

    pub(crate) fn of_message(message: &'a Value) -> Result<(&'a str, Self)> {
        match Self::of(message).0 {
            [Value::String(name), args @ ..] => Ok((name, Self(args))),
            _ => Err(misuse()),
        }
    }

    pub(crate) fn all(self) -> &'a [Value] {
        self.0
    }

    pub(crate) fn value(self, at: usize) -> &'a Value {
        self.0.get(at).unwrap_or(&Value::Null)
    }

    pub(crate) fn flag(self, at: usize) -> bool {
        matches!(self.value(at), Value::Bool(true))
    }

    pub(crate) fn count(self, at: usize) -> Option<usize> {
        self.value(at).as_int().map(|count| usize::try_from(count.max(0)).unwrap_or(usize::MAX))
    }

    pub(crate) fn optional_text(self, at: usize) -> Option<&'a str> {
        self.value(at).as_str()
    }

    pub(crate) fn text(self, at: usize) -> Result<&'a str> {
        self.optional_text(at).ok_or_else(not_text)
    }

    /// A list of names, or null for all.
    pub(crate) fn names(self, at: usize) -> Result<Option<Vec<String>>> {
        let members = match self.value(at) {
            Value::Null => return Ok(None),
            Value::List(members) => members,
            _ => return Err(Error::new(ErrorCode::Invalid, "names must be an array of strings")),
        };
        let mut names = Vec::new();
        for member in members {
            names.push(member.as_str().ok_or_else(not_text)?.into());
        }
        Ok(Some(names))
    }

    /// A session's value, which JavaScript has encoded, or null for none.
    pub(crate) fn encoded(self, at: usize, name: &str) -> Result<Option<Encoded>> {
        let Value::Bytes(bytes) = self.value(at) else { return Ok(None) };
        Encoded::named(name, &Value::from_wire(bytes).ok_or_else(misuse)?).map(Some)
    }
}

fn not_text() -> Error {
    Error::new(ErrorCode::Invalid, "a name, user or handle must be a string")
}
