//! One request's view of a session, and reading it.

use super::{cell::Stored, change::Change, load::Access};
use crate::{
    Error, ErrorCode, Result, Value,
    config::Config,
    http::{normal_address, query},
    record::{Record, Stamp},
    value::Encoded,
};
use alloc::{string::String, sync::Arc, vec::Vec};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Status {
    Empty,
    Expired,
    Live,
    Deleted,
}

/// What the response owes the client.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owed {
    Nothing,
    /// The id that it has, with a later deadline or a newer signature.
    Renewal,
    /// An id that it has not seen.
    NewId,
    /// The end of its cookie.
    Removal,
}

/// A write that was sent and not answered. It held the first `changes` changes.
#[derive(Clone)]
pub(super) struct Doubt {
    pub(super) changes: usize,
    pub(super) proof: Proof,
}

/// How to tell from the store that a write was applied.
#[derive(Clone)]
pub(super) enum Proof {
    Stamped { revision: i64, stamp: Stamp },
    MovedTo { id: String },
}

/// A session that `delete` ended and that is still in the store.
#[derive(Clone)]
pub(super) struct Doomed {
    pub(super) stored: Stored,
    pub(super) doubts: Vec<Doubt>,
}

/// A session as one request sees it: the record that it read, and what it has changed since.
#[derive(Clone)]
pub struct State {
    pub(super) config: Arc<Config>,
    pub(super) status: Status,
    pub(super) access: Access,
    /// When the request last read or wrote the record.
    pub(super) seen_at: i64,
    /// The id that the session will have once it is flushed. An `incr` id is drawn by that flush.
    pub(super) id: Option<String>,
    /// The id that `base` is stored under; with static ids, the one presented.
    pub(super) base_id: Option<String>,
    /// The record that `changes` apply to.
    pub(super) base: Stored,
    pub(super) changes: Vec<Change>,
    /// `base` with `changes`.
    pub(super) view: Record,
    /// At least the size of `view` as stored.
    pub(super) size_bound: usize,
    pub(super) doubts: Vec<Doubt>,
    pub(super) doomed: Vec<Doomed>,
    pub(super) owed: Owed,
    pub(super) is_new: bool,
    pub(super) is_stored: bool,
    /// Reached by `find`, and so without its id.
    pub(super) is_found: bool,
    /// A flush saw that the session has ended.
    pub(super) is_gone: bool,
    /// The application has been given its cookie, and may have sent it.
    pub(super) is_announced: bool,
    pub(super) has_old_signature: bool,
    /// What the client presented, which saves signing its id again.
    pub(super) token: Option<Arc<str>>,
    /// The response's headers are final.
    pub is_committed: bool,
}

impl State {
    pub(super) fn empty(config: Arc<Config>, access: Access, now: i64) -> Self {
        Self {
            config,
            status: Status::Empty,
            access,
            seen_at: now,
            id: None,
            base_id: None,
            base: Stored::default(),
            changes: Vec::new(),
            view: Record::default(),
            size_bound: 0,
            doubts: Vec::new(),
            doomed: Vec::new(),
            owed: Owed::Nothing,
            is_new: false,
            is_stored: false,
            is_found: false,
            is_gone: false,
            is_announced: false,
            has_old_signature: false,
            token: None,
            is_committed: false,
        }
    }

    /// Makes this a live session on top of `base`, keeping the changes that are still to be saved.
    pub(super) fn rebase(&mut self, base: Stored, is_stored: bool) {
        self.status = Status::Live;
        self.is_stored = is_stored;
        self.view = base.record.clone();
        self.view.visit(self.seen_at, self.access.touch);
        for change in &self.changes {
            change.apply(&mut self.view, &self.config);
        }
        let known_size = base.expected().filter(|_| is_stored && self.changes.is_empty()).map(<[u8]>::len);
        // An unknown size is measured by the next change that adds to it.
        self.size_bound = known_size.unwrap_or(usize::MAX);
        self.base = base;
    }

    /// Forgets the session, and keeps what belongs to the request.
    pub(super) fn vacate(&mut self, status: Status) {
        let request = Self::empty(self.config.clone(), self.access.clone(), self.seen_at);
        let former = core::mem::replace(self, request);
        self.status = status;
        self.base_id = former.base_id;
        self.doomed = former.doomed;
        self.is_found = former.is_found;
        self.is_committed = former.is_committed;
        if status == Status::Deleted || former.owed == Owed::Removal {
            self.owed = Owed::Removal;
        }
    }

    /// Whether the next flush moves a stored session to another key.
    pub(super) fn is_moving(&self) -> bool {
        self.is_stored && self.changes.iter().any(Change::needs_new_id)
    }

    /// The id, unless the session is empty. Under `find` with hashed ids, the handle.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// Names the session, and is no credential.
    pub fn handle(&self) -> Option<String> {
        let user = self.view.user.as_deref();
        // Until the flush, a user's session is listed under its old id, and that is the one `except` must spare.
        let is_listed = self.is_stored && user.is_some() && user == self.base.record.user.as_deref();
        let key = if is_listed || (self.is_stored && self.is_found) {
            self.base.key.clone()
        } else {
            self.config.key_of(self.id()?)
        };
        Some(self.config.handle_of(&key, user))
    }

    /// The name of the cookie.
    pub fn name(&self) -> &str {
        &self.config.name
    }

    /// Whether this request created the session.
    pub fn is_new(&self) -> bool {
        self.is_new
    }

    /// Whether there is no session: none was found, or it expired, or it was deleted.
    pub fn is_empty(&self) -> bool {
        self.status != Status::Live
    }

    /// Whether the request presented a session that had expired.
    pub fn is_expired(&self) -> bool {
        self.status == Status::Expired
    }

    /// The record with this request's changes, unless the session is empty.
    pub fn record(&self) -> Option<&Record> {
        (!self.is_empty()).then_some(&self.view)
    }

    pub(super) fn readable(&self) -> Result<&Record> {
        if self.status == Status::Deleted {
            return Err(Error::new(ErrorCode::Deleted, "the session was deleted: call start() to begin another"));
        }
        Ok(&self.view)
    }

    /// A value, still encoded.
    pub fn get(&self, name: &str) -> Result<Option<&Encoded>> {
        Ok(self.readable()?.values.get(name))
    }

    /// The names of the values, sorted.
    pub fn keys(&self) -> Result<Vec<String>> {
        Ok(self.readable()?.values.iter().map(|(name, _)| name.into()).collect())
    }

    /// Whether the session was created from this address.
    pub fn ip_match(&self, address: Option<&str>) -> bool {
        self.record().is_some_and(|record| normal_address(address).is_ok_and(|address| address == record.remote_addr))
    }

    /// The values and the manual's `_SESSION_*` fields, as one object.
    pub fn dataref(&self) -> Result<Value> {
        self.readable()?;
        self.describe(self.id())
    }

    /// `dataref` as JSON, with the id masked.
    pub fn dump(&self) -> String {
        self.config.json.encode(self.describe(self.id().map(|_| "***")).unwrap_or(Value::Null))
    }

    fn describe(&self, id: Option<&str>) -> Result<Value> {
        let mut members = self.view.decoded_values()?;
        if let Some(record) = self.record() {
            let mut put = |name: &str, value: Value| {
                if value != Value::Null {
                    members.push((["_SESSION_", name].concat(), value));
                }
            };
            put("ID", id.into());
            put("CTIME", record.ctime.into());
            put("ATIME", record.atime.into());
            put("REMOTE_ADDR", record.remote_addr.as_deref().into());
            put("ETIME", Some(record.expire).filter(|limit| *limit != 0).into());
            put("LIFETIME", Some(record.lifetime).filter(|limit| *limit != 0).into());
            put("USER", record.user.as_deref().into());
            put("EXPIRE_LIST", (!record.key_limits.is_empty()).then(|| record.key_limits_object()).into());
        }
        Ok(Value::Object(members))
    }

    /// The manual's `load_param`: each value, or each of `names` that has one, with the texts of its form fields.
    pub fn load_param(&self, names: Option<&[String]>) -> Result<Vec<(String, Vec<String>)>> {
        let mut fields = Vec::new();
        for (name, value) in self.readable()?.values.iter() {
            if names.is_none_or(|names| names.iter().any(|wanted| wanted == name)) {
                fields.push((name.into(), query::to_texts(value.decode()?, self.config.json)));
            }
        }
        Ok(fields)
    }
}
