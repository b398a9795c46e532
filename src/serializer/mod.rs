//! Records as bytes. `docs/format.md` is the specification.

pub(crate) mod envelope;
mod json;
mod json_text;
pub(crate) mod postcard;
mod tree;

use crate::{Error, ErrorCode, Result, Value, record::Record, value::Encoded};
use alloc::{boxed::Box, vec::Vec};
use envelope::Kind;
pub use json_text::JsonText;

/// A serializer of your own, to compress records for instance.
///
/// Records that postcard or JSON wrote stay readable beside it.
pub trait Serializer: Send + Sync {
    /// 1 to 32 letters, digits, `-` or `_`. It is stored with each record, which only a serializer of that name reads.
    fn name(&self) -> &str;

    /// Writes a record: an object that holds the session's values under `data`, and its times and limits beside.
    fn serialize(&self, record: &Value) -> Result<Vec<u8>>;

    /// Gives back what `serialize` was given. An error with the code `Damaged` counts as no session; any other fails
    /// the request.
    fn deserialize(&self, bytes: &[u8]) -> Result<Value>;
}

/// How records lie in a store: our own way, or that of an application that shares the store.
pub trait Layout: Send + Sync {
    /// Whether another application decides the layout. Keys are then bare ids, and there is no user index and no
    /// marker.
    fn is_foreign(&self) -> bool;

    /// The bytes to store under `key`. `previous` is what the record was decoded from, perhaps under another key.
    fn encode(&self, record: &Record, key: &str, previous: Option<&[u8]>) -> Result<Vec<u8>>;

    /// The record in stored bytes; `Damaged` if there is none.
    fn decode(&self, bytes: &[u8]) -> Result<Record>;

    /// At most how many bytes a value adds to a record, or why the layout cannot hold it.
    fn admit(&self, name: &str, value: &Encoded) -> Result<usize>;
}

/// Our own layout, which reads what any of our serializers wrote.
pub struct Native {
    writes: Choice,
    json: JsonText,
}

enum Choice {
    /// Compact, and decodes a value only when it is read.
    Postcard,
    /// Readable in the store.
    Json,
    /// The user's.
    Custom(Box<dyn Serializer>),
}

impl Native {
    pub(crate) fn postcard(json: JsonText) -> Self {
        Self { writes: Choice::Postcard, json }
    }

    /// With the serializer that a DSN or an option names.
    pub fn named(name: &str, json: JsonText) -> Result<Self> {
        match name {
            "default" | "postcard" => Ok(Self::postcard(json)),
            "json" => Ok(Self { writes: Choice::Json, json }),
            "storable" | "freezethaw" => Err(crate::dsn::perl_only(name)),
            _ => Err(Error::config("unknown serializer: choose postcard or json")),
        }
    }

    /// With a serializer of the user's, if its name can be stored.
    pub fn custom(serializer: Box<dyn Serializer>, json: JsonText) -> Result<Self> {
        if crate::id::is_word(serializer.name(), 32) {
            return Ok(Self { writes: Choice::Custom(serializer), json });
        }
        Err(Error::config("a serializer's name is 1 to 32 letters, digits, - or _"))
    }
}

impl Layout for Native {
    fn is_foreign(&self) -> bool {
        false
    }

    fn encode(&self, record: &Record, _: &str, _: Option<&[u8]>) -> Result<Vec<u8>> {
        let (kind, body) = match &self.writes {
            Choice::Postcard => return Ok(postcard::encode(record)),
            Choice::Json => (Kind::Json, self.json.encode(tree::from_record(record)?).into_bytes()),
            Choice::Custom(custom) => {
                let body = custom.serialize(&tree::from_record(record)?)?;
                (Kind::Custom, [custom.name().as_bytes(), b":", &body].concat())
            }
        };
        Ok(envelope::wrap(kind, &body))
    }

    fn decode(&self, bytes: &[u8]) -> Result<Record> {
        let record = match envelope::open(bytes)? {
            (Kind::Postcard, body) => postcard::decode(body),
            (Kind::Json, body) => self.json.decode(body).as_ref().and_then(tree::to_record),
            (Kind::Custom, body) => {
                let colon = body.iter().position(|byte| *byte == b':').ok_or_else(Error::damaged)?;
                match &self.writes {
                    Choice::Custom(custom) if custom.name().as_bytes() == &body[..colon] => {
                        tree::to_record(&custom.deserialize(&body[colon + 1..])?)
                    }
                    _ => return Err(other_serializer()),
                }
            }
            _ => None,
        };
        record.ok_or_else(Error::damaged)
    }

    fn admit(&self, name: &str, value: &Encoded) -> Result<usize> {
        Ok(match &self.writes {
            Choice::Postcard => name.len() + value.as_bytes().len() + 8,
            // A guess for a custom serializer: the flush has the last word.
            Choice::Json | Choice::Custom(_) => {
                self.json.encode(Value::List([name.into(), value.decode()?].into())).len() + 16
            }
        })
    }
}

fn other_serializer() -> Error {
    Error::new(ErrorCode::Format, "a stored record was written by a custom serializer that this manager does not have")
}
