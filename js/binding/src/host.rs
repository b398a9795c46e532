//! JavaScript as the engine's host. What it can answer at once is asked through an import; the rest suspends the job.

use crate::{
    args::{Args, misuse},
    memory::{self, Global},
    reply::{Reply, describe, list, texts},
};
use alloc::{rc::Rc, string::String, vec::Vec};
use core::{cell::RefCell, fmt, future::poll_fn, task::Poll};
use edgesession::{
    Error, ErrorCode, RequestHead, Result, Serializer, Value,
    driver::{ListQuery, Page, Swap},
    engine::{Encoded, Host, JsonText},
};

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// Reads a question from this address, leaves its answer in the input buffer, and returns that one's length.
    #[link_name = "ask"]
    safe fn ask_host(question: *const u8) -> usize;
}

static NOW: Global<i64> = Global::new(0);
static SPARE_RANDOM: Global<Option<[u8; 4]>> = Global::new(None);
/// The request of the job that has just been suspended, or the answer for the one about to go on.
pub(crate) static MAILBOX: Global<Option<Value>> = Global::new(None);

pub(crate) fn begin_message(now: i64, random: u32) {
    *NOW.borrow_mut() = now;
    *SPARE_RANDOM.borrow_mut() = Some(random.to_le_bytes());
}

/// An error that JavaScript threw and keeps, by its number.
pub(crate) struct Thrown(pub(crate) i64);

impl fmt::Debug for Thrown {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}

impl fmt::Display for Thrown {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        Ok(())
    }
}

impl core::error::Error for Thrown {}

/// An answer ends with its value, or with how a thrown error counts and its number.
fn open(answer: Value) -> Result<Value> {
    let Value::List(mut members) = answer else { return Err(misuse()) };
    let code = match members.as_slice() {
        [.., Value::String(kind), Value::Int(_)] if kind == "store" => ErrorCode::Store,
        [.., Value::String(kind), Value::Int(_)] if kind == "damaged" => ErrorCode::Damaged,
        [.., Value::String(kind), Value::Int(_)] if kind == "final" => ErrorCode::Internal,
        _ => return members.pop().ok_or_else(misuse),
    };
    Err(Error::caused(code, "", Thrown(members.last().and_then(Value::as_int).unwrap_or(0))))
}

fn ask(question: &str, argument: Value) -> Result<Value> {
    let length = ask_host(Reply::waiting(&list([question.into(), argument])).into_bytes().as_ptr());
    open(memory::take_input(length))
}

fn ask_text(question: &str, argument: &str) -> Option<String> {
    into_text(ask(question, argument.into()))
}

fn into_text(answer: Result<Value>) -> Option<String> {
    if let Ok(Value::String(text)) = answer { Some(text) } else { None }
}

fn into_bytes(value: Value) -> Option<Vec<u8>> {
    if let Value::Bytes(bytes) = value { Some(bytes) } else { None }
}

fn suspend(request: Value) -> impl Future<Output = Result<Value>> {
    let mut request = Some(request);
    poll_fn(move |_| match core::mem::replace(&mut *MAILBOX.borrow_mut(), request.take()) {
        Some(answer) => Poll::Ready(open(answer)),
        None => Poll::Pending,
    })
}

#[derive(Clone, Default)]
pub(crate) struct JavaScript {
    /// The first value of the slot's latest read. JavaScript keeps it too, so a write that expects it need not send it.
    last_read: Rc<RefCell<Option<Vec<u8>>>>,
}

impl Host for JavaScript {
    fn now(&self) -> i64 {
        *NOW.borrow_mut()
    }

    fn random(&self, bytes: &mut [u8]) -> Result<()> {
        if let Some(spare) = SPARE_RANDOM.borrow_mut().take_if(|spare| spare.len() == bytes.len()) {
            bytes.copy_from_slice(&spare);
            return Ok(());
        }
        let random = into_bytes(ask("random", Value::Int(bytes.len() as i64))?);
        bytes.copy_from_slice(&random.filter(|random| random.len() == bytes.len()).ok_or_else(misuse)?);
        Ok(())
    }

    fn custom_id(&self) -> Result<String> {
        Ok(ask("id", Value::Null)?.as_str().unwrap_or("").into())
    }

    fn report(&self, error: Error) {
        // Reporting has no answer.
        let _ = ask("report", describe(&error));
    }

    async fn read(&self, keys: &[String]) -> Result<Vec<Option<Vec<u8>>>> {
        let Value::List(found) = suspend(list(["read".into(), texts(keys.into())])).await? else {
            return Err(misuse());
        };
        let found: Vec<_> = found.into_iter().map(into_bytes).collect();
        self.last_read.replace(found.first().cloned().flatten());
        Ok(found)
    }

    async fn swap(&self, swap: Swap<'_>) -> Result<bool> {
        let Swap { key, expected, next, now, drop_at } = swap;
        let is_last_read = expected.is_some() && expected == self.last_read.borrow().as_deref();
        let expected = if is_last_read { Value::Bool(true) } else { expected.into() };
        let request = list(["swap".into(), key.into(), expected, next.into(), now.into(), drop_at.into()]);
        Ok(matches!(suspend(request).await?, Value::Bool(true)))
    }

    async fn list(&self, query: ListQuery<'_>) -> Result<Page> {
        let ListQuery { prefix, cursor, limit, now } = query;
        let page =
            suspend(list(["list".into(), prefix.into(), cursor.into(), Value::Int(limit as i64), now.into()])).await?;
        let page = Args::of(&page);
        Ok(Page { keys: page.names(0)?.unwrap_or_default(), cursor: page.optional_text(1).map(String::from) })
    }

    async fn sleep(&self, millis: u32) {
        // A timer cannot fail.
        let _ = suspend(list(["sleep".into(), i64::from(millis).into()])).await;
    }

    async fn rerun(&self, function: usize, current: Option<&Encoded>) -> Result<Option<Encoded>> {
        let request = list(["rerun".into(), Value::Int(function as i64), current.map(Encoded::as_bytes).into()]);
        Args::of(&suspend(request).await?).encoded(0, "update")
    }
}

/// The request of the session that a message is for. What a message is sure to need comes with it.
pub(crate) struct Request<'a> {
    pub(crate) cookie: Option<&'a str>,
    /// The start of the URL, up to the end of its host at least.
    pub(crate) origin: Option<&'a str>,
}

impl RequestHead for Request<'_> {
    fn header(&self, name: &str) -> Option<String> {
        if name == "cookie" { self.cookie.map(String::from) } else { ask_text("request", name) }
    }

    fn url(&self) -> String {
        self.origin.map(String::from).or_else(|| ask_text("url", "")).unwrap_or_default()
    }
}

/// JavaScript's own JSON.
pub(crate) const JSON: JsonText = JsonText {
    write: |value| into_text(ask("stringify", value.to_wire().as_slice().into())).unwrap_or_default(),
    read: |text| Value::from_wire(&into_bytes(ask("parse", text.into()).ok()?)?),
};

/// A serializer that the user wrote in JavaScript.
pub(crate) struct UserSerializer(pub(crate) String);

impl Serializer for UserSerializer {
    fn name(&self) -> &str {
        &self.0
    }

    fn serialize(&self, record: &Value) -> Result<Vec<u8>> {
        into_bytes(ask("serialize", record.to_wire().as_slice().into())?).ok_or_else(misuse)
    }

    fn deserialize(&self, bytes: &[u8]) -> Result<Value> {
        let record = into_bytes(ask("deserialize", bytes.into())?);
        Ok(record.and_then(|record| Value::from_wire(&record)).unwrap_or(Value::Null))
    }
}
