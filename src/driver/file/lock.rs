//! Claims on a key. A writer holds the lock once it has seen that its claim is the only one.
//!
//! A write commits by renaming its claim, and a removal by renaming into its claim. So removing a claim is safe at any
//! moment: whoever made it can then no longer commit.

use super::{
    FileSystem, Folder,
    layout::time_in,
    system::{succeeds, unless_raced},
};
use crate::{Result, hex};
use alloc::{format, string::String, vec::Vec};

pub(super) const LOCKS: &str = "es-locks";
const ABANDONED_AFTER_SECONDS: u64 = 60;

#[derive(PartialEq)]
pub(super) struct Claim {
    pub(super) path: String,
    made_at: i64,
}

impl Claim {
    pub(super) fn new(hash: &str, now: i64, random: u64) -> Self {
        Self { path: format!("{LOCKS}/{hash}.{now}.{random:016x}"), made_at: now }
    }

    fn named(name: &str) -> Option<Self> {
        let (hash, rest) = name.split_once('.')?;
        let (time, random) = rest.split_once('.')?;
        let made_at = time_in(time).filter(|_| hex::is_hex(hash, 8) && hex::is_hex(random, 16))?;
        Some(Self { path: [LOCKS, "/", name].concat(), made_at })
    }

    /// Where a removed file goes.
    pub(super) fn inside(&self) -> String {
        [&self.path, "/old"].concat()
    }

    pub(super) fn is_abandoned(&self, now: i64) -> bool {
        now.abs_diff(self.made_at) >= ABANDONED_AFTER_SECONDS
    }
}

impl<F: FileSystem> Folder<F> {
    /// The claims whose hash starts so.
    pub(super) fn claims(&self, hash: &str) -> Result<Vec<Claim>> {
        Ok(self
            .names(LOCKS)?
            .iter()
            .filter(|name| name.starts_with(hash))
            .filter_map(|name| Claim::named(name))
            .collect())
    }

    pub(super) fn revoke(&self, claim: &Claim) -> Result<()> {
        if unless_raced(self.files.status(&claim.path))?.is_some_and(|status| status.is_folder) {
            succeeds(self.files.remove_file(&claim.inside()))?;
            succeeds(self.files.remove_folder(&claim.path)).map(drop)
        } else {
            succeeds(self.files.remove_file(&claim.path)).map(drop)
        }
    }
}
