//! Keys in the order of their paths, with one shard in memory at a time.

use super::{FileSystem, Folder, layout};
use crate::{
    Result,
    driver::{ListQuery, Page},
};
use alloc::{collections::BTreeSet, string::String, vec::Vec};

/// A page ends after the shard in which it has looked at this many names, however few matched.
const MOST_NAMES: usize = 10_000;

impl<F: FileSystem> Folder<F> {
    pub(super) fn shards(&self) -> Result<Vec<String>> {
        let shards: BTreeSet<_> = self.names(".")?.into_iter().filter(|name| layout::is_shard(name)).collect();
        Ok(shards.into_iter().collect())
    }

    pub(super) fn page(&self, query: ListQuery<'_>) -> Result<Page> {
        let cursor = query.cursor.unwrap_or("");
        let first_shard = cursor.split('/').next().unwrap_or("");
        let mut keys = Vec::new();
        let mut last = String::from(cursor);
        let mut seen = 0;
        for shard in self.shards()? {
            if shard.as_str() < first_shard || !self.has_folder(&shard)? {
                continue;
            }
            if seen >= MOST_NAMES {
                return Ok(Page { keys, cursor: Some(shard) });
            }
            // Twice, because some file systems skip a name that is being replaced while they list it.
            let names: BTreeSet<_> = self.names(&shard)?.into_iter().chain(self.names(&shard)?).collect();
            seen += names.len();
            for name in names {
                let path = [&shard, "/", &name].concat();
                let key = if path.as_str() > cursor { layout::key_of(&shard, &name) } else { None };
                let Some(key) = key.filter(|key| key.starts_with(query.prefix)) else { continue };
                if keys.len() >= query.limit {
                    return Ok(Page { keys, cursor: Some(last) });
                }
                keys.push(key);
                last = path;
            }
        }
        Ok(Page { keys, cursor: None })
    }
}
