//! A sorted map from names. `BTreeMap` would add several kilobytes to the wasm.

use crate::shared::Shared;
use alloc::{sync::Arc, vec::Vec};

/// Names and what belongs to them, in the order of the names' UTF-8 bytes. Clones share until one changes.
#[derive(Clone)]
pub struct Table<T>(Option<Arc<Vec<Entry<T>>>>);

/// The name is UTF-8.
type Entry<T> = (Shared, T);

fn text(name: &Shared) -> &str {
    str::from_utf8(name).unwrap_or_default()
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Clone + PartialEq> PartialEq for Table<T> {
    fn eq(&self, other: &Self) -> bool {
        self.entries() == other.entries()
    }
}

impl<T: Clone> Table<T> {
    fn entries(&self) -> &[Entry<T>] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }

    fn entries_mut(&mut self) -> &mut Vec<Entry<T>> {
        Arc::make_mut(self.0.get_or_insert_with(|| Arc::new(Vec::with_capacity(8))))
    }

    fn position(&self, name: &[u8]) -> Result<usize, usize> {
        let entries = self.entries();
        // Records are stored in order, so decoding one only ever appends.
        if entries.last().is_none_or(|(last, _)| **last < *name) {
            return Err(entries.len());
        }
        entries.binary_search_by(|(other, _)| (**other).cmp(name))
    }

    /// What belongs to a name.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.entries().get(self.position(name.as_bytes()).ok()?).map(|(_, value)| value)
    }

    /// Sets a name, or with `None` removes it.
    pub fn put(&mut self, name: &str, value: Option<T>) {
        match (self.position(name.as_bytes()), value) {
            (Ok(at), Some(value)) => self.entries_mut()[at].1 = value,
            (Ok(at), None) => drop(self.entries_mut().remove(at)),
            (Err(at), Some(value)) => self.entries_mut().insert(at, (Shared::new(name.as_bytes()), value)),
            (Err(_), None) => {}
        }
    }

    /// Adds an entry whose name is UTF-8, if it belongs at the end.
    pub(crate) fn append(&mut self, name: Shared, value: T) -> Option<()> {
        (self.position(&name) == Err(self.entries().len())).then(|| self.entries_mut().push((name, value)))
    }

    /// Every entry with the bytes of its name, in order.
    pub(crate) fn raw(&self) -> impl ExactSizeIterator<Item = (&[u8], &T)> {
        self.entries().iter().map(|(name, value)| (&**name, value))
    }

    /// Every entry, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &T)> {
        self.entries().iter().map(|(name, value)| (text(name), value))
    }

    /// Whether there is no entry.
    pub fn is_empty(&self) -> bool {
        self.entries().is_empty()
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(&str, &T) -> bool) {
        self.entries_mut().retain(|(name, value)| keep(text(name), value));
    }
}
