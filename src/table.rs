//! A sorted map from names. `BTreeMap` would add several kilobytes to the wasm.

use alloc::{sync::Arc, vec::Vec};

/// Names and what belongs to them, in the order of the names' UTF-8 bytes.
#[derive(Clone, PartialEq)]
pub struct Table<T>(Vec<(Arc<str>, T)>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Table<T> {
    fn position(&self, name: &str) -> Result<usize, usize> {
        // Records are stored in order, so decoding only ever appends.
        if self.0.last().is_none_or(|(last, _)| **last < *name) {
            return Err(self.0.len());
        }
        self.0.binary_search_by(|(other, _)| (**other).cmp(name))
    }

    /// What belongs to a name.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.0.get(self.position(name).ok()?).map(|(_, value)| value)
    }

    /// Sets a name, or with `None` removes it.
    pub fn put(&mut self, name: &str, value: Option<T>) {
        match (self.position(name), value) {
            (Ok(at), Some(value)) => self.0[at].1 = value,
            (Ok(at), None) => drop(self.0.remove(at)),
            (Err(at), Some(value)) => self.0.insert(at, (name.into(), value)),
            (Err(_), None) => {}
        }
    }

    /// Every entry, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &T)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }

    /// Whether there is no entry.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(&str, &T) -> bool) {
        self.0.retain(|(name, value)| keep(name, value));
    }
}
