//! `serializer:default`: the Perl source that Data::Dumper writes.
//!
//! A record is `$D = {...};`, then an assignment for each repeated reference, then `;$D`.

mod literal;
mod read;
mod write;

pub(super) use read::read;
pub(super) use write::write;

pub(super) const START: &str = "$D";
