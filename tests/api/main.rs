//! The crate as its users see it. One binary, since each costs a link.

mod clock;
mod conformance;
