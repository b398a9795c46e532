//! Values as JSON. What JSON lacks is an object of one member whose name starts with `$`.

use crate::{Value, hex, limits::NESTING};
use alloc::{string::String, vec, vec::Vec};
use core::{fmt, mem};
use serde::{
    Serialize, Serializer,
    de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor},
};

/// A map takes three levels of JSON, and a record holds its values a few levels down.
const JSON_NESTING: usize = 3 * NESTING + 5;

pub(crate) fn encode(mut value: Value) -> String {
    tag(&mut value);
    // Writing to memory cannot fail, and every key is text.
    serde_json::to_string(&Plain(&value)).unwrap_or_default()
}

pub(super) fn decode(text: &[u8]) -> Option<Value> {
    let mut parser = serde_json::Deserializer::from_slice(text);
    parser.disable_recursion_limit();
    let mut value = PlainSeed { levels: JSON_NESTING }.deserialize(&mut parser).ok()?;
    parser.end().ok()?;
    untag(&mut value)?;
    Some(value)
}

fn is_tag(members: &[(String, Value)]) -> bool {
    matches!(members, [(name, _)] if name.starts_with('$'))
}

/// Rewrites a value in JSON's own types.
fn tag(value: &mut Value) {
    let (name, content) = match value {
        Value::List(members) => return members.iter_mut().for_each(tag),
        Value::Object(members) => {
            members.iter_mut().for_each(|(_, member)| tag(member));
            if !is_tag(members) {
                return;
            }
            ("$object", Value::Object(mem::take(members)))
        }
        Value::Float(number) if number.is_nan() => ("$float", "NaN".into()),
        Value::Float(f64::INFINITY) => ("$float", "Infinity".into()),
        Value::Float(f64::NEG_INFINITY) => ("$float", "-Infinity".into()),
        Value::Bytes(bytes) => ("$bytes", hex::encode(bytes).into()),
        Value::Date(time) => ("$date", Value::Int(*time)),
        Value::BigInt(digits) => ("$bigint", mem::take(digits).into()),
        Value::Set(members) => ("$set", tagged_list(mem::take(members))),
        Value::Map(pairs) => {
            ("$map", Value::List(pairs.drain(..).map(|(key, member)| tagged_list(vec![key, member])).collect()))
        }
        _ => return,
    };
    *value = Value::Object(vec![(name.into(), content)]);
}

fn tagged_list(mut members: Vec<Value>) -> Value {
    members.iter_mut().for_each(tag);
    Value::List(members)
}

/// The reverse of `tag`.
fn untag(value: &mut Value) -> Option<()> {
    let (name, mut content) = match value {
        Value::Object(members) if is_tag(members) => members.pop()?,
        _ => return untag_members(value),
    };
    untag_members(&mut content)?;
    *value = match (name.as_str(), content) {
        ("$object", object @ Value::Object(_)) => object,
        ("$float", Value::String(text)) => Value::Float(match text.as_str() {
            "NaN" => f64::NAN,
            "Infinity" => f64::INFINITY,
            "-Infinity" => f64::NEG_INFINITY,
            _ => return None,
        }),
        ("$bytes", Value::String(digits)) => Value::Bytes(hex::decode(&digits)?),
        ("$date", Value::Int(time)) => Value::Date(time),
        ("$bigint", Value::String(digits)) => Value::BigInt(digits),
        ("$set", Value::List(members)) => Value::Set(members),
        ("$map", Value::List(lists)) => {
            let mut pairs = Vec::new();
            for list in lists {
                let Value::List(list) = list else { return None };
                pairs.push(<[Value; 2]>::try_from(list).ok()?.into());
            }
            Value::Map(pairs)
        }
        _ => return None,
    };
    Some(())
}

fn untag_members(value: &mut Value) -> Option<()> {
    match value {
        Value::List(members) => members.iter_mut().try_for_each(untag),
        Value::Object(members) => members.iter_mut().try_for_each(|(_, member)| untag(member)),
        _ => Some(()),
    }
}

/// A value that `tag` has been over.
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

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(number.into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(i64::try_from(number).map_or(Value::Float(number as f64), Value::Int))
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
