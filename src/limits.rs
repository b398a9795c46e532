//! The sizes past which input is refused.

/// The most bytes in a stored record.
pub const RECORD_BYTES: usize = 1 << 20;
/// The most lists, objects, maps and sets inside one another in a value.
pub const NESTING: usize = 100;
/// The most bytes in the name of a value or of a user.
pub const NAME_BYTES: usize = 1 << 10;
/// The most bytes in a session id.
pub const ID_BYTES: usize = 128;
/// The most levels in a record or a message: in JSON a map takes three, and values lie a few levels down.
pub(crate) const ENVELOPE_NESTING: usize = 3 * NESTING + 8;
