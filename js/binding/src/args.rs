//! The arguments of a message.

use alloc::{string::String, vec::Vec};
use edgesession::{
    Error, ErrorCode, Result, Value,
    engine::{Encoded, Members},
};

pub(crate) fn misuse() -> Error {
    Error::new(ErrorCode::Internal, "the package and its wasm core disagree: install edgesession again")
}

fn not_text() -> Error {
    Error::new(ErrorCode::Invalid, "a name, user or handle must be a string")
}

#[derive(Clone, Copy)]
pub(crate) struct Args<'a>(Members<'a>);

impl<'a> Args<'a> {
    pub(crate) fn of_message(message: &'a [u8]) -> (&'a str, Self) {
        let members = Members::of(message);
        (members.text(0).unwrap_or(""), Self(members.after(1)))
    }

    pub(crate) fn len(self) -> usize {
        self.0.count()
    }

    /// The arguments from each `size`th on.
    pub(crate) fn groups(self, size: usize) -> impl Iterator<Item = Self> {
        core::iter::successors(Some(self), move |rest| Some(Self(rest.0.after(size)))).take(self.len() / size)
    }

    pub(crate) fn value(self, at: usize) -> Value {
        self.0.value(at)
    }

    pub(crate) fn list(self, at: usize) -> Self {
        Self(self.0.list(at))
    }

    pub(crate) fn bytes(self, at: usize) -> Option<&'a [u8]> {
        self.0.bytes(at)
    }

    pub(crate) fn flag(self, at: usize) -> bool {
        matches!(self.value(at), Value::Bool(true))
    }

    pub(crate) fn count(self, at: usize) -> Option<usize> {
        self.value(at).as_int().map(|count| usize::try_from(count.max(0)).unwrap_or(usize::MAX))
    }

    pub(crate) fn optional_text(self, at: usize) -> Option<&'a str> {
        self.0.text(at)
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
            let Value::String(name) = member else { return Err(not_text()) };
            names.push(name);
        }
        Ok(Some(names))
    }

    /// A session's value, which JavaScript has encoded, or null for none.
    pub(crate) fn encoded(self, at: usize, name: &str) -> Result<Option<Encoded>> {
        let Some(bytes) = self.bytes(at) else { return Ok(None) };
        Encoded::named(name, &Value::from_wire(bytes).ok_or_else(misuse)?).map(Some)
    }
}
