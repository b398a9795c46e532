//! Copying sessions from one store to another, so that their cookies keep working.

use super::{Engine, Host, cell::Cell};
use crate::{Error, ErrorCode, Result, id, record::Record};
use alloc::string::String;

/// A session as it lies in a store.
pub struct Export {
    /// Its id, where the store knows it.
    pub id: Option<String>,
    /// The SHA-256 of its id, in hex.
    pub hash: String,
    /// Its record.
    pub record: Record,
    /// Whether it is past its deadline.
    pub is_expired: bool,
}

/// What `import` did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Import {
    /// The session was not in the store.
    Created,
    /// The store held a copy that was used less recently.
    Replaced,
    /// The store holds a copy that is at least as recent, or the session has ended there.
    Kept,
}

impl<H: Host> Engine<H> {
    /// Reads what a scanned key holds, and writes nothing. A damaged record is an error here.
    pub async fn export(&self, key: &str) -> Result<Option<Export>> {
        let record = match self.fetch(key).await? {
            Cell::Held(stored) => stored.record,
            Cell::Damaged(_, error) => return Err(error),
            Cell::Absent | Cell::Ended(_) => return Ok(None),
        };
        let name = self.config.name_in(key);
        let (id, hash) = if self.config.hash_ids { (None, name.into()) } else { (Some(name.into()), id::digest(name)) };
        Ok(Some(Export { id, hash, is_expired: self.config.deadline(&record) <= self.host.now(), record }))
    }

    /// Stores an exported session, unless this store has seen it more recently.
    pub async fn import(&self, export: &Export) -> Result<Import> {
        let name = if self.config.hash_ids { Some(&export.hash) } else { export.id.as_ref() };
        let advice = "the source holds only hashes of its ids, and this store needs the ids themselves";
        let name = name.ok_or_else(|| Error::new(ErrorCode::Unsupported, advice))?;
        let key = [self.config.session_prefix(), name].concat();
        let present = match self.fetch(&key).await? {
            Cell::Absent => None,
            Cell::Held(stored) if stored.record.atime < export.record.atime => Some(stored),
            Cell::Held(_) | Cell::Ended(_) => return Ok(Import::Kept),
            Cell::Damaged(_, error) => return Err(error),
        };
        let mut record = Record { indexed_until: 0, ..export.record.clone() };
        if let Some(present) = &present {
            // Requests that have loaded the present copy judge their writes by its history.
            (record.revision, record.stamps) = (present.record.revision, present.record.stamps.clone());
            record.stamp(self.random()?);
        }
        let stored = self.prepare(&key, record, None).await?;
        Ok(match (self.store(&stored, present.as_ref().and_then(|present| present.expected())).await?, present) {
            (true, None) => Import::Created,
            (true, Some(_)) => Import::Replaced,
            (false, _) => Import::Kept,
        })
    }
}
