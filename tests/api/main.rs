//! The crate as its users see it. One binary, since each costs a link.

mod clock;
mod conformance;
mod format;
mod properties;
mod requests;
mod sessions;
mod store;
mod values;
