//! The drivers that a DSN can name.

use super::{Driver, File, ListQuery, Memory, Page, Swap};
use crate::{Builder, Counter, Dsn, Error, Result, Sessions};
use alloc::vec::Vec;

/// Whichever driver a DSN named: see [`Sessions::from_dsn`].
#[derive(Clone)]
#[non_exhaustive]
pub enum Any {
    /// `driver:file`, the default.
    File(File),
    /// `driver:memory`.
    Memory(Memory),
}

impl Sessions<Any> {
    /// Starts from a DSN and its arguments, as CGI::Session does. The driver is `file` (the default) or `memory`.
    ///
    /// The arguments are `Directory`, and for `id:incr` also `IDFile`, `IDInit` and `IDIncr`. With none, pass `[]`.
    /// The manual's `NoFlock` and `UMask` have no effect: writes are always atomic, and files always private.
    ///
    /// ```
    /// use edgesession::Sessions;
    ///
    /// let arguments = [("Directory", "/var/lib/shop/sessions")];
    /// let sessions = Sessions::from_dsn("driver:file;serializer:json", arguments)?.expire("1h").build()?;
    /// # Ok::<(), edgesession::Error>(())
    /// ```
    pub fn from_dsn<'a>(dsn: &str, arguments: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<Builder<Any>> {
        let dsn = Dsn::parse(dsn)?;
        let is_file = match dsn.driver.as_deref() {
            None | Some("file") => true,
            Some("memory") => false,
            other => return Err(Dsn::unknown_driver(other, "file or memory")),
        };
        let mut directory = None;
        let mut counter = Counter::default();
        for (name, value) in arguments {
            let whole = || value.parse().map_err(|_| Error::config("must be a whole number").about(name));
            match name {
                "Directory" if value.is_empty() => return Err(Error::config("must be a path").about(name)),
                "Directory" => directory = Some(value),
                "IDFile" => counter.name = value.into(),
                "IDInit" => counter.init = whole()?,
                "IDIncr" => counter.step = whole()?,
                "NoFlock" | "UMask" => {}
                _ => {
                    let message = "is no argument of a DSN here: choose Directory, IDFile, IDInit or IDIncr";
                    return Err(Error::config(message).about(name));
                }
            }
        }
        let driver = if is_file {
            Any::File(directory.map_or_else(File::default, File::new))
        } else {
            Any::Memory(Memory::new())
        };
        Ok(Sessions::builder(driver).dsn(&dsn).counter(counter))
    }
}

impl Driver for Any {
    fn is_atomic(&self) -> bool {
        true
    }

    async fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        match self {
            Self::File(file) => file.read(key).await,
            Self::Memory(memory) => memory.read(key).await,
        }
    }

    async fn swap(&self, swap: Swap<'_>) -> Result<bool> {
        match self {
            Self::File(file) => file.swap(swap).await,
            Self::Memory(memory) => memory.swap(swap).await,
        }
    }

    async fn list(&self, query: ListQuery<'_>) -> Result<Page> {
        match self {
            Self::File(file) => file.list(query).await,
            Self::Memory(memory) => memory.list(query).await,
        }
    }
}
