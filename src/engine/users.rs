//! Listing and ending one user's sessions.

use super::{
    Engine, Host,
    cell::{Cell, Stored, Tidying},
    index::{Index, is_past_arriving},
    join,
    logout::{Ending, Reach},
    scan::Scan,
};
use crate::{
    Error, ErrorCode, Result,
    config::Tags,
    hex,
    record::{NEVER, Record},
    table::Table,
};
use alloc::{string::String, vec::Vec};
use core::mem;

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
    /// What the application has labelled it with.
    pub label: Option<String>,
}

impl<H: Host> Engine<H> {
    /// How many sessions are worked on at once. Each may hold a megabyte.
    fn round_size(&self) -> usize {
        self.config.affordable_sessions().min(32)
    }

    /// A user's live sessions.
    pub async fn of_user(&self, user: &str) -> Result<Vec<Device>> {
        self.config.check_user(user)?;
        let mut devices = Vec::new();
        let keys = self.listed_keys(&self.config.tags_of(user)).await?;
        for keys in keys.chunks(self.round_size()) {
            for cell in join::all(keys.iter().map(|key| self.fetch(key))).await? {
                let Cell::Held(stored) = cell else { continue };
                let Record { ctime, atime, ref remote_addr, .. } = stored.record;
                if stored.record.user.as_deref() == Some(user) && self.is_live(&stored) {
                    let handle = self.config.handle_of(&stored.key, Some(user));
                    let label = stored.record.label().map(String::from);
                    devices.push(Device { handle, ctime, atime, remote_addr: remote_addr.clone(), label });
                }
            }
        }
        Ok(devices)
    }

    /// Ends a user's sessions, but for the one with the handle `except`. Returns how many were live. What it has done
    /// when it fails is not done again by the next call, so calls that a platform cuts short add up.
    pub async fn revoke_user(&self, user: &str, except: Option<&str>) -> Result<usize> {
        self.config.check_user(user)?;
        let mut live = 0;
        for tag in &self.config.tags_of(user) {
            live += self.revoke_listed(user, tag, except).await?;
        }
        Ok(live)
    }

    async fn revoke_listed(&self, user: &str, tag: &str, except: Option<&str>) -> Result<usize> {
        let (spared, index) = join::both(self.birth_of(except.unwrap_or("")), self.read_index(tag)).await;
        let (spared, Index { entries, mut bytes }) = (spared?, index?);
        let mut keys = entries.names();
        keys.retain(|key| except.is_none_or(|handle| handle != self.config.handle_of(key, Some(user))));
        let is_atomic = self.config.is_atomic;
        let tidying = match keys.len() > self.round_size() {
            _ if !is_atomic => Tidying::Unlist,
            true => Tidying::LeaveMarker,
            false => Tidying::None,
        };
        let reach = Reach { user: Some(user), spared, tidying, ..Reach::SIBLINGS };
        let (mut live, mut unlisted) = (Table::<i64>::default(), Table::default());
        for (round, keys) in (1_usize..).zip(keys.chunks(self.round_size())) {
            let endings = keys.iter().map(async |key| self.end(&Stored::under(key), &[], reach).await);
            for (key, Ending { ended, was_absent, was_over, .. }) in keys.iter().zip(&join::all(endings).await?) {
                let until = *entries.get(key).unwrap_or(&0);
                if *was_absent && is_past_arriving(until, self.host.now()) {
                    unlisted.put(key, Some(until));
                } else if if is_atomic { *was_over || !ended.is_empty() } else { ended.is_empty() } {
                    unlisted.put(key, Some(NEVER));
                }
                for ended in ended {
                    unlisted.put(&ended.key, is_atomic.then_some(NEVER));
                    live.put(&ended.key, self.is_live(ended).then_some(0));
                }
            }
            // A long list is rewritten only a few times, and a call that is cut short still keeps half of its work.
            if round.is_power_of_two() {
                self.unlist_all(tag, bytes.take(), &mem::take(&mut unlisted)).await;
            }
        }
        self.unlist_all(tag, None, &unlisted).await;
        Ok(live.len())
    }

    /// Tells the session that `except` names from others, under any id that it has.
    async fn birth_of(&self, handle: &str) -> Result<Option<i64>> {
        let birth = self.resolve(handle).await?.map(|stored| stored.record.birth);
        // A generator's ids can look like handles.
        let is_refused = birth.is_none()
            && !handle.is_empty()
            && (!self.is_handle(handle)
                || (self.config.id.could_have_made(handle)
                    && self.host.read(&self.config.key_of(handle)).await?.is_some()));
        if is_refused {
            return Err(Error::new(ErrorCode::Invalid, "except takes a session's handle, which is not its id"));
        }
        Ok(birth)
    }

    /// Ends the session with this handle. False if there was none.
    pub async fn revoke(&self, handle: &str) -> Result<bool> {
        let Some(stored) = self.resolve(handle).await? else { return Ok(false) };
        // A sibling is listed as a device of its own, and may be the caller's.
        Ok(self.end(&stored, &[], Reach::ONE).await?.ended.iter().any(|ended| self.is_live(ended)))
    }

    pub(super) fn is_live(&self, stored: &Stored) -> bool {
        self.config.deadline(&stored.record) > self.host.now()
    }

    /// The record that was under `key`, following regeneration.
    async fn current(&self, key: &str) -> Result<Option<Stored>> {
        self.follow(key, |marker| !marker.by_login).await
    }

    fn is_handle(&self, text: &str) -> bool {
        hex::is_hex(text, 64) || (!self.config.hash_ids && hex::is_hex(text, 96))
    }

    async fn resolve(&self, handle: &str) -> Result<Option<Stored>> {
        let Some((hash, tag)) = handle.split_at_checked(64).filter(|_| self.is_handle(handle)) else { return Ok(None) };
        let mut key = self.config.hash_ids.then(|| [self.config.session_prefix(), hash].concat());
        // With bare ids as keys, the key is among the user's, or for an anonymous session among all.
        let tags = (!tag.is_empty()).then(|| Tags::from([String::from(tag)]));
        let mut scan = Scan { tags, cursor: None, remaining: usize::MAX, is_done: false };
        while key.is_none() && !scan.is_done {
            key = self.scan(&mut scan).await?.into_iter().find(|key| self.config.handle_of(key, None) == hash);
        }
        let Some(key) = key else { return Ok(None) };
        self.current(&key).await
    }
}
