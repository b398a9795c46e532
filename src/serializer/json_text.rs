//! JSON's own types as text.

use crate::{Value, limits::ENVELOPE_NESTING, value::MAX_SAFE_INTEGER};
use alloc::{string::String, vec::Vec};
use core::fmt;
use serde::{
    Serialize, Serializer,
    de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor},
};

/// A JSON library. A host that has one of its own passes it in, which keeps a fifth of the wasm out of its module.
#[derive(Clone, Copy)]
pub struct JsonText {
    /// Writes a value that is made of JSON's own types.
    pub write: fn(&Value) -> String,
    /// Reads UTF-8 text to a bounded depth; `None` if it is not JSON.
    pub read: fn(&[u8]) -> Option<Value>,
}

impl JsonText {
    /// serde_json.
    pub const SERDE: Self = Self { write, read };
}

fn write(value: &Value) -> String {
    // Writing to memory cannot fail, and every key is text.
    serde_json::to_string(&Plain(value)).unwrap_or_default()
}

fn read(text: &[u8]) -> Option<Value> {
    let mut parser = serde_json::Deserializer::from_slice(text);
    parser.disable_recursion_limit();
    let value = PlainSeed { levels: ENVELOPE_NESTING }.deserialize(&mut parser).ok()?;
    parser.end().ok().map(|()| value)
}

struct Plain<'a>(&'a Value);

impl Serialize for Plain<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Bool(flag) => out.serialize_bool(*flag),
            Value::Int(number) => out.serialize_i64(*number),
            Value::Float(number) => out.serialize_f64(*number),
            Value::String(text) => out.serialize_str(text),
            Value::List(members) => out.collect_seq(members.iter().map(Plain)),
            Value::Object(members) => out.collect_map(members.iter().map(|(name, member)| (name, Plain(member)))),
            _ => out.serialize_unit(),
        }
    }
}

/// Reads JSON's own types, to a bounded depth.
#[derive(Clone, Copy)]
struct PlainSeed {
    levels: usize,
}

impl PlainSeed {
    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        self.levels.checked_sub(1).map(|levels| Self { levels }).ok_or_else(|| E::custom("too deep"))
    }
}

impl<'de> DeserializeSeed<'de> for PlainSeed {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for PlainSeed {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(flag.into())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Value, E> {
        // JavaScript writes its large floats without a point. A big integer is tagged.
        let is_safe = (-MAX_SAFE_INTEGER..=MAX_SAFE_INTEGER).contains(&number);
        Ok(if is_safe { Value::Int(number) } else { Value::Float(number as f64) })
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Value, E> {
        i64::try_from(number).map_or(Ok(Value::Float(number as f64)), |number| self.visit_i64(number))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        let mut members = Vec::new();
        while let Some(member) = list.next_element_seed(inner)? {
            members.push(member);
        }
        Ok(Value::List(members))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        let mut members = Vec::new();
        while let Some(Value::String(name)) = object.next_key_seed(inner)? {
            members.push((name, object.next_value_seed(inner)?));
        }
        Ok(Value::Object(members))
    }
}
