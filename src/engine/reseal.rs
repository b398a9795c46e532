//! Sealing stored records with the first encryption key, and removing the indexes of other keys.

use super::{
    Engine, Host,
    backoff::Backoff,
    cell::{Cell, Stored},
    key_list,
};
use crate::{Error, ErrorCode, Result, driver::ListQuery};
use alloc::string::String;

const PAGE_KEYS: usize = 100;

impl<H: Host> Engine<H> {
    fn is_sealed_as_due(&self, stored: &Stored) -> bool {
        stored.expected().is_none_or(|bytes| self.config.security.keyring.is_current(bytes))
    }

    /// The same session, as a write would seal it. If another request writes first, that has sealed it.
    pub(super) async fn resealed(&self, stored: Stored) -> Result<Stored> {
        if self.is_sealed_as_due(&stored) {
            return Ok(stored);
        }
        Ok(self.rewrite(&stored, stored.record.clone()).await?.unwrap_or(stored))
    }

    /// Whether the record under a scanned key had to be sealed anew; `None` if there is none.
    pub async fn reseal(&self, key: &str, is_dry_run: bool) -> Result<Option<bool>> {
        let mut backoff = Backoff::default();
        loop {
            let stored = match self.fetch(key).await? {
                Cell::Held(stored) => stored,
                Cell::Damaged(_, error) => return Err(error),
                Cell::Absent | Cell::Ended(_) => return Ok(None),
            };
            let is_due = !self.is_sealed_as_due(&stored);
            if !is_due || is_dry_run || self.rewrite(&stored, stored.record.clone()).await?.is_some() {
                return Ok(Some(is_due));
            }
            self.back_off(&mut backoff, stored.expected()).await?;
        }
    }

    /// Removes the lists of users' sessions that writes no longer add to, since the name of an unencrypted store's list
    /// lets anyone try user names against it. It does one page, and says how many it removed and where to go on.
    pub async fn drop_former_indexes(&self, cursor: Option<&str>, is_dry_run: bool) -> Result<(usize, Option<String>)> {
        if !self.config.is_atomic {
            return Err(Error::new(ErrorCode::Unsupported, "only an atomic store keeps its indexes as lists"));
        }
        let prefix = key_list::key_of("");
        let page =
            self.host.list(ListQuery { prefix: &prefix, cursor, limit: PAGE_KEYS, now: self.host.now() }).await?;
        let mut dropped = 0;
        for key in &page.keys {
            if !self.config.security.keyring.is_current_tag(key.strip_prefix(&prefix).unwrap_or("")) {
                dropped += usize::from(is_dry_run || self.drop_index(key).await?);
            }
        }
        Ok((dropped, page.cursor))
    }

    async fn drop_index(&self, key: &str) -> Result<bool> {
        let mut backoff = Backoff::default();
        loop {
            let Some(list) = self.host.read(key).await? else { return Ok(false) };
            // Each is listed anew as it is sealed, so no session is ever in no list.
            for session in key_list::decode(Some(&list), self.host.now())?.names() {
                self.reseal(&session, false).await?;
            }
            if self.remove(key, Some(&list)).await? {
                return Ok(true);
            }
            self.back_off(&mut backoff, Some(&list)).await?;
        }
    }
}
