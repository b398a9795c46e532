//! Server-side HTTP sessions that keep parallel writes and never undo a logout.
//!
//! A flush sends a request's changes, not its copy of the session, and applies them to the current record with a
//! conditional write. Build one [`Sessions`] for a store, and get a [`Session`] from it for each request.
//!
//! ```
//! use edgesession::{Sessions, driver::Memory};
//! # pollster::block_on(async {
//! let sessions = Sessions::builder(Memory::new()).expire("1h").build()?;
//!
//! let mut session = sessions.open(()).await?;
//! session.set("cart", ["tea", "scones"])?;
//! session.flush().await?;
//!
//! let again = sessions.load(session.id().unwrap()).await?;
//! assert_eq!(again.get::<Vec<String>>("cart")?.unwrap(), ["tea", "scones"]);
//! # Ok::<(), edgesession::Error>(()) }).unwrap();
//! ```
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | The system's clock and randomness, and the file driver. Without it, supply a [`Platform`] |
//! | `http` | `handle` and `commit` for the `http` crate's requests and responses |
//! | `tower`, `axum` | A layer that gives each request a session, and an extractor for it |
//! | `redis`, `postgres`, `mysql`, `sqlite` | Drivers on a connection of the `redis` crate, or on a pool of sqlx |
//! | `cloudflare` | KV and Durable Object drivers for the `worker` crate |
//! | `secure` | Encryption at rest, rotating ids and the CSRF check |
//! | `device-bound` | Those, and Device Bound Session Credentials |
//! | `perl` | The records of Perl's CGI::Session |
//! | `testing` | The contract suite for a [`Driver`] of your own |
#![no_std]
#![deny(unsafe_code)]

extern crate alloc;
#[cfg(any(feature = "std", feature = "cloudflare", test))]
extern crate std;

mod api;
#[cfg(feature = "cloudflare")]
pub mod cloudflare;
mod config;
pub mod driver;
mod dsn;
#[doc(hidden)]
pub mod engine;
mod error;
mod hex;
mod http;
mod id;
mod interval;
pub mod limits;
mod options;
#[cfg(feature = "perl")]
pub mod perl;
mod platform;
mod record;
#[cfg(feature = "secure")]
mod security;
mod serializer;
mod shared;
mod table;
mod text;
mod value;

pub use self::http::{CookieOptions, CookieScope, HeaderEdit, RequestHead, ResponseHead, SameSite};
pub use api::*;
pub use driver::Driver;
pub use dsn::Dsn;
pub use engine::Device;
#[cfg(feature = "secure")]
pub use engine::{Reply, Theft};
pub use error::{Error, ErrorCode, Result};
pub use interval::Interval;
pub use options::{Carrier, Counter};
pub use platform::{Platform, System};
#[cfg(feature = "secure")]
pub use security::{Csrf, DeviceBound, Unencrypted};
pub use serializer::Serializer;
pub use value::Value;

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct RustGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/format.md")]
struct FormatSpecification;

#[cfg(doctest)]
#[doc = include_str!("../docs/drivers.md")]
struct DriversManual;
