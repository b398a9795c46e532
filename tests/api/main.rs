//! The crate as its users see it. One binary, since each costs a link.

mod busy;
mod clock;
mod conformance;
mod device;
mod format;
mod fuzz;
#[path = "../fuzzing/mod.rs"]
mod fuzzing;
mod headers;
mod properties;
mod requests;
mod second_click;
mod security;
mod sessions;
mod store;
mod values;
