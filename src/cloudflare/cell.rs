//! An object as the holder of one key.
//!
//! The key is in the directory whenever it has a value. Around each change of the directory the object keeps a row with
//! no value and an alarm, so that after a crash or a failed call the alarm takes the key out again.

use super::{
    protocol::{CONFLICT, DONE, OVERLOADED, REFUSED, Reply, UNAVAILABLE, is_marked, number, send, text},
    runtime::{field, now_millis, object, pause},
};
use alloc::{format, rc::Rc, string::String, vec::Vec};
use core::{future::poll_fn, pin::pin, task::Poll};
use serde_json::{Value, json};
use worker::{
    Env, ObjectNamespace, Result, ScheduledTime, State,
    js_sys::{Date, Object, Uint8Array},
    wasm_bindgen::{JsCast, JsValue},
    wasm_bindgen_futures::JsFuture,
};

/// No key starts with a dot.
const ROW: &str = ".cell";
const CLEAN_UP_MILLIS: i64 = 60_000;
/// Well within a manager's default timeout, so that a shard that hangs does not fail a logout.
const SHARD_TIMEOUT_MILLIS: u32 = 3000;
/// The runtime refuses an alarm that is centuries away. One that fires early sets the next.
const LONGEST_ALARM_MILLIS: i64 = 365 * 86_400_000;

/// A key's place in the directory.
struct Listing {
    key: String,
    shard: String,
    generation: i64,
}

struct Content {
    value: Vec<u8>,
    /// The write that stored the value.
    write: String,
    /// When to drop the value, in milliseconds by this object's clock.
    due_at: Option<i64>,
}

pub(super) struct Cell {
    pub(super) state: State,
    env: Env,
    has_removed: core::cell::Cell<bool>,
}

impl Cell {
    pub(super) fn new(state: State, env: Env) -> Rc<Self> {
        Rc::new(Self { state, env, has_removed: false.into() })
    }

    pub(super) async fn read(&self) -> Result<Reply> {
        let content = self.row().await?.and_then(|(_, content)| content);
        Ok(Reply::new(DONE, content.map(|content| content.value).unwrap_or_default()))
    }

    pub(super) async fn swap(self: Rc<Self>, call: &Value, bytes: &[u8]) -> Result<Reply> {
        let (expected, next) = bytes.split_at(bytes.len().min(number(call, "expectedLength")?));
        let write = text(call, "write")?;
        let due_at = call["ttl"].as_i64().map(|ttl| ttl.saturating_mul(1000).saturating_add(now_millis()));
        let next = (!next.is_empty()).then(|| Content { value: next.into(), write: write.into(), due_at });
        let (listing, content) = self.row().await?.unzip();
        let status = match (listing, content.flatten(), next) {
            (_, Some(held), Some(_)) if held.write == write => DONE,
            (_, None, None) if call["isRetry"] == true => DONE,
            (_, held, _) if held.as_ref().map_or(&[][..], |held| &held.value) != expected => CONFLICT,
            (Some(listing), Some(_), Some(next)) => self.store(&listing, &next, false).await.map(|()| DONE)?,
            (Some(listing), Some(_), None) => self.remove(listing).await.map(|()| DONE)?,
            (_, _, None) => DONE,
            // The first attempt may have made the very session that has been ended since.
            _ if call["isRetry"] == true && self.has_removed.get() => CONFLICT,
            (earlier, _, Some(next)) => {
                let generation = now_millis().max(earlier.as_ref().map_or(0, |earlier| earlier.generation) + 1);
                let shard = earlier.map_or(text(call, "shard")?.into(), |earlier| earlier.shard);
                return self.create(Listing { key: text(call, "key")?.into(), shard, generation }, next).await;
            }
        };
        Ok(Reply::new(status, []))
    }

    /// May run early, late or twice.
    pub(super) async fn alarm(self: Rc<Self>) -> Result<()> {
        match self.row().await? {
            None | Some((_, Some(Content { due_at: None, .. }))) => Ok(()),
            Some((_, Some(Content { due_at: Some(due_at), .. }))) if due_at > now_millis() => {
                self.wake_at(due_at).await
            }
            Some((listing, _)) => self.remove(listing).await,
        }
    }

    async fn row(&self) -> Result<Option<(Listing, Option<Content>)>> {
        let row = JsFuture::from(self.state.storage().as_raw().get(ROW)?).await?;
        if row.is_undefined() {
            return Ok(None);
        }
        let text = |name| field(&row, name).as_string().unwrap_or_default();
        let number = |name| field(&row, name).as_f64().map(|number| number as i64);
        let listing = Listing { key: text("key"), shard: text("shard"), generation: number("generation").unwrap_or(0) };
        let value = field(&row, "value").dyn_into::<Uint8Array>().ok();
        let content =
            value.map(|value| Content { value: value.to_vec(), write: text("write"), due_at: number("dueAt") });
        Ok(Some((listing, content)))
    }

    async fn put_row(&self, listing: &Listing, content: Option<&Content>) -> Result<()> {
        let row = object(&[
            ("key", listing.key.as_str().into()),
            ("shard", listing.shard.as_str().into()),
            ("generation", (listing.generation as f64).into()),
            ("value", content.map(|content| Uint8Array::from(&content.value[..])).into()),
            ("write", content.map(|content| content.write.as_str()).into()),
            ("dueAt", content.and_then(|content| content.due_at).map(|due_at| due_at as f64).into()),
        ])?;
        self.state.storage().put_raw(ROW, row).await
    }

    async fn wake_at(&self, time: i64) -> Result<()> {
        // A plain number would count from now.
        let date = Date::new(&JsValue::from(time.min(now_millis() + LONGEST_ALARM_MILLIS) as f64));
        self.state.storage().set_alarm(ScheduledTime::new(date)).await
    }

    async fn store(&self, listing: &Listing, content: &Content, is_new: bool) -> Result<()> {
        let storage = self.state.storage();
        self.put_row(listing, Some(content)).await?;
        match content.due_at {
            // Setting an alarm is billed, so an early one is left to set the next.
            Some(due_at) if is_new || storage.get_alarm().await?.is_none_or(|alarm| alarm > due_at) => {
                self.wake_at(due_at).await
            }
            None if is_new => storage.delete_alarm().await,
            _ => Ok(()),
        }
    }

    async fn create(self: Rc<Self>, listing: Listing, content: Content) -> Result<Reply> {
        if self.namespace_of(&listing).is_none() {
            let advice = "SessionObject needs a binding to its own namespace in the Worker that exports it";
            return Ok(Reply::new(REFUSED, advice));
        }
        let cell = self.clone();
        let creation = async move {
            let reply = cell.tell_shard("add", &listing).await?;
            if reply.status == DONE {
                cell.store(&listing, &content, true).await?;
            }
            Ok(reply)
        };
        self.state.block_concurrency_while(creation).await
    }

    async fn remove(self: Rc<Self>, listing: Listing) -> Result<()> {
        self.has_removed.set(true);
        let cell = self.clone();
        let removal = async move {
            if cell.tell_shard("remove", &listing).await?.status == DONE {
                // Under older compatibility dates, delete_all leaves the alarm.
                cell.state.storage().delete_alarm().await?;
                cell.state.storage().delete_all().await?;
            }
            Ok(())
        };
        self.state.block_concurrency_while(removal).await
    }

    /// Leaves the row with no value, and changes the directory.
    async fn tell_shard(&self, call: &str, listing: &Listing) -> Result<Reply> {
        self.wake_at(now_millis() + CLEAN_UP_MILLIS).await?;
        self.put_row(listing, None).await?;
        let call = json!({ "call": call, "key": listing.key, "generation": listing.generation });
        let mut sending = pin!(async {
            let namespace = self.namespace_of(listing).ok_or("its namespace has no binding")?;
            send(&namespace.id_from_string(&listing.shard)?, &call, &[]).await
        });
        let mut timer = pin!(pause(SHARD_TIMEOUT_MILLIS, 0));
        let answer = poll_fn(|context| match sending.as_mut().poll(context) {
            Poll::Pending => timer.as_mut().poll(context).map(|()| Err("it did not answer in time".into())),
            ready => ready,
        });
        Ok(match answer.await {
            Ok(reply) if reply.status == DONE => reply,
            Ok(_) => Reply::new(UNAVAILABLE, "the directory of sessions refused a call"),
            Err(error) => {
                let status = if is_marked(&error, "overloaded") { OVERLOADED } else { UNAVAILABLE };
                Reply::new(status, format!("the directory of sessions failed: {error}"))
            }
        })
    }

    /// An object is not told its namespace, but only that one accepts the shard's id.
    fn namespace_of(&self, listing: &Listing) -> Option<ObjectNamespace> {
        // Any method seems to exist on a service binding.
        let is_namespace = |binding: &JsValue| {
            let class = field(&field(binding, "constructor"), "name").as_string();
            class.is_some_and(|class| class.ends_with("DurableObjectNamespace"))
        };
        [self.env.clone().into(), field(self.state.as_raw(), "exports")]
            .into_iter()
            .filter(JsValue::is_object)
            .flat_map(|bindings| Object::values::<JsValue>(bindings.unchecked_ref()))
            .filter(is_namespace)
            .map(ObjectNamespace::unchecked_from_js)
            .find(|namespace| namespace.id_from_string(&listing.shard).is_ok())
    }
}
