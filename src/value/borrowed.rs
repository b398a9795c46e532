//! Lists that are read and written in place. A host's messages are used once, so a [`Value`] for each would cost more
//! than the work that they ask for.

use super::{
    Value,
    encoded::{BYTES, LIST, NULL, STRING, read, write, write_bytes},
    wire::{Reader, Writer},
};
use crate::limits::ENVELOPE_NESTING;
use alloc::vec::Vec;

/// The members of an encoded list. One that is missing or malformed reads as null.
#[derive(Clone, Copy, Default)]
pub struct Members<'a> {
    bytes: &'a [u8],
    count: usize,
}

impl<'a> Members<'a> {
    /// The members of the list that these bytes start with; none if they start with anything else.
    pub fn of(bytes: &'a [u8]) -> Self {
        let [LIST, rest @ ..] = bytes else { return Self::default() };
        let mut reader = Reader(rest);
        reader.count().map(|count| Self { bytes: reader.0, count }).unwrap_or_default()
    }

    /// How many there are.
    pub fn count(self) -> usize {
        self.count
    }

    /// All but the first `skipped`.
    pub fn after(self, skipped: usize) -> Self {
        let mut reader = Reader(self.bytes);
        let is_there = skipped < self.count && (0..skipped).all(|_| skip(&mut reader).is_some());
        if is_there { Self { bytes: reader.0, count: self.count - skipped } } else { Self::default() }
    }

    fn payload(self, at: usize, tag: u8) -> Option<&'a [u8]> {
        let (first, rest) = self.after(at).bytes.split_first()?;
        (*first == tag).then(|| Reader(rest).bytes())?
    }

    /// A member that is text.
    pub fn text(self, at: usize) -> Option<&'a str> {
        str::from_utf8(self.payload(at, STRING)?).ok()
    }

    /// A member that is bytes.
    pub fn bytes(self, at: usize) -> Option<&'a [u8]> {
        self.payload(at, BYTES)
    }

    /// The members of a member.
    pub fn list(self, at: usize) -> Self {
        Self::of(self.after(at).bytes)
    }

    /// A copy of any member.
    pub fn value(self, at: usize) -> Value {
        read(&mut Reader(self.after(at).bytes), ENVELOPE_NESTING).unwrap_or(Value::Null)
    }
}

fn skip(reader: &mut Reader<'_>) -> Option<()> {
    match reader.0 {
        [NULL, rest @ ..] => reader.0 = rest,
        [STRING | BYTES, rest @ ..] => {
            reader.0 = rest;
            reader.bytes()?;
        }
        _ => drop(read(reader, ENVELOPE_NESTING)?),
    }
    Some(())
}

/// Adds values to some bytes, one after another.
pub struct Appender(Writer);

impl Appender {
    /// Goes on after these bytes.
    pub fn new(bytes: Vec<u8>) -> Self {
        Self(Writer(bytes))
    }

    /// Starts a list, whose members are the next `count` values.
    pub fn list(&mut self, count: usize) -> &mut Self {
        self.0.0.push(LIST);
        self.0.count(count);
        self
    }

    /// Adds text.
    pub fn text(&mut self, text: &str) -> &mut Self {
        write_bytes(STRING, text.as_bytes(), &mut self.0);
        self
    }

    /// Adds bytes, or null.
    pub fn bytes(&mut self, bytes: Option<&[u8]>) -> &mut Self {
        match bytes {
            Some(bytes) => write_bytes(BYTES, bytes, &mut self.0),
            None => self.0.0.push(NULL),
        }
        self
    }

    /// Adds any value.
    pub fn value(&mut self, value: Value) -> &mut Self {
        write(&value, &mut self.0);
        self
    }

    /// Everything so far.
    pub fn into_bytes(self) -> Vec<u8> {
        self.0.0
    }
}
