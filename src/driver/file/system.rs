//! What the file driver needs of a file system.

use crate::{Error, ErrorCode, Result};
use alloc::{format, string::String, vec::Vec};

/// One folder and what lies below it.
///
/// Paths are relative, with `/` between their parts, and `.` is the folder itself. No call follows a link in the last
/// part of a path. What is created is private to the user, where the system has modes. A path holds a key, so no error
/// may quote one.
pub trait FileSystem {
    /// What has this name.
    fn status(&self, path: &str) -> Result<Status, Fault>;

    /// A file's content, or its first `most` bytes. A link reads as empty.
    fn read(&self, path: &str, most: usize) -> Result<Vec<u8>, Fault>;

    /// The names in a folder, in any order.
    fn names(&self, path: &str) -> Result<Vec<String>, Fault>;

    /// Creates a file that does not exist yet, and writes all of `content`.
    fn create_file(&self, path: &str, content: &[u8]) -> Result<(), Fault>;

    /// Creates a folder that does not exist yet. It is asked for `.` only after that was found missing.
    fn create_folder(&self, path: &str) -> Result<(), Fault>;

    /// Moves a file, replacing any other in one step.
    fn rename(&self, from: &str, to: &str) -> Result<(), Fault>;

    /// Removes a file or a link.
    fn remove_file(&self, path: &str) -> Result<(), Fault>;

    /// Removes a folder if it is empty.
    fn remove_folder(&self, path: &str) -> Result<(), Fault>;

    /// Waits until a file's content is on the disk.
    fn sync_file(&self, path: &str) -> Result<(), Fault>;

    /// Waits until a folder's names are on the disk.
    fn sync_folder(&self, path: &str) -> Result<(), Fault>;

    /// A random number that no other process draws too.
    fn random(&self) -> Result<u64>;

    /// Waits for another writer.
    fn sleep(&self, millis: u32) -> impl Future<Output = ()>;
}

/// What [`FileSystem::status`] tells.
#[derive(Clone, Copy, Debug)]
pub struct Status {
    /// Whether it is a folder. A link to one is not.
    pub is_folder: bool,
    /// Whether it belongs to neither this user nor the owner of `.`. False where there are no owners.
    pub is_foreign: bool,
    /// When it was last written, in seconds since 1970.
    pub modified: i64,
}

/// Why a [`FileSystem`] call did nothing.
#[derive(Debug)]
pub enum Fault {
    /// The path, or a folder on the way to it, does not exist.
    Missing,
    /// The name is taken, or the folder is not empty.
    Occupied,
    /// Anything else, usually as an [`Error::store`].
    Other(Error),
}

/// `None` if another process has removed, or made, what a call needs.
pub(super) fn unless_raced<T>(outcome: Result<T, Fault>) -> Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Fault::Missing | Fault::Occupied) => Ok(None),
        Err(Fault::Other(error)) => Err(error),
    }
}

pub(super) fn succeeds(outcome: Result<(), Fault>) -> Result<bool> {
    Ok(unless_raced(outcome)?.is_some())
}

impl<F: FileSystem> super::Folder<F> {
    pub(super) fn names(&self, path: &str) -> Result<Vec<String>> {
        Ok(unless_raced(self.files.names(path))?.unwrap_or_default())
    }

    /// Whether one of our subfolders exists. It is an error if something else has its name.
    pub(super) fn has_folder(&self, name: &str) -> Result<bool> {
        let Some(status) = unless_raced(self.files.status(name))? else { return Ok(false) };
        if status.is_folder && !status.is_foreign {
            return Ok(true);
        }
        let message = format!("{name} in the session folder is a link, a file or another user's folder: move it away");
        Err(Error::new(ErrorCode::Store, message))
    }

    pub(super) fn ensure_folder(&self, name: &str) -> Result<()> {
        if self.has_folder(name)? {
            return Ok(());
        }
        match self.files.create_folder(name) {
            Err(Fault::Missing) => {
                succeeds(self.files.create_folder("."))?;
                succeeds(self.files.create_folder(name))?
            }
            outcome => succeeds(outcome)?,
        };
        // Someone else may have been quicker.
        self.has_folder(name).map(drop)
    }
}
