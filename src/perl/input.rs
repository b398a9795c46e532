//! The unread part of a record.

use super::{
    fault::{malformed, over_deep, truncated},
    graph::MOST_LEVELS,
};
use crate::{Error, Result};

pub(super) struct Input<'a> {
    pub(super) rest: &'a [u8],
    depth: usize,
}

impl<'a> Input<'a> {
    pub(super) fn new(rest: &'a [u8]) -> Self {
        Self { rest, depth: 0 }
    }

    pub(super) fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..length).ok_or_else(truncated)
    }

    pub(super) fn byte(&mut self) -> Result<u8> {
        self.rest.split_off_first().copied().ok_or_else(truncated)
    }

    pub(super) fn take_while(&mut self, is_wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.rest.split_at(self.rest.iter().take_while(|byte| is_wanted(byte)).count());
        self.rest = rest;
        taken
    }

    /// Passes over `token` if it comes next.
    pub(super) fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token.as_bytes()).map(|rest| self.rest = rest).is_some()
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.unexpected()) }
    }

    pub(super) fn unexpected(&self) -> Error {
        if self.rest.is_empty() { truncated() } else { malformed() }
    }

    pub(super) fn expect_end(&self) -> Result<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(malformed()) }
    }

    /// What was read since `rest` was `earlier`.
    pub(super) fn since(&self, earlier: &'a [u8]) -> &'a [u8] {
        &earlier[..earlier.len() - self.rest.len()]
    }

    /// Bounds a parser's recursion. One level of data takes up to three steps: a reference, a blessing and a container.
    pub(super) fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > 3 * MOST_LEVELS + 3 { Err(over_deep()) } else { Ok(()) }
    }

    pub(super) fn ascend(&mut self) {
        self.depth -= 1;
    }
}
