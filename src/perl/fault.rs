//! Why a record cannot be read or written. No message quotes the record, which holds the id.

use crate::{Error, ErrorCode, Result, limits::RECORD_BYTES};

pub(super) fn unreadable(why: &str) -> Error {
    Error::from_parts(ErrorCode::Damaged, &["a Perl session record cannot be read: ", why])
}

pub(super) fn truncated() -> Error {
    unreadable("it is cut short, or a length in it is wrong")
}

pub(super) fn malformed() -> Error {
    unreadable("it holds something that its serializer does not write")
}

pub(super) fn over_deep() -> Error {
    unreadable("it is nested more than 100 deep")
}

pub(super) fn untranslatable() -> Error {
    let message = "the session holds a Perl value, such as a pattern, that only its own serializer can write";
    Error::new(ErrorCode::Unsupported, message)
}

/// Stops a writer early: repeated paths and class names can make a record far larger than its data.
pub(super) fn check_size(written: &[u8]) -> Result<()> {
    if written.len() > RECORD_BYTES { Err(Error::too_large()) } else { Ok(()) }
}
