//! The Rust API: the engine, with a driver, a platform and serde.

mod builder;
mod host;
#[cfg(feature = "http")]
mod http;
mod manager;
mod session;
mod source;
mod values;

#[cfg(feature = "http")]
pub use self::http::RemoteAddr;
pub use builder::Builder;
pub use manager::{Finder, Sessions};
pub use session::Session;
pub use source::Source;
