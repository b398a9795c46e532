//! Sessions that a Perl application shares through CGI::Session.
//!
//! [`Builder::perl`] makes a manager read and write Perl's records under bare ids. [`Files`] is Perl's `file` driver.
//! For Perl's SQL table, implement [`Driver`] over your database client: the key is `id`, and the bytes are
//! `a_session`. `docs/perl.md` says how values convert, and which guarantees Perl's own writes can break.
//!
//! ```
//! use edgesession::{Sessions, perl::{Files, Format}};
//! # pollster::block_on(async {
//! # let folder = tempfile::tempdir().unwrap();
//! # let directory = folder.path();
//! let sessions = Sessions::builder(Files::new(directory)).perl(Format::Storable).build()?;
//!
//! let mut session = sessions.open(()).await?;
//! session.set("user", "ada")?;
//! session.flush().await?;
//! assert!(directory.join(format!("cgisess_{}", session.id().unwrap())).exists());
//! # Ok::<(), edgesession::Error>(()) }).unwrap();
//! ```

mod dumper;
mod fault;
mod fields;
#[cfg(all(feature = "std", unix))]
mod files;
mod freezethaw;
mod graft;
mod graph;
mod hints;
mod input;
mod layout;
mod storable;
mod text;
mod view;

#[cfg(all(feature = "std", unix))]
pub use files::Files;
pub use layout::Records;

use crate::{Builder, Driver, Error, Result};

/// One of CGI::Session's serializers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// `serializer:default`: Data::Dumper's source, which is parsed and never evaluated.
    #[default]
    Dumper,
    /// `serializer:storable`. A record keeps its byte order, and a new one is in network order.
    Storable,
    /// `serializer:freezethaw`.
    FreezeThaw,
}

impl Format {
    /// The format that a DSN's `serializer` names, in lower case.
    pub fn named(name: &str) -> Result<Self> {
        let format = [Self::Dumper, Self::Storable, Self::FreezeThaw].into_iter().find(|format| format.name() == name);
        format.ok_or_else(|| Error::config("a store shared with Perl takes default, storable or freezethaw"))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Dumper => "default",
            Self::Storable => "storable",
            Self::FreezeThaw => "freezethaw",
        }
    }

    fn of_record(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [storable::NATIVE_ORDER | storable::NETWORK_ORDER, ..] => Some(Self::Storable),
            _ if bytes.starts_with(dumper::START.as_bytes()) => Some(Self::Dumper),
            _ if bytes.starts_with(freezethaw::START.as_bytes()) => Some(Self::FreezeThaw),
            _ => None,
        }
    }
}

impl<D: Driver, P> Builder<D, P> {
    /// Shares the store with a Perl application that writes these records, in place of `serializer`.
    ///
    /// It also sets `abandon_after` to 0, since Perl keeps a session with no limit for ever.
    pub fn perl(self, records: impl Into<Records>) -> Self {
        self.layout(records.into()).abandon_after(0)
    }
}

#[cfg(doctest)]
#[doc = include_str!("../../docs/perl.md")]
struct Manual;
