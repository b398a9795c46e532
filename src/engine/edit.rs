//! Changing a session in memory. What is refused changes nothing.

use super::{
    Fresh, State,
    cell::Stored,
    change::Change,
    state::{Doomed, Status},
};
use crate::{
    Error, ErrorCode, Result, Value,
    http::query,
    limits::{NAME_BYTES, RECORD_BYTES},
    value::Encoded,
};
use alloc::{string::String, vec::Vec};

const RESERVED_PREFIX: &str = "_SESSION_";
/// Room for the stamps and times that later writes add, so that a touch always fits.
const HEADROOM: usize = 256;
/// More than a record with no values takes in any layout.
const BLANK_RECORD_BYTES: usize = 4096;
/// The most that escaping multiplies text by.
const ESCAPING: usize = 10;

fn check_name(name: &str) -> Result<()> {
    if name.len() > NAME_BYTES {
        return Err(Error::new(ErrorCode::Limit, "a name is longer than 1,024 bytes"));
    }
    if name.starts_with(RESERVED_PREFIX) {
        return Err(Error::new(ErrorCode::Invalid, "names that start with _SESSION_ are reserved").about(name));
    }
    Ok(())
}

impl State {
    fn writable(&self) -> Result<()> {
        self.readable()?;
        if self.is_empty() {
            return Err(Error::new(ErrorCode::Empty, "there is no session to change: call start(), or use open()"));
        }
        Ok(())
    }

    fn push(&mut self, change: Change) {
        change.apply(&mut self.view, &self.config);
        self.changes.push(change);
    }

    /// Pushes changes that add at most `growth` bytes, if the record still fits.
    fn push_growing(&mut self, changes: Vec<Change>, growth: usize) -> Result<()> {
        let mut bound = self.size_bound.saturating_add(growth);
        if bound > RECORD_BYTES - HEADROOM {
            let mut trial = self.view.clone();
            changes.iter().for_each(|change| change.apply(&mut trial, &self.config));
            let size_of = |record| self.config.encode(record, &self.base.key, self.base.expected()).map(|b| b.len());
            bound = size_of(&trial)?;
            if bound > RECORD_BYTES - HEADROOM && size_of(&self.view).is_ok_and(|before| bound > before) {
                return Err(Error::too_large());
            }
        }
        self.size_bound = bound;
        changes.into_iter().for_each(|change| self.push(change));
        Ok(())
    }

    fn admit(&self, name: &str, value: Option<&Encoded>) -> Result<usize> {
        check_name(name)?;
        value.map_or(Ok(0), |value| self.config.layout.admit(name, value).map_err(|error| error.about(name)))
    }

    /// Sets all of these values or none. `None` clears one.
    pub fn put(&mut self, values: &[(String, Option<Encoded>)]) -> Result<()> {
        self.writable()?;
        let mut changes = Vec::new();
        let mut growth = 0;
        for (name, value) in values {
            let size = self.admit(name, value.as_ref())?;
            if self.view.values.get(name) != value.as_ref() {
                growth += size;
                changes.push(Change::Put(name.clone(), value.clone()));
            }
        }
        self.push_growing(changes, growth).map_err(|error| match values {
            [(name, _)] => error.about(name),
            _ => error,
        })
    }

    /// Records that the host's `function` turned the value `seen` into `result`.
    pub fn update(
        &mut self,
        name: &str,
        function: usize,
        seen: Option<Encoded>,
        result: Option<Encoded>,
    ) -> Result<()> {
        self.writable()?;
        let growth = self.admit(name, result.as_ref())?;
        // Even an equal result counts, since the function may make something else of a newer value.
        let change = Change::Update { name: name.into(), function, seen, result };
        self.push_growing([change].into(), growth).map_err(|error| error.about(name))
    }

    /// Reads a value and clears it.
    pub fn take(&mut self, name: &str) -> Result<Option<Encoded>> {
        let value = self.get(name)?.cloned();
        if let Some(seen) = &value {
            self.push(Change::Take(name.into(), seen.clone()));
        }
        Ok(value)
    }

    /// Clears these values, or all.
    pub fn clear(&mut self, names: Option<&[String]>) -> Result<()> {
        if !self.readable()?.values.is_empty() && names.is_none() {
            self.push(Change::ClearAll);
        }
        for name in names.unwrap_or(&[]) {
            if self.view.values.get(name).is_some() {
                self.push(Change::Put(name.clone(), None));
            }
        }
        Ok(())
    }

    /// Sets the idle limit; 0 cancels it.
    pub fn expire(&mut self, limit: i64) -> Result<()> {
        self.writable()?;
        if self.view.expire != limit {
            self.push(Change::Expire(limit));
        }
        Ok(())
    }

    /// Sets one value's idle limit; 0 cancels it.
    pub fn expire_key(&mut self, name: &str, limit: i64) -> Result<()> {
        self.writable()?;
        check_name(name)?;
        if self.view.key_limits.get(name).copied().unwrap_or(0) == limit {
            return Ok(());
        }
        self.push_growing([Change::ExpireKey(name.into(), limit)].into(), ESCAPING * name.len() + 32)
    }

    /// Sets the limit from creation or login; 0 cancels it.
    pub fn lifetime(&mut self, limit: i64) -> Result<()> {
        self.writable()?;
        if self.view.lifetime != limit {
            self.push(Change::Lifetime(limit));
        }
        Ok(())
    }

    /// The manual's `save_param`: stores form fields, or those among `names`. A visitor chooses the fields' names, so
    /// reserved ones are passed over, as is the id.
    pub fn save_param(&mut self, fields: &[(String, String)], names: Option<&[String]>) -> Result<()> {
        let is_wanted = |name: &String| {
            *name != self.config.name && !name.starts_with(RESERVED_PREFIX) && names.is_none_or(|n| n.contains(name))
        };
        let mut values = Vec::new();
        for (name, value) in query::to_values(fields.iter().filter(|(name, _)| is_wanted(name))) {
            values.push((name, Some(Encoded::new(&value)?)));
        }
        self.put(&values)
    }

    fn can_get_new_id(&self) -> Result<()> {
        if self.is_committed {
            return Err(Error::new(
                ErrorCode::Committed,
                "the response's headers have left, so a new id could not reach the client: change it before then",
            ));
        }
        if self.is_found {
            return Err(Error::new(ErrorCode::Unsupported, "under find there is no client to give a new id to"));
        }
        Ok(())
    }

    fn can_change_id(&self) -> Result<()> {
        self.writable()?;
        self.can_get_new_id()?;
        if self.config.is_static() {
            return Err(Error::new(ErrorCode::Unsupported, "a static id cannot change, as regenerate and login need"));
        }
        Ok(())
    }

    /// Gives the session a new id and blanks it, as express-session's `regenerate` does. Unlike `delete` and `start`,
    /// it fails if the session has ended meanwhile, so data that the application copies across cannot undo a logout.
    pub fn restart(&mut self, fresh: &Fresh) -> Result<()> {
        self.can_change_id()?;
        self.push(Change::Restart { birth: fresh.birth, now: fresh.now, address: self.access.address.clone() });
        self.change_id(fresh);
        Ok(())
    }

    /// Gives the session a new id, and with `user` signs that user in.
    pub fn renew(&mut self, fresh: &Fresh, user: Option<&str>) -> Result<()> {
        self.can_change_id()?;
        match user {
            None => self.push(Change::Regenerate),
            Some(user) => {
                self.config.check_user(user)?;
                let address = self.access.address.clone();
                let login = Change::Login { user: user.into(), birth: fresh.birth, now: fresh.now, address };
                self.push_growing([login].into(), ESCAPING * user.len())?;
            }
        }
        self.change_id(fresh);
        Ok(())
    }

    pub(super) fn change_id(&mut self, fresh: &Fresh) {
        self.id = fresh.id.clone();
        if !self.is_stored {
            // Whatever an unanswered write left under the former id, no client has that id.
            self.doubts.clear();
        }
    }

    /// Ends the session. The next flush removes it from the store.
    pub fn delete(&mut self) {
        if self.is_stored || !self.doubts.is_empty() {
            self.doomed.push(Doomed { stored: self.base.clone(), doubts: self.doubts.clone() });
        }
        self.vacate(Status::Deleted);
    }

    /// Begins a new session, unless there is one.
    pub fn start(&mut self, fresh: &Fresh) -> Result<()> {
        if !self.is_empty() {
            return Ok(());
        }
        self.can_get_new_id()?;
        if self.config.is_static() && self.base_id.is_none() {
            let advice = "id:static needs an id of 1 to 128 letters, digits, - or _, and none was presented";
            return Err(Error::new(ErrorCode::Invalid, advice));
        }
        self.id = if self.config.is_static() { self.base_id.clone() } else { fresh.id.clone() };
        let mut record = self.config.blank_record(fresh.now, self.access.address.clone());
        record.birth = fresh.birth;
        self.seen_at = fresh.now;
        self.is_new = true;
        self.rebase(Stored { record, ..Stored::default() }, false);
        self.size_bound = BLANK_RECORD_BYTES;
        Ok(())
    }

    /// Drops the changes that are not saved. A `delete` stays.
    pub(super) fn discard_changes(&mut self) {
        if self.is_empty() {
            return;
        }
        self.changes.clear();
        if self.is_stored {
            self.id = self.base_id.clone();
        }
        // An unanswered write may still land, but it no longer stands for any pending change.
        self.doubts.iter_mut().for_each(|doubt| doubt.changes = 0);
        self.rebase(self.base.clone(), self.is_stored);
    }
}

impl Encoded {
    /// Encodes the value for a name, which an error then mentions.
    pub fn named(name: &str, value: &Value) -> Result<Self> {
        Self::new(value).map_err(|error| error.about(name))
    }
}
