//! JavaScript as the engine's host. What it can answer at once is asked through an import; the rest suspends the job.

use crate::{
    args::{Args, misuse},
    memory::{self, Global},
    reply::{Reply, describe},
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
/// The request of the job that has just been suspended.
pub(crate) static REQUEST: Global<Option<Reply>> = Global::new(None);
/// The message that answers the job which is about to go on.
pub(crate) static ANSWER: Global<Option<Vec<u8>>> = Global::new(None);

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

/// A message whose one argument is what was asked for.
struct Answer(Vec<u8>);

impl Answer {
    /// With two arguments it says how a thrown error counts, and its number.
    fn open(message: Vec<u8>) -> Result<Self> {
        let answer = Self(message);
        let args = answer.args();
        if args.len() < 2 {
            return Ok(answer);
        }
        let code = match args.optional_text(0) {
            Some("store") => ErrorCode::Store,
            Some("damaged") => ErrorCode::Damaged,
            _ => ErrorCode::Internal,
        };
        Err(Error::caused(code, "", Thrown(args.value(1).as_int().unwrap_or(0))))
    }

    fn args(&self) -> Args<'_> {
        Args::of_message(&self.0).1
    }

    /// The value that it holds as bytes.
    fn decoded(&self) -> Option<Value> {
        Value::from_wire(self.args().bytes(0)?)
    }
}

fn ask(question: &str, argument: Value) -> Result<Answer> {
    let length = ask_host(Reply::waiting(question, 1, |out| out.value(argument)).into_bytes().as_ptr());
    Answer::open(memory::take_input(length))
}

fn ask_text(question: &str, argument: Value) -> Option<String> {
    ask(question, argument).ok()?.args().optional_text(0).map(String::from)
}

fn suspend(request: Reply) -> impl Future<Output = Result<Answer>> {
    *REQUEST.borrow_mut() = Some(request);
    poll_fn(|_| ANSWER.borrow_mut().take().map_or(Poll::Pending, |answer| Poll::Ready(Answer::open(answer))))
}

/// `memcmp` takes a byte at a time in wasm.
fn is_same(one: &[u8], other: &[u8]) -> bool {
    let ((words, rest), (other_words, other_rest)) = (one.as_chunks(), other.as_chunks());
    let word = |bytes: &[u8; 8]| u64::from_ne_bytes(*bytes);
    one.len() == other.len() && rest == other_rest && words.iter().zip(other_words).all(|(a, b)| word(a) == word(b))
}

#[derive(Clone, Default)]
pub(crate) struct JavaScript {
    /// The first key of the slot's latest read, and the answer. JavaScript keeps them too, so a write that replaces
    /// that value need not send them.
    last_read: Rc<RefCell<Option<(String, Answer)>>>,
}

impl JavaScript {
    fn was_last_read(&self, key: &str, value: Option<&[u8]>) -> bool {
        self.last_read.borrow().as_ref().is_some_and(|(last_key, answer)| {
            let last_value = answer.args().list(0).bytes(0);
            is_same(last_key.as_bytes(), key.as_bytes()) && last_value.zip(value).is_some_and(|(a, b)| is_same(a, b))
        })
    }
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
        let answer = ask("random", Value::Int(bytes.len() as i64))?;
        bytes.copy_from_slice(answer.args().bytes(0).filter(|random| random.len() == bytes.len()).ok_or_else(misuse)?);
        Ok(())
    }

    fn custom_id(&self) -> Result<String> {
        Ok(ask("id", Value::Null)?.args().optional_text(0).unwrap_or("").into())
    }

    fn report(&self, error: Error) {
        // Reporting has no answer.
        let _ = ask("report", describe(&error));
    }

    async fn read(&self, keys: &[String]) -> Result<Vec<Option<Vec<u8>>>> {
        let request = Reply::waiting("read", keys.len(), |out| keys.iter().fold(out, |out, key| out.text(key)));
        let answer = suspend(request).await?;
        let found = answer.args().list(0).groups(1).map(|rest| rest.bytes(0).map(Vec::from)).collect();
        self.last_read.replace(keys.first().map(|key| (key.clone(), answer)));
        Ok(found)
    }

    async fn swap(&self, swap: Swap<'_>) -> Result<bool> {
        let Swap { key, expected, next, now, drop_at } = swap;
        let request = if self.was_last_read(key, expected) {
            Reply::waiting("replace", 3, |out| out.bytes(next).value(now.into()).value(drop_at.into()))
        } else {
            Reply::waiting("swap", 5, |out| {
                out.text(key).bytes(expected).bytes(next).value(now.into()).value(drop_at.into())
            })
        };
        Ok(suspend(request).await?.args().flag(0))
    }

    async fn list(&self, query: ListQuery<'_>) -> Result<Page> {
        let ListQuery { prefix, cursor, limit, now } = query;
        let request = Reply::waiting("list", 4, |out| {
            out.text(prefix).value(cursor.into()).value(Value::Int(limit as i64)).value(now.into())
        });
        let answer = suspend(request).await?;
        let page = answer.args().list(0);
        Ok(Page { keys: page.names(0)?.unwrap_or_default(), cursor: page.optional_text(1).map(String::from) })
    }

    async fn sleep(&self, millis: u32) {
        // A timer cannot fail.
        let _ = suspend(Reply::waiting("sleep", 1, |out| out.value(i64::from(millis).into()))).await;
    }

    async fn rerun(&self, function: usize, current: Option<&Encoded>) -> Result<Option<Encoded>> {
        let request = Reply::waiting("rerun", 2, |out| {
            out.value(Value::Int(function as i64)).bytes(current.map(Encoded::as_bytes))
        });
        suspend(request).await?.args().encoded(0, "update")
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
        if name == "cookie" { self.cookie.map(String::from) } else { ask_text("request", name.into()) }
    }

    fn url(&self) -> String {
        self.origin.map(String::from).or_else(|| ask_text("url", Value::Null)).unwrap_or_default()
    }
}

/// JavaScript's own JSON.
pub(crate) const JSON: JsonText = JsonText {
    write: |value| ask_text("stringify", Value::Bytes(value.to_wire())).unwrap_or_default(),
    read: |text| ask("parse", text.into()).ok()?.decoded(),
};

/// A serializer that the user wrote in JavaScript.
pub(crate) struct UserSerializer(pub(crate) String);

impl Serializer for UserSerializer {
    fn name(&self) -> &str {
        &self.0
    }

    fn serialize(&self, record: &Value) -> Result<Vec<u8>> {
        ask("serialize", Value::Bytes(record.to_wire()))?.args().bytes(0).map(Vec::from).ok_or_else(misuse)
    }

    fn deserialize(&self, bytes: &[u8]) -> Result<Value> {
        Ok(ask("deserialize", bytes.into())?.decoded().unwrap_or(Value::Null))
    }
}
