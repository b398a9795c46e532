//! Pages of keys. The host's own pages have no prefix, no limit and no order, and its cursor may be an offset that
//! removals shift, so ours are cut from a sorted copy.

use edgesession::driver::{ListQuery, Page};

#[derive(Default)]
pub(crate) struct Listing {
    /// Starts each cursor, to tell whether this copy was made for the listing that the cursor belongs to.
    tag: String,
    keys: Vec<String>,
}

impl Listing {
    pub(crate) fn new(mut keys: Vec<String>) -> Self {
        keys.sort_unstable();
        keys.dedup();
        Self { tag: platform::random_number().to_string(), keys }
    }

    pub(crate) fn continues(&self, cursor: Option<&str>) -> bool {
        !self.keys.is_empty()
            && cursor.and_then(|cursor| cursor.split_once(':')).is_some_and(|(tag, _)| tag == self.tag)
    }

    pub(crate) fn page(&mut self, query: ListQuery<'_>) -> Page {
        let last = query.cursor.and_then(|cursor| cursor.split_once(':')).map_or("", |(_, last)| last);
        let start = self.keys.partition_point(|key| key.as_str() < query.prefix || key.as_str() <= last);
        let mut matching = self.keys[start..].iter().take_while(|key| key.starts_with(query.prefix));
        let keys: Vec<String> = matching.by_ref().take(query.limit).cloned().collect();
        let cursor = matching.next().and(keys.last()).map(|last| [&self.tag, ":", last].concat());
        if cursor.is_none() {
            *self = Self::default();
        }
        Page { keys, cursor }
    }
}
