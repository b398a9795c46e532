//! Bytes that are cheap to clone and to take parts of.

use alloc::sync::Arc;
use core::ops::{Deref, Range};

/// A part of a buffer. The names and values of a record all lie in one copy of it.
#[derive(Clone)]
pub(crate) struct Shared {
    buffer: Arc<[u8]>,
    range: Range<usize>,
}

impl Shared {
    pub(crate) fn new(bytes: &[u8]) -> Self {
        Self { buffer: bytes.into(), range: 0..bytes.len() }
    }

    /// The `length` bytes that have `following` more after them.
    pub(crate) fn part(&self, length: usize, following: usize) -> Self {
        let end = self.range.end - following;
        Self { buffer: self.buffer.clone(), range: end - length..end }
    }
}

impl Deref for Shared {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.buffer.get(self.range.clone()).unwrap_or_default()
    }
}

impl PartialEq for Shared {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Shared {}
