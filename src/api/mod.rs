//! The Rust API: the engine, with a driver, a platform and serde.

mod builder;
mod cap;
mod finder;
mod host;
#[cfg(feature = "http")]
mod http;
mod manager;
#[cfg(feature = "secure")]
mod security;
mod session;
mod source;
#[cfg(feature = "tower")]
pub mod tower;
mod values;

#[cfg(feature = "http")]
pub use self::http::RemoteAddr;
pub use builder::Builder;
pub use finder::Finder;
pub use manager::Sessions;
pub use session::Session;
pub use source::Source;
