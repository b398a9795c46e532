//! Changing a session's values and limits in memory. What is refused changes nothing.

use super::{State, change::Change, session::Session, state::Phase};
use crate::{
    Error, ErrorCode, Result, Value,
    http::query,
    limits::{NAME_BYTES, RECORD_BYTES},
    record::RESERVED_PREFIX,
    value::Encoded,
};
use alloc::{string::String, vec::Vec};

/// Room for the stamps and times that later writes add, so that a touch always fits.
const HEADROOM: usize = 256;
/// The most that escaping multiplies text by.
pub(super) const ESCAPING: usize = 10;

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
    pub(super) fn writable(&self) -> Result<&Session> {
        self.values()?;
        let advice = "there is no session to change: call start(), or use open()";
        self.session().ok_or_else(|| Error::new(ErrorCode::Empty, advice))
    }

    pub(super) fn push(&mut self, change: Change) {
        if let Phase::Live(session) = &mut self.phase {
            change.apply(&mut session.view, &self.config);
            session.changes.push(change);
            self.mark.changes += 1;
        }
    }

    /// Pushes changes that add at most `growth` bytes, if the record still fits.
    pub(super) fn push_growing(&mut self, changes: Vec<Change>, growth: usize) -> Result<()> {
        let Phase::Live(session) = &mut self.phase else { return Ok(()) };
        let mut bound = session.size_bound.saturating_add(growth);
        let most = RECORD_BYTES - HEADROOM;
        #[cfg(feature = "secure")]
        let most = most - self.config.security.headroom();
        if bound > most {
            let Session { view, base, .. } = &**session;
            let mut trial = view.clone();
            changes.iter().for_each(|change| change.apply(&mut trial, &self.config));
            let size_of = |record| self.config.encode(record, &base.key, base.expected()).map(|bytes| bytes.len());
            bound = size_of(&trial)?;
            if bound > most && size_of(view).is_ok_and(|before| bound > before) {
                return Err(Error::too_large());
            }
        }
        session.size_bound = bound;
        changes.into_iter().for_each(|change| self.push(change));
        Ok(())
    }

    fn admit(&self, name: &str, value: Option<&Encoded>) -> Result<usize> {
        check_name(name)?;
        value.map_or(Ok(0), |value| self.config.layout.admit(name, value).map_err(|error| error.about(name)))
    }

    /// Sets all of these values or none. `None` clears one.
    pub fn put(&mut self, values: &[(String, Option<Encoded>)]) -> Result<()> {
        let view = &self.writable()?.view;
        let mut changes = Vec::new();
        let mut growth = 0;
        for (name, value) in values {
            let size = self.admit(name, value.as_ref())?;
            if view.values.get(name) != value.as_ref() {
                growth += size;
                changes.push(Change::Put { name: name.clone(), value: value.clone() });
            }
        }
        self.push_growing(changes, growth).map_err(|error| match values {
            [(name, _)] => error.about(name),
            _ => error,
        })
    }

    /// Records that the host's `function` turned the present value into `value`.
    pub fn update(&mut self, name: &str, function: usize, value: Option<Encoded>) -> Result<()> {
        let seen = self.writable()?.view.values.get(name).cloned();
        let growth = self.admit(name, value.as_ref())?;
        // Even an equal result counts, since the function may make something else of a newer value.
        let change = Change::Update { name: name.into(), function, seen, value };
        self.push_growing([change].into(), growth).map_err(|error| error.about(name))
    }

    /// Reads a value and clears it.
    pub fn take(&mut self, name: &str) -> Result<Option<Encoded>> {
        let value = self.get(name)?.cloned();
        if let Some(seen) = value.clone() {
            self.push(Change::Take { name: name.into(), seen });
        }
        Ok(value)
    }

    /// Clears these values, or all.
    pub fn clear(&mut self, names: Option<&[String]>) -> Result<()> {
        if !self.values()?.is_empty() && names.is_none() {
            self.push(Change::ClearAll);
        }
        for name in names.unwrap_or(&[]) {
            if self.get(name)?.is_some() {
                self.push(Change::Put { name: name.clone(), value: None });
            }
        }
        Ok(())
    }

    /// Sets the idle limit; 0 cancels it.
    pub fn expire(&mut self, limit: i64) -> Result<()> {
        if self.writable()?.view.expire != limit {
            self.push(Change::Expire { limit });
        }
        Ok(())
    }

    /// Sets one value's idle limit; 0 cancels it.
    pub fn expire_key(&mut self, name: &str, limit: i64) -> Result<()> {
        let present = self.writable()?.view.key_limits.get(name).copied();
        check_name(name)?;
        if present.unwrap_or(0) == limit {
            return Ok(());
        }
        self.push_growing([Change::ExpireKey { name: name.into(), limit }].into(), ESCAPING * name.len() + 32)
    }

    /// Sets the limit from creation or login; 0 cancels it.
    pub fn lifetime(&mut self, limit: i64) -> Result<()> {
        if self.writable()?.view.lifetime != limit {
            self.push(Change::Lifetime { limit });
        }
        Ok(())
    }

    /// Labels the session for `of_user`. An empty text removes the label.
    pub fn set_label(&mut self, text: &str) -> Result<()> {
        if self.writable()?.view.label().unwrap_or("") == text {
            return Ok(());
        }
        if self.config.is_foreign() {
            return Err(Error::new(
                ErrorCode::Unsupported,
                "a store shared with Perl has no user index, and no labels",
            ));
        }
        if text.len() > NAME_BYTES {
            return Err(Error::new(ErrorCode::Limit, "a label is longer than 1,024 bytes"));
        }
        self.push_growing([Change::Label { text: text.into() }].into(), ESCAPING * text.len() + 32)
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
}

impl Encoded {
    /// Encodes the value for a name, which an error then mentions.
    pub fn named(name: &str, value: &Value) -> Result<Self> {
        Self::new(value).map_err(|error| error.about(name))
    }
}
