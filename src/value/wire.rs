//! Postcard's primitives, one at a time. Derived decoders would recurse as deep as the input says.

use alloc::vec::Vec;
use postcard::ser_flavors::Flavor;
use serde::{Deserialize, Serialize};

/// Nearly every count is below this, and is then its own encoding.
const ONE_BYTE_COUNTS: u8 = 128;

pub(crate) struct Reader<'a>(pub(crate) &'a [u8]);

impl<'a> Reader<'a> {
    pub(crate) fn take<T: Deserialize<'a>>(&mut self) -> Option<T> {
        let (value, rest) = postcard::take_from_bytes(self.0).ok()?;
        self.0 = rest;
        Some(value)
    }

    /// The length of a sequence, which cannot have more members than there are bytes left.
    pub(crate) fn count(&mut self) -> Option<usize> {
        let count = match self.0 {
            [short @ ..ONE_BYTE_COUNTS, rest @ ..] => {
                self.0 = rest;
                usize::from(*short)
            }
            _ => self.take()?,
        };
        (count <= self.0.len()).then_some(count)
    }

    pub(crate) fn bytes(&mut self) -> Option<&'a [u8]> {
        let count = self.count()?;
        self.0.split_off(..count)
    }

    pub(crate) fn text(&mut self) -> Option<&'a str> {
        str::from_utf8(self.bytes()?).ok()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

#[derive(Default)]
pub(crate) struct Writer(pub(crate) Vec<u8>);

impl Writer {
    pub(crate) fn put<T: Serialize + ?Sized>(&mut self, value: &T) {
        // Appending to a vector cannot fail, and neither can a primitive.
        let _ = postcard::serialize_with_flavor(value, &mut *self);
    }

    pub(crate) fn count(&mut self, count: usize) {
        if count < usize::from(ONE_BYTE_COUNTS) { self.0.push(count as u8) } else { self.put(&count) }
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.0.extend_from_slice(bytes);
    }
}

impl Flavor for &mut Writer {
    type Output = ();

    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.push(byte);
        Ok(())
    }

    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}
