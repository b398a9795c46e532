//! An object as a shard of the directory. It stores each key with the generation of the cell that added it, so that a
//! removal that arrives late cannot take out a key that was made again.

use super::runtime::object;
use alloc::{string::String, vec::Vec};
use worker::{
    ListOptions, Result, Storage,
    js_sys::{Array, JSON, Map},
    wasm_bindgen::{JsCast, JsValue},
    wasm_bindgen_futures::JsFuture,
};

async fn generation_of(storage: &Storage, key: &str) -> Result<i64> {
    Ok(JsFuture::from(storage.as_raw().get(key)?).await?.as_f64().unwrap_or(0.0) as i64)
}

pub(super) async fn add_key(storage: &Storage, key: &str, generation: i64) -> Result<()> {
    if generation_of(storage, key).await? < generation {
        storage.put_raw(key, generation as f64).await?;
    }
    Ok(())
}

pub(super) async fn remove_key(storage: &Storage, key: &str, generation: i64) -> Result<()> {
    if !(1..=generation).contains(&generation_of(storage, key).await?) {
        return Ok(());
    }
    // Only delete_all frees an object.
    let is_last = storage.list_with_options(ListOptions::new().limit(2)).await?.size() == 1;
    if is_last { storage.delete_all().await } else { storage.delete(key).await.map(drop) }
}

/// The keys as a JSON array.
pub(super) async fn list_keys(storage: &Storage, prefix: &str, after: &str, limit: u32) -> Result<Vec<u8>> {
    // The crate's own options have no startAfter.
    let after = if after.is_empty() { JsValue::UNDEFINED } else { after.into() };
    let options = object(&[("prefix", prefix.into()), ("startAfter", after), ("limit", limit.into())])?;
    let entries: Map = JsFuture::from(storage.as_raw().list_with_options(options)?).await?.unchecked_into();
    Ok(String::from(JSON::stringify(&Array::from(&entries.keys()))?).into())
}
