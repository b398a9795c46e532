//! Listing and ending one user's sessions.

use super::{
    Engine, Host,
    cell::{Cell, Marker, Stored},
    index::user_tag,
    logout::Ending,
    scan::Scan,
};
use crate::{Error, ErrorCode, Result, config::Config, hex, id, limits::NAME_BYTES, table::Table};
use alloc::{string::String, vec::Vec};

const PARALLEL_READS: usize = 16;

/// One of a user's sessions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    /// Names the session for `revoke`, and is no credential.
    pub handle: String,
    /// When it was created, in seconds since 1970.
    pub ctime: i64,
    /// Its stored access time.
    pub atime: i64,
    /// The address that created it.
    pub remote_addr: Option<String>,
}

impl Config {
    pub(super) fn check_user(&self, user: &str) -> Result<()> {
        if self.layout.is_foreign() {
            let advice = "a store shared with Perl has no user index: use regenerate(), and keep the user in a value";
            return Err(Error::new(ErrorCode::Unsupported, advice));
        }
        if user.is_empty() || user.len() > NAME_BYTES {
            return Err(Error::new(ErrorCode::Invalid, "a user is named by 1 to 1,024 bytes of text"));
        }
        Ok(())
    }

    /// The hash of the id. Where keys are bare ids the hash does not lead to the record, so the user's tag follows.
    pub(super) fn handle_of(&self, key: &str, user: Option<&str>) -> String {
        let name = self.name_in(key);
        if self.hash_ids {
            return name.into();
        }
        id::digest(name) + &user.map(user_tag).unwrap_or_default()
    }
}

impl<H: Host> Engine<H> {
    /// A user's live sessions.
    pub async fn of_user(&self, user: &str) -> Result<Vec<Device>> {
        self.config.check_user(user)?;
        let mut devices = Vec::new();
        for keys in self.indexed_keys(&user_tag(user)).await?.chunks(PARALLEL_READS) {
            for cell in self.fetch_all(keys).await? {
                if let Cell::Held(Stored { key, record, .. }) = cell
                    && record.user.as_deref() == Some(user)
                    && self.config.deadline(&record) > self.host.now()
                {
                    let handle = self.config.handle_of(&key, Some(user));
                    devices.push(Device {
                        handle,
                        ctime: record.ctime,
                        atime: record.atime,
                        remote_addr: record.remote_addr,
                    });
                }
            }
        }
        Ok(devices)
    }

    /// Ends a user's sessions, but for the one with the handle `except`. Returns how many were live.
    pub async fn revoke_user(&self, user: &str, except: Option<&str>) -> Result<usize> {
        self.config.check_user(user)?;
        let spared = match except {
            Some(handle) => self.resolve(handle).await?.map(|stored| stored.record.birth),
            None => None,
        };
        let tag = user_tag(user);
        let mut ended = Table::default();
        let mut count = 0;
        for key in self.indexed_keys(&tag).await? {
            if except.is_some_and(|handle| handle == self.config.handle_of(&key, Some(user))) {
                continue;
            }
            let stored = match self.current(&key).await? {
                Some(stored) if stored.record.user.as_deref() != Some(user) => continue,
                Some(stored) if Some(stored.record.birth) == spared => continue,
                Some(stored) => stored,
                // The miss may be stale, or the record on its way: a tombstone ends it either way.
                None if self.config.has_tombstones() => Stored { key: key.clone(), ..Stored::default() },
                None => continue,
            };
            count += usize::from(self.revoke_stored(&stored).await?);
            ended.put(&key, Some(0));
            ended.put(&stored.key, Some(0));
        }
        self.unlist_all(&tag, &ended).await;
        Ok(count)
    }

    /// Ends the session with this handle. False if there was none.
    pub async fn revoke(&self, handle: &str) -> Result<bool> {
        let Some(stored) = self.resolve(handle).await? else { return Ok(false) };
        let was_live = self.revoke_stored(&stored).await?;
        self.unlist(&stored).await;
        Ok(was_live)
    }

    async fn revoke_stored(&self, stored: &Stored) -> Result<bool> {
        let cell = if stored.bytes.is_some() { Cell::Held(stored.clone()) } else { self.fetch(&stored.key).await? };
        let ending = self.end(stored, cell, &[]).await?;
        Ok(matches!(ending, Ending::Ended(ended) if self.config.deadline(&ended.record) > self.host.now()))
    }

    /// The record that was under `key`, following regeneration.
    async fn current(&self, key: &str) -> Result<Option<Stored>> {
        let mut key = String::from(key);
        for _ in 0..super::logout::MOST_MOVES {
            match self.fetch(&key).await? {
                Cell::Held(stored) => return Ok(Some(stored)),
                Cell::Ended(Marker { successor: Some(successor), by_login: false, .. }) => key = successor,
                _ => break,
            }
        }
        Ok(None)
    }

    async fn resolve(&self, handle: &str) -> Result<Option<Stored>> {
        let is_handle = hex::is_hex(handle, 64) || (!self.config.hash_ids && hex::is_hex(handle, 96));
        let Some((hash, tag)) = handle.split_at_checked(64).filter(|_| is_handle) else { return Ok(None) };
        if self.config.hash_ids {
            return self.current(&[self.config.session_prefix(), hash].concat()).await;
        }
        // With bare ids as keys, the key is among the user's, or for an anonymous session among all.
        let mut scan = Scan { cursor: None, remaining: usize::MAX, is_done: false };
        loop {
            let keys = if tag.is_empty() { self.scan(&mut scan).await? } else { self.indexed_keys(tag).await? };
            if let Some(key) = keys.iter().find(|key| self.config.handle_of(key, None) == hash) {
                return self.current(key).await;
            }
            if scan.is_done || !tag.is_empty() {
                return Ok(None);
            }
        }
    }
}
