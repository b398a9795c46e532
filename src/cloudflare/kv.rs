//! The driver for Workers KV.

use super::runtime::pause;
use crate::{
    Driver, Error, ErrorCode, Result,
    driver::{ListQuery, Page, Swap},
    interval::DAY,
};
use alloc::{
    string::{String, ToString},
    vec::Vec,
};
use worker::{KvError, KvStore};

const SHORTEST_TTL: i64 = 60;
/// KV counts seconds in 32 bits, so a key that must outlast this gets no TTL.
const LONGEST_TTL: i64 = 10 * 365 * DAY;
const MOST_LISTED: usize = 1000;
const OPERATIONS_PER_REQUEST: usize = 1000;
/// With their pauses, these fit in a manager's default timeout.
const ATTEMPTS: u32 = 4;
const PAUSE_MILLIS: u32 = 1000;
const JITTER_MILLIS: u32 = 250;

/// Keeps sessions in Workers KV. It is not atomic: overlapping writes can be lost, and a logout spreads slowly.
#[derive(Clone, Debug)]
pub struct Kv(KvStore);

/// The error's message without the key, which may hold a session's id.
fn described(error: KvError, key: &str) -> String {
    let message = match error {
        KvError::JavaScript(thrown) => worker::Error::from(thrown).to_string(),
        other => other.to_string(),
    };
    if key.is_empty() { message } else { message.replace(key, "…") }
}

impl Kv {
    /// A driver for the namespace that `env.kv(binding)` gives.
    pub fn new(namespace: KvStore) -> Self {
        Self(namespace)
    }

    async fn write(&self, Swap { key, next, now, drop_at, .. }: Swap<'_>) -> Result<(), KvError> {
        let Some(next) = next else { return self.0.delete(key).await };
        let mut put = self.0.put_bytes(key, next)?;
        if let Some(ttl) = drop_at.map(|drop_at| drop_at - now).filter(|ttl| *ttl <= LONGEST_TTL) {
            put = put.expiration_ttl(ttl.max(SHORTEST_TTL).unsigned_abs());
        }
        put.execute().await
    }
}

impl Driver for Kv {
    fn is_atomic(&self) -> bool {
        false
    }

    fn operation_limit(&self) -> Option<usize> {
        Some(OPERATIONS_PER_REQUEST)
    }

    async fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        self.0.get(key).bytes().await.map_err(|error| Error::store(described(error, key)))
    }

    async fn swap(&self, swap: Swap<'_>) -> Result<bool> {
        for attempt in 0..ATTEMPTS {
            if attempt > 0 {
                pause(PAUSE_MILLIS, JITTER_MILLIS).await;
                // The write that was in the way is another request's, so have the core merge with it.
                let is_update = swap.expected.is_some() && swap.next.is_some();
                if is_update && self.read(swap.key).await?.as_deref() != swap.expected {
                    return Ok(false);
                }
            }
            match self.write(swap).await.map_err(|error| described(error, swap.key)) {
                Ok(()) => return Ok(true),
                Err(message) if message.contains("429 Too Many Requests") => {}
                Err(message) => return Err(Error::store(message)),
            }
        }
        Err(Error::new(ErrorCode::Store, "KV takes one write a second to a session: try again"))
    }

    async fn list(&self, query: ListQuery<'_>) -> Result<Page> {
        let mut list = self.0.list().prefix(query.prefix.into()).limit(query.limit.min(MOST_LISTED) as u64);
        if let Some(cursor) = query.cursor {
            list = list.cursor(cursor.into());
        }
        let page = list.execute().await.map_err(|error| Error::store(described(error, "")))?;
        let keys = page.keys.into_iter().map(|key| key.name).collect();
        Ok(Page { keys, cursor: page.cursor.filter(|_| !page.list_complete) })
    }
}
