//! What only the module of `edgesession/perl` has: Perl's layout, and the jobs of the command.

use crate::{
    error::{self, misuse},
    host::JsHost,
    job::Job,
    manager::Manager,
    platform::{JSON, to_js},
};
use alloc::{boxed::Box, string::String, vec, vec::Vec};
use edgesession::{
    Interval, Result, Value,
    engine::{Export, Host, Import, Layout, Native, Options},
    perl::{Format, Records},
};
use wasm_bindgen::prelude::*;

#[wasm_bindgen(typescript_custom_section)]
const FACTS: &str = r#"
/** Times are seconds since 1970, and limits are seconds. */
export interface Facts {
  /** Null where that depends on the application's `abandonAfter`. */
  expired: boolean | null;
  ctime: number;
  atime: number;
  expiresAt: number | null;
  expiryKnown: boolean;
  expire: number | null;
  lifetime: number | null;
  remoteAddr: string | null;
  user: string | null;
  label?: string;
  /** With the values. */
  keyLimits?: object;
  data?: string;
}

export type Imported = "copied" | "updated" | "unchanged" | "ended" | "abandoned";"#;

/// Takes an option that only this module has. False if it is not one.
pub(crate) fn set_option(options: &mut Options, name: &str, value: &Value) -> Result<bool> {
    // The serializer's name, and whether its records lie in a column of text.
    let ("serializer", Value::List(members)) = (name, value) else { return Ok(false) };
    let format = Format::named(&members.first().and_then(Value::as_str).unwrap_or("").to_ascii_lowercase())?;
    let is_text = members.get(1) == Some(&Value::Bool(true));
    options.layout = Box::new(if is_text { Records::in_text_column(format)? } else { format.into() });
    Ok(true)
}

#[wasm_bindgen]
impl Manager {
    /// An interval in seconds, if it is one.
    pub fn seconds(&self, interval: &str) -> Option<f64> {
        interval.seconds().ok().map(|seconds| seconds as f64)
    }

    /// The key of an id, unless no session can have that id.
    pub fn locate(&self, id: &str) -> Option<String> {
        edgesession::engine::locate(&self.0, id)
    }

    /// The id that a scanned key shows, if any, and the id's hash.
    #[wasm_bindgen(unchecked_return_type = "[id: string | null, hash: string]")]
    pub fn identify(&self, key: &str) -> JsValue {
        let (id, hash) = edgesession::engine::identify(&self.0, key);
        to_js(vec![id.into(), Value::from(hash)])
    }

    /// Describes what a key holds.
    #[wasm_bindgen(unchecked_return_type = "JobOf<Facts | null>")]
    pub fn inspect(&self, host: JsHost, key: String, with_values: bool, knows_abandon_after: bool) -> Job {
        Job::new(&self.0, host, async move |engine| {
            let export = engine.export(&key).await;
            let describe = |export| describe(export, engine.host.now(), with_values, knows_abandon_after);
            (None, export.and_then(|export| export.map_or(Ok(Value::Null), describe)))
        })
    }

    /// A live session, for another manager's `copyIn`.
    #[wasm_bindgen(js_name = copyOut, unchecked_return_type = "JobOf<Uint8Array | 'expired' | null>")]
    pub fn copy_out(&self, host: JsHost, key: String) -> Job {
        Job::new(&self.0, host, async move |engine| {
            let packed = engine.export(&key).await.and_then(|export| match export {
                Some(export) if export.deadline <= engine.host.now() => Ok("expired".into()),
                Some(export) => pack(export),
                None => Ok(Value::Null),
            });
            (None, packed)
        })
    }

    /// Stores a copy of a session, unless this store knows better.
    #[wasm_bindgen(js_name = copyIn, unchecked_return_type = "JobOf<Imported>")]
    pub fn copy_in(&self, host: JsHost, packed: &[u8], is_dry_run: bool) -> error::Result<Job> {
        let export = unpack(packed).ok_or_else(misuse)?;
        let name = |outcome| match outcome {
            Import::Created => "copied",
            Import::Replaced => "updated",
            Import::Kept => "unchanged",
            Import::Ended => "ended",
            Import::Abandoned => "abandoned",
        };
        Ok(Job::new(&self.0, host, async move |engine| {
            (None, engine.import(&export, is_dry_run).await.map(|outcome| name(outcome).into()))
        }))
    }

    /// The last id that was counted, if ids are.
    #[wasm_bindgen(js_name = lastCounted, unchecked_return_type = "JobOf<number | bigint | null>")]
    pub fn last_counted(&self, host: JsHost) -> Job {
        Job::new(&self.0, host, async move |engine| (None, engine.last_counted().await.map(Value::from)))
    }

    /// Makes sure that no id up to `last` is given out.
    #[wasm_bindgen(js_name = countPast, unchecked_return_type = "JobOf<null>")]
    pub fn count_past(&self, host: JsHost, last: i64) -> Job {
        Job::new(&self.0, host, async move |engine| (None, engine.count_past(last).await.map(|()| Value::Null)))
    }

    /// Whether the record under a key is sealed anew; null if there is none.
    #[wasm_bindgen(unchecked_return_type = "JobOf<boolean | null>")]
    pub fn reseal(&self, host: JsHost, key: String, is_dry_run: bool) -> Job {
        Job::new(&self.0, host, async move |engine| (None, engine.reseal(&key, is_dry_run).await.map(Value::from)))
    }

    /// Removes a page of the indexes that belong to other keys.
    #[wasm_bindgen(js_name = dropFormerIndexes, unchecked_return_type = "JobOf<[count: number, cursor: string | null]>")]
    pub fn drop_former_indexes(&self, host: JsHost, cursor: Option<String>, is_dry_run: bool) -> Job {
        Job::new(&self.0, host, async move |engine| {
            let page = engine.drop_former_indexes(cursor.as_deref(), is_dry_run).await;
            (None, page.map(|(count, cursor)| vec![Value::Int(count as i64), cursor.into()].into()))
        })
    }

    /// Whether the session under a key is removed; null if there is none.
    #[wasm_bindgen(unchecked_return_type = "JobOf<boolean | null>")]
    pub fn purge(&self, host: JsHost, key: String, idle: Option<f64>, touch: Option<f64>, is_dry_run: bool) -> Job {
        let [idle, touch] = [idle, touch].map(|time| time.map(|seconds| seconds as i64));
        Job::new(&self.0, host, async move |engine| {
            (None, engine.purge(&key, idle, touch, is_dry_run).await.map(Value::from))
        })
    }
}

fn describe(export: Export, now: i64, with_values: bool, knows_abandon_after: bool) -> Result<Value> {
    let data = with_values.then(|| export.values_as(JSON)).transpose()?;
    let is_known = knows_abandon_after || !export.rests_on_abandon_after();
    let is_expired = if is_known {
        Some(export.deadline <= now)
    } else {
        export.is_live_under(Options::new(JSON).abandon_after, now).then_some(false)
    };
    let Export { record, deadline, .. } = export;
    let limit = |seconds: i64| Value::from((seconds != 0).then_some(seconds));
    let is_endless = deadline >= (1 << 53) - 1;
    let mut fields = Vec::from([
        ("expired", is_expired.into()),
        ("ctime", record.ctime.into()),
        ("atime", record.atime.into()),
        ("expiresAt", (!is_endless).then_some(deadline).into()),
        ("expiryKnown", is_known.into()),
        ("expire", limit(record.expire)),
        ("lifetime", limit(record.lifetime)),
        ("remoteAddr", record.remote_addr.as_deref().into()),
        ("user", record.user.as_deref().into()),
    ]);
    fields.extend(record.label().map(|label| ("label", label.into())));
    if let Some(data) = data {
        let limits = record.limits().map(|(name, limit)| (name.into(), Value::Int(*limit)));
        fields.push(("keyLimits", Value::Object(limits.collect())));
        fields.push(("data", data.into()));
    }
    Ok(Value::Object(fields.into_iter().map(|(name, value)| (name.into(), value)).collect()))
}

fn pack(Export { id, hash, record, deadline, origin }: Export) -> Result<Value> {
    let record = Value::Bytes(Native::named("postcard", JSON)?.encode(&record, "", None)?);
    let parts = vec![id.into(), hash.into(), record, deadline.into(), origin.map(Value::Bytes).into()];
    Ok(Value::Bytes(Value::List(parts).to_wire()))
}

fn unpack(packed: &[u8]) -> Option<Export> {
    let Value::List(parts) = Value::from_wire(packed)? else { return None };
    let parts: [Value; 5] = parts.try_into().ok()?;
    let [id, Value::String(hash), Value::Bytes(record), Value::Int(deadline), origin] = parts else {
        return None;
    };
    let record = Native::named("postcard", JSON).ok()?.decode(&record).ok()?;
    let origin = if let Value::Bytes(bytes) = origin { Some(bytes) } else { None };
    Some(Export { id: id.as_str().map(String::from), hash, record, deadline, origin })
}
