//! `serializer:storable`: what Storable's `freeze` and `nfreeze` write.
//!
//! After a header comes one item for each Perl value: a code, and what that code calls for. Items are numbered in the
//! order in which they begin, and a repeated one is written as its number.

mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;

use super::{fault::unreadable, input::Input};
use crate::Result;

const REPEAT: u8 = 0;
const LONG_BYTES: u8 = 1;
const ARRAY: u8 = 2;
const HASH: u8 = 3;
const REF: u8 = 4;
const UNDEF: u8 = 5;
const NATIVE_INT: u8 = 6;
const FLOAT: u8 = 7;
const SMALL_INT: u8 = 8;
const NETWORK_INT: u8 = 9;
const BYTES: u8 = 10;
const TIED_ARRAY: u8 = 11;
const TIED_SCALAR: u8 = 13;
const MISSING: u8 = 14;
const SHARED_TRUE: u8 = 15;
const SHARED_FALSE: u8 = 16;
const NEW_CLASS: u8 = 17;
const KNOWN_CLASS: u8 = 18;
const HOOKED: u8 = 19;
const OVERLOADED_REF: u8 = 20;
const CHARACTERS: u8 = 23;
const LONG_CHARACTERS: u8 = 24;
const FLAGGED_HASH: u8 = 25;
const WEAK_REF: u8 = 27;
const WEAK_OVERLOADED_REF: u8 = 28;
const VERSION: u8 = 29;
const LONG_VERSION: u8 = 30;
const UNDEF_MEMBER: u8 = 31;
const PATTERN: u8 = 32;
const TRUE: u8 = 35;
const FALSE: u8 = 36;

const KEY_IS_UTF8: u8 = 1;
const KEY_WAS_UTF8: u8 = 2;
const KEY_IS_LOCKED: u8 = 4;
const KEY_IS_ITEM: u8 = 8;
const KEY_IS_PLACEHOLDER: u8 = 16;

const HOOK_SHAPE: u8 = 3;
const HOOK_LONG_CLASS: u8 = 4;
const HOOK_LONG_TEXT: u8 = 8;
const HOOK_LONG_LIST: u8 = 16;
const HOOK_KNOWN_CLASS: u8 = 32;
const HOOK_ITEM_FOLLOWS: u8 = 64;
const HOOK_HAS_LIST: u8 = 128;

/// In place of a class's one-byte length or number: four bytes follow.
const LONG_CLASS: u8 = 128;
/// The first byte of a record of version 2.
pub(super) const NATIVE_ORDER: u8 = 4;
pub(super) const NETWORK_ORDER: u8 = 5;

/// How the Perl that wrote a record lays out its numbers.
#[derive(Clone, Copy)]
pub(super) struct Header<'a> {
    bytes: &'a [u8],
    is_big_endian: bool,
    /// 0 in network order.
    int_bytes: usize,
    has_floats: bool,
    has_booleans: bool,
}

impl<'a> Header<'a> {
    /// Network order, which `thaw` reads on any machine.
    pub(super) const PORTABLE: Self =
        Self { bytes: &[NETWORK_ORDER, 7], is_big_endian: true, int_bytes: 0, has_floats: false, has_booleans: false };

    pub(super) fn read(input: &mut Input<'a>) -> Result<Self> {
        let start = input.rest;
        let (order, minor) = (input.byte()?, input.byte()?);
        let mut header = Self { has_booleans: minor >= 12, ..Self::PORTABLE };
        if order != NETWORK_ORDER {
            header.int_bytes = input.byte()?.into();
            header.is_big_endian = match (order, input.take(header.int_bytes)?) {
                (NATIVE_ORDER, b"1234" | b"12345678") => false,
                (NATIVE_ORDER, b"4321" | b"87654321") => true,
                _ => return Err(unreadable("it has no Storable header of version 2")),
            };
            // The sizes of C's int, long and pointer, and then that of Perl's floats.
            input.take(3)?;
            header.has_floats = minor < 2 || input.byte()? == 8;
        }
        Ok(Self { bytes: input.since(start), ..header })
    }
}
