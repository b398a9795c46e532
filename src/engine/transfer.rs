//! What an operator does with stored sessions: looking at them, removing them, and copying them to another store.

use super::{
    Engine, Host,
    backoff::Backoff,
    cell::{Cell, Marker, Stored},
};
use crate::{
    Error, ErrorCode, Result, Value,
    config::LONGEST_COOKIE,
    hex,
    id::{self, IdKind},
    record::{NEVER, Record},
    serializer::JsonText,
};
use alloc::{
    string::{String, ToString},
    vec::Vec,
};

/// A session as it lies in a store.
pub struct Export {
    /// Its id, where the store knows it.
    pub id: Option<String>,
    /// The SHA-256 of its id, in hex.
    pub hash: String,
    /// Its record.
    pub record: Record,
    /// The first moment at which it is expired.
    pub deadline: i64,
    /// Another application's bytes for it, which may hold more than the record does.
    pub origin: Option<Vec<u8>>,
}

impl Export {
    /// Its values as one JSON object, in the notation of the JSON serializer.
    pub fn values_as(&self, json: JsonText) -> Result<String> {
        Ok(json.encode(Value::Object(self.record.decoded_values()?)))
    }
}

/// What `import` did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Import {
    /// The session was not in the store.
    Created,
    /// The store held a copy that is out of date.
    Replaced,
    /// The store holds a copy that is at least as recent.
    Kept,
    /// The session has ended in this store since it was copied there.
    Ended,
    /// The session has no limit of its own, and has been idle for longer than this store keeps such a one.
    Abandoned,
}

/// What `import` notes of each copy. Without it, a second run would undo the logouts since the first.
#[derive(Clone, Copy)]
struct Receipt {
    deadline: i64,
    revision: i64,
}

impl Receipt {
    fn encode(self) -> Vec<u8> {
        [self.deadline.to_string(), self.revision.to_string()].join(" ").into()
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (deadline, revision) = str::from_utf8(bytes).ok()?.split_once(' ')?;
        Some(Self { deadline: deadline.parse().ok()?, revision: revision.parse().ok()? })
    }
}

impl<H: Host> Engine<H> {
    /// The id that a scanned key shows, if any, and the id's hash.
    pub fn identify(&self, key: &str) -> (Option<String>, String) {
        let name = self.config.name_in(key);
        // Where `hashIds` was wrongly taken to be on, an id must not pass for a hash, which may be shown.
        let is_hash = self.config.hash_ids && hex::is_hex(name, 64);
        if is_hash { (None, name.into()) } else { (Some(name.into()), id::digest(name)) }
    }

    /// The key of an id, unless no session can have that id.
    pub fn locate(&self, id: &str) -> Option<String> {
        id::is_word(id, crate::limits::ID_BYTES).then(|| self.config.key_of(id))
    }

    /// Unlike a request, an operator is told of a damaged record by an error.
    async fn held(&self, key: &str) -> Result<Option<Stored>> {
        match self.fetch(key).await? {
            Cell::Held(stored) => Ok(Some(stored)),
            Cell::Damaged(_, error) => Err(error),
            Cell::Absent | Cell::Ended(_) => Ok(None),
        }
    }

    /// Reads what a scanned key holds, and writes nothing.
    pub async fn export(&self, key: &str) -> Result<Option<Export>> {
        let Some(stored) = self.held(key).await? else { return Ok(None) };
        let (id, hash) = self.identify(key);
        let origin = stored.expected().filter(|_| self.config.layout.is_foreign()).map(Vec::from);
        Ok(Some(Export { id, hash, deadline: self.config.deadline(&stored.record), record: stored.record, origin }))
    }

    /// Removes the session under a scanned key if it has expired, or has been idle for `idle` seconds.
    /// `None` if there is no session, and otherwise whether it was removed.
    pub async fn purge(&self, key: &str, idle: Option<i64>, is_dry_run: bool) -> Result<Option<bool>> {
        let Some(stored) = self.held(key).await? else { return Ok(None) };
        let now = self.host.now();
        let is_due =
            self.config.deadline(&stored.record) <= now || idle.is_some_and(|idle| now - stored.record.atime >= idle);
        if !is_due || is_dry_run {
            return Ok(Some(is_due));
        }
        // If it has changed meanwhile, it is in use.
        let is_removed = self.retire(&stored, Marker::default()).await?;
        if is_removed {
            self.unlist(&stored).await;
        }
        Ok(Some(is_removed))
    }

    /// The last id that was counted, if ids are.
    pub async fn last_counted(&self) -> Result<Option<i64>> {
        if self.config.id != IdKind::Incr {
            return Ok(None);
        }
        self.counted(self.read_one(&self.counter_key()).await?.as_deref()).map(Some)
    }

    /// Makes sure that no id up to `last` is given out: visitors still hold those of the store that they came from.
    pub async fn count_past(&self, last: i64) -> Result<()> {
        let key = self.counter_key();
        let mut backoff = Backoff::default();
        loop {
            let stored = self.read_one(&key).await?;
            if self.counted(stored.as_deref())? >= last
                || self.swap(&key, stored.as_deref(), Some(last.to_string().as_bytes()), NEVER).await?
            {
                return Ok(());
            }
            self.back_off(&mut backoff, stored.as_deref()).await?;
        }
    }

    /// Stores an exported session, unless this store knows better.
    pub async fn import(&self, export: &Export, is_dry_run: bool) -> Result<Import> {
        let name = if self.config.hash_ids { Some(&export.hash) } else { export.id.as_ref() };
        let advice = "the source holds only hashes of its ids, and this store needs the ids themselves";
        let name = name.ok_or_else(|| Error::new(ErrorCode::Unsupported, advice))?;
        let key = [self.config.session_prefix(), name].concat();
        let receipt_key = (!self.config.layout.is_foreign()).then(|| ["m.", name].concat());
        let noted = match &receipt_key {
            Some(key) => self.read_one(key).await?,
            None => None,
        };
        let receipt = noted.as_deref().and_then(Receipt::decode);

        let now = self.host.now();
        let mut record = Record { indexed_until: 0, ..export.record.clone() };
        let present = match self.fetch(&key).await? {
            Cell::Damaged(_, error) => return Err(error),
            Cell::Ended(_) => return Ok(Import::Ended),
            // Past that deadline the copy may simply have expired, while the source's was still in use.
            Cell::Absent if receipt.is_some_and(|receipt| now < receipt.deadline) => return Ok(Import::Ended),
            Cell::Absent if self.config.deadline(&record) <= now => return Ok(Import::Abandoned),
            Cell::Absent => None,
            Cell::Held(present) => Some(present),
        };
        let (outcome, copy) = match &present {
            Some(present) if !is_out_of_date(&present.record, &record, receipt) => {
                // A run that stopped between a copy and its receipt is made good.
                if receipt.is_some() || is_dry_run {
                    return Ok(Import::Kept);
                }
                (Import::Kept, Receipt { deadline: self.config.deadline(&present.record), revision: -1 })
            }
            _ => {
                if let Some(present) = &present {
                    // Requests that have loaded the present copy judge their writes by its history.
                    (record.revision, record.stamps) = (present.record.revision, present.record.stamps.clone());
                    record.stamp(self.random()?);
                }
                let outcome = if present.is_some() { Import::Replaced } else { Import::Created };
                if is_dry_run {
                    return self.config.encode(&record, &key, export.origin.as_deref()).map(|_| outcome);
                }
                let stored = self.prepare(&key, record, export.origin.as_deref()).await?;
                if !self.store(&stored, present.as_ref().and_then(Stored::expected)).await? {
                    return Ok(Import::Kept);
                }
                (outcome, Receipt { deadline: self.config.deadline(&stored.record), revision: stored.record.revision })
            }
        };
        if let Some(key) = receipt_key {
            let copy = Receipt { deadline: copy.deadline.min(now + LONGEST_COOKIE), ..copy };
            self.swap(&key, noted.as_deref(), Some(&copy.encode()), copy.deadline).await?;
        }
        Ok(outcome)
    }
}

/// A copy that nobody has written since it was made follows its source. Otherwise the later access wins.
fn is_out_of_date(copy: &Record, source: &Record, receipt: Option<Receipt>) -> bool {
    let content = |record: &Record| Record { revision: 0, stamps: Vec::new(), indexed_until: 0, ..record.clone() };
    let is_untouched = receipt.is_some_and(|receipt| receipt.revision == copy.revision);
    copy.atime < source.atime || (is_untouched && copy.atime == source.atime && content(copy) != content(source))
}
