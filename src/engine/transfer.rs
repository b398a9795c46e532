//! What an operator does with stored sessions: looking at them, removing them, and copying them to another store.

use super::{
    Engine, Host,
    backoff::Backoff,
    cell::{Cell, Stored, Tidying},
    marker::Marker,
};
use crate::{
    Error, ErrorCode, Result, Value,
    config::{Config, LONGEST_COOKIE},
    hex,
    id::{self, IdKind},
    record::{NEVER, Record},
    serializer::{
        JsonText,
        envelope::{self, Kind},
    },
    value::wire::{Reader, Writer},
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

    /// Whether it has no limit of its own, so that `deadline` rests on `abandonAfter`.
    pub fn rests_on_abandon_after(&self) -> bool {
        !self.record.has_limit()
    }

    /// Whether it would be live under this `abandonAfter`.
    pub fn is_live_under(&self, abandon_after: i64, now: i64) -> bool {
        now < self.record.deadline(abandon_after)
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

/// The revision in the receipt of a copy that no run is known to have written.
const NO_REVISION: i64 = -1;

/// Where a session's receipt lies. Another application's layout has no key for one.
struct ReceiptCell {
    key: Option<String>,
    held: Option<Vec<u8>>,
}

impl ReceiptCell {
    fn receipt(&self) -> Option<Receipt> {
        self.held.as_deref().and_then(Receipt::decode)
    }
}

/// Holds a session's key from before its receipt is written until the copy takes its place. So a receipt with nothing
/// under the key always means a logout, and never a run that stopped. Requests read it as a marker that leads nowhere.
#[derive(Clone, Copy)]
struct Reservation {
    /// The revision that the copy will have, drawn at random.
    revision: i64,
}

impl Reservation {
    fn encode(self) -> Vec<u8> {
        let mut out = Writer::default();
        out.put(&(self.revision, None::<&str>, false));
        envelope::wrap(Kind::Marker, &out.0)
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let reservation = Self { revision: Reader(envelope::open(bytes).ok()?.1).take()? };
        (reservation.encode() == bytes).then_some(reservation)
    }

    /// Beside another copy's receipt, it is the late write of a run that was overtaken.
    fn fits(self, receipt: Option<Receipt>) -> bool {
        receipt.is_none_or(|receipt| receipt.revision == self.revision)
    }
}

/// The id that a scanned key shows, if any, and the id's hash.
pub fn identify(config: &Config, key: &str) -> (Option<String>, String) {
    let name = config.name_in(key);
    // Where `hashIds` was wrongly taken to be on, an id must not pass for a hash, which may be shown.
    let is_hash = config.hash_ids && hex::is_hex(name, 64);
    if is_hash { (None, name.into()) } else { (Some(name.into()), id::digest(name)) }
}

/// The key of an id, unless no session can have that id.
pub fn locate(config: &Config, id: &str) -> Option<String> {
    id::is_word(id, crate::limits::ID_BYTES).then(|| config.key_of(id))
}

impl<H: Host> Engine<H> {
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
        let (id, hash) = identify(&self.config, key);
        let origin = stored.expected().filter(|_| self.config.is_foreign()).map(Vec::from);
        Ok(Some(Export {
            id,
            hash,
            deadline: self.config.deadline(&stored.record),
            record: stored.record.clone(),
            origin,
        }))
    }

    /// Removes the session under a scanned key if it has expired, or has surely been idle for `idle` seconds.
    /// `touch` is the application's, where that is not this engine's.
    /// `None` if there is no session, and otherwise whether it was removed.
    pub async fn purge(
        &self,
        key: &str,
        idle: Option<i64>,
        touch: Option<i64>,
        is_dry_run: bool,
    ) -> Result<Option<bool>> {
        let Some(stored) = self.held(key).await? else { return Ok(None) };
        let now = self.host.now();
        // A read leaves no trace until a touch is due, so only the time after that is known to be idle.
        let is_idle = |seconds: i64| match touch {
            Some(touch) => now - seconds - stored.record.atime >= touch,
            None => self.config.is_touch_due(&stored.record, now - seconds),
        };
        let is_due = self.config.deadline(&stored.record) <= now || idle.is_some_and(is_idle);
        if !is_due || is_dry_run {
            return Ok(Some(is_due));
        }
        // If it has changed meanwhile, it is in use.
        self.retire(&stored, Marker::default(), Tidying::Unlist).await.map(Some)
    }

    /// The last id that was counted, if ids are.
    pub async fn last_counted(&self) -> Result<Option<i64>> {
        if self.config.id != IdKind::Incr {
            return Ok(None);
        }
        self.counted(self.host.read(&self.config.counter_key()).await?.as_deref()).map(Some)
    }

    /// Makes sure that no id up to `last` is given out: visitors still hold those of the store that they came from.
    pub async fn count_past(&self, last: i64) -> Result<()> {
        let key = self.config.counter_key();
        let mut backoff = Backoff::default();
        loop {
            let stored = self.host.read(&key).await?;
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
        if !self.config.is_atomic {
            return Err(Error::new(ErrorCode::Unsupported, "sessions can only be copied into an atomic store"));
        }
        let mut backoff = Backoff::default();
        loop {
            let mut receipt = self.receipt_cell(name).await?;
            let held = self.host.read(&key).await?;
            if let Some(outcome) = self.try_import(export, &key, held.as_deref(), &mut receipt, is_dry_run).await? {
                return Ok(outcome);
            }
            self.back_off(&mut backoff, held.as_deref()).await?;
        }
    }

    /// `None` if another writer came between.
    async fn try_import(
        &self,
        export: &Export,
        key: &str,
        held: Option<&[u8]>,
        cell: &mut ReceiptCell,
        is_dry_run: bool,
    ) -> Result<Option<Import>> {
        let now = self.host.now();
        let mut record = Record { indexed_until: 0, ..export.record.clone() };
        record.set_cookie_until(None);
        let origin = export.origin.as_deref();
        // Past its deadline the copy may simply have expired, while the source's was still in use.
        let receipt = cell.receipt().filter(|receipt| now < receipt.deadline);
        let reserved = held.and_then(Reservation::decode).filter(|reserved| reserved.fits(receipt));
        let (outcome, present) = match Cell::of(&self.config, key, held.map(Vec::from), None)? {
            Cell::Damaged(_, error) => return Err(error),
            Cell::Held(present) if is_out_of_date(&present.record, &record, receipt) => {
                (Import::Replaced, Some(present))
            }
            Cell::Held(present) => (Import::Kept, Some(present)),
            _ if reserved.is_none() && (held.is_some() || receipt.is_some()) => (Import::Ended, None),
            _ if self.config.deadline(&record) <= now => return Ok(Some(Import::Abandoned)),
            _ => (Import::Created, None),
        };
        let is_copied = matches!(outcome, Import::Created | Import::Replaced);
        if is_copied {
            self.config.encode(&record, key, origin)?;
        }
        if is_dry_run {
            return Ok(Some(outcome));
        }

        // The receipt is written first, and lasts while a later run could take the source's session for live.
        let deadline = self.config.deadline(&record).min(now + LONGEST_COOKIE);
        let mut due = receipt.unwrap_or(Receipt { deadline, revision: NO_REVISION });
        due.deadline = due.deadline.max(deadline);
        let mut expected = held.map(Vec::from);
        if outcome == Import::Created && cell.key.is_some() {
            let reservation = reserved.unwrap_or(Reservation { revision: u32::from_le_bytes(self.random()?).into() });
            (record.revision, due.revision) = (reservation.revision, reservation.revision);
            expected = Some(reservation.encode());
            if !self.swap(key, held, expected.as_deref(), due.deadline).await? {
                return Ok(None);
            }
        }
        if now < due.deadline && !self.note(cell, due).await? {
            return Ok(None);
        }
        if !is_copied {
            return Ok(Some(outcome));
        }

        if let Some(present) = present {
            // Requests that have loaded the present copy judge their writes by its history.
            (record.revision, record.stamps) = (present.record.revision, present.record.stamps.clone());
            record.set_cookie_until(None);
            record.stamp(self.random()?);
        }
        let copy = self.prepare(key, record, origin).await?;
        if !self.store(&copy, expected.as_deref()).await? {
            return Ok(None);
        }
        self.note(cell, Receipt { revision: copy.record.revision, ..due }).await?;
        Ok(Some(outcome))
    }

    async fn receipt_cell(&self, name: &str) -> Result<ReceiptCell> {
        if self.config.is_foreign() {
            return Ok(ReceiptCell { key: None, held: None });
        }
        let key = ["m.", name].concat();
        Ok(ReceiptCell { held: self.host.read(&key).await?, key: Some(key) })
    }

    /// Stores a receipt, unless it is there already. False if another run has changed it.
    async fn note(&self, cell: &mut ReceiptCell, receipt: Receipt) -> Result<bool> {
        let next = Some(receipt.encode());
        let Some(key) = cell.key.as_ref().filter(|_| cell.held != next) else { return Ok(true) };
        let is_written = self.swap(key, cell.held.as_deref(), next.as_deref(), receipt.deadline).await?;
        cell.held = next;
        Ok(is_written)
    }
}

/// A copy that nobody has written since it was made follows its source. Otherwise the later access wins.
fn is_out_of_date(copy: &Record, source: &Record, receipt: Option<Receipt>) -> bool {
    let content = |record: &Record| Record { revision: 0, stamps: Vec::new(), indexed_until: 0, ..record.clone() };
    let is_untouched = receipt.is_some_and(|receipt| receipt.revision == copy.revision);
    copy.atime < source.atime || (is_untouched && copy.atime == source.atime && content(copy) != content(source))
}
