//! Sessions as tower middleware, for axum and whatever else serves the `http` crate's requests.
//!
//! [`SessionLayer`] opens a request's [`Session`] when a handler first asks for it, and saves it before the response's
//! headers leave. `docs/axum.md` is the manual.
//!
//! ```
//! # #[cfg(feature = "axum")] {
//! use axum::{Router, routing::get};
//! use edgesession::{Result, Sessions, driver::Memory, tower::{Session, SessionLayer}};
//!
//! async fn count(session: Session) -> Result<String> {
//!     let visits = session.update("visits", |visits: Option<u32>| visits.unwrap_or(0) + 1)?;
//!     Ok(format!("Visit {visits}"))
//! }
//!
//! let sessions = Sessions::builder(Memory::new()).expire("1h").build().unwrap();
//! let app: Router = Router::new().route("/", get(count)).layer(SessionLayer::new(sessions));
//! # }
//! ```

#[cfg(all(target_arch = "wasm32", not(feature = "cloudflare")))]
compile_error!("on wasm32, edgesession's `tower` feature needs its `cloudflare` feature");

#[cfg(feature = "axum")]
mod axum;
mod erased;
mod exchange;
#[cfg(feature = "secure")]
mod intercept;
mod layer;
#[cfg_attr(target_arch = "wasm32", path = "runtime/worker.rs")]
#[cfg_attr(not(target_arch = "wasm32"), path = "runtime/native.rs")]
mod runtime;
mod send;
mod session;

pub use erased::{AnySessions, Erased};
pub use layer::{SessionLayer, SessionService};
pub use send::{SendDriver, SendPlatform};
#[doc(hidden)]
pub use send::{Sent, support};
pub use session::Session;
