//! Values as JSON. What JSON lacks is an object of one member whose name starts with `$`.

use super::JsonText;
use crate::{Value, hex};
use alloc::{string::String, vec, vec::Vec};
use core::mem;

impl JsonText {
    pub(crate) fn encode(self, mut value: Value) -> String {
        tag(&mut value);
        (self.write)(&value)
    }

    pub(super) fn decode(self, text: &[u8]) -> Option<Value> {
        let mut value = (self.read)(text)?;
        untag(&mut value)?;
        Some(value)
    }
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
        // Many JSON libraries write this as 0.
        Value::Float(number) if number.to_bits() == (-0f64).to_bits() => ("$float", "-0".into()),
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
            "-0" => -0.0,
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
