//! The driver for Durable Objects: one object for each key, and a sharded directory for `list`.

use super::{
    protocol::{CONFLICT, DONE, OVERLOADED, REFUSED, Reply, is_marked, send},
    runtime::pause,
};
use crate::{
    Driver, Error, ErrorCode, Result,
    driver::{ListQuery, Page, Swap},
    hex,
};
use alloc::{
    format,
    string::{String, ToString},
    vec::Vec,
};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use worker::{ObjectId, ObjectNamespace};

const DEFAULT_SHARDS: u32 = 64;
const MOST_SHARDS: u32 = 65536;
const ATTEMPTS: u32 = 3;
const FIRST_PAUSE_MILLIS: u32 = 50;

/// Keeps each session in a Durable Object of its own. The namespace's class must be that of
/// [`session_object!`](crate::session_object), or the npm package's `SessionObject`.
#[derive(Clone, Debug)]
pub struct DurableObjects {
    namespace: ObjectNamespace,
    shards: u32,
}

fn failed(cause: impl ToString) -> Error {
    Error::store(cause.to_string())
}

/// With no cause, so that the core sends no further call.
fn overloaded() -> Error {
    Error::new(ErrorCode::Store, "a Durable Object is overloaded: try again later")
}

/// Sends a call until it is done or meets a conflict, for as long as the platform says that trying again may help.
async fn ask(id: &ObjectId<'_>, mut call: Value, bytes: &[u8]) -> Result<Reply> {
    let mut failure = String::new();
    for count in 0..ATTEMPTS {
        if count > 0 {
            pause(0, FIRST_PAUSE_MILLIS << count).await;
            call["isRetry"] = true.into();
        }
        let reply = match send(id, &call, bytes).await {
            Ok(reply) => reply,
            Err(error) if is_marked(&error, "overloaded") => return Err(overloaded()),
            Err(error) if !is_marked(&error, "retryable") => return Err(failed(error)),
            Err(error) => {
                failure = error.to_string();
                continue;
            }
        };
        let message = || String::from_utf8_lossy(&reply.body).into_owned();
        match reply.status {
            // The earlier attempt may have been applied and then overwritten.
            CONFLICT if count > 0 => break,
            DONE | CONFLICT => return Ok(reply),
            REFUSED => return Err(Error::new(ErrorCode::Config, message())),
            OVERLOADED => return Err(overloaded()),
            _ => failure = message(),
        }
    }
    Err(failed(failure))
}

impl DurableObjects {
    /// A driver for the namespace that `env.durable_object(binding)` gives.
    pub fn new(namespace: ObjectNamespace) -> Self {
        Self { namespace, shards: DEFAULT_SHARDS }
    }

    /// How many objects share the directory that `find` reads; 64 by default. Only the creation and the end of a
    /// session reach one. Raise it at any time, in every Worker of the store; lowering it hides sessions from `find`.
    pub fn shards(self, shards: u32) -> Result<Self> {
        if !(1..=MOST_SHARDS).contains(&shards) {
            return Err(Error::config("shards must be a whole number from 1 to 65536"));
        }
        Ok(Self { shards, ..self })
    }

    fn shard(&self, number: u32) -> Result<ObjectId<'_>> {
        self.namespace.id_from_name(&format!("d.{number}")).map_err(failed)
    }

    /// A key's object and the number of its shard. Names are logged and a key may hold a session's id, so an object
    /// is named by a hash.
    fn locate(&self, key: &str) -> Result<(ObjectId<'_>, u32)> {
        let hash = Sha256::digest(key);
        let id = self.namespace.id_from_name(&["k.", &hex::encode(&hash)].concat()).map_err(failed)?;
        Ok((id, u32::from_be_bytes([hash[0], hash[1], hash[2], hash[3]]) % self.shards))
    }
}

impl Driver for DurableObjects {
    fn is_atomic(&self) -> bool {
        true
    }

    async fn read(&self, key: &str) -> Result<Option<Vec<u8>>> {
        let reply = ask(&self.locate(key)?.0, json!({ "call": "read" }), &[]).await?;
        Ok(Some(reply.body).filter(|body| !body.is_empty()))
    }

    async fn swap(&self, swap: Swap<'_>) -> Result<bool> {
        let (id, shard) = self.locate(swap.key)?;
        let (expected, next) = (swap.expected.unwrap_or_default(), swap.next.unwrap_or_default());
        let mut write = [0; 16];
        getrandom::fill(&mut write).map_err(failed)?;
        let call = json!({
            "call": "swap",
            "key": swap.key,
            "expectedLength": expected.len(),
            "ttl": swap.drop_at.map(|drop_at| drop_at - swap.now),
            "shard": self.shard(shard)?.to_string(),
            "write": hex::encode(&write),
            "isRetry": false,
        });
        Ok(ask(&id, call, &[expected, next].concat()).await?.status == DONE)
    }

    async fn list(&self, ListQuery { prefix, cursor, limit, .. }: ListQuery<'_>) -> Result<Page> {
        let place = cursor.unwrap_or("0:").split_once(':');
        let (shard, after) = place
            .and_then(|(shard, after)| Some((shard.parse().ok().filter(|shard| *shard < self.shards)?, after)))
            .ok_or_else(|| Error::new(ErrorCode::Invalid, "the cursor is not from a find on this store"))?;
        let call = json!({ "call": "list", "prefix": prefix, "after": after, "limit": limit });
        let reply = ask(&self.shard(shard)?, call, &[]).await?;
        let keys: Vec<String> = serde_json::from_slice(&reply.body).map_err(failed)?;
        let cursor = match keys.last() {
            Some(last) if keys.len() == limit => Some(format!("{shard}:{last}")),
            _ => (shard + 1 < self.shards).then(|| format!("{}:", shard + 1)),
        };
        Ok(Page { keys, cursor })
    }
}
