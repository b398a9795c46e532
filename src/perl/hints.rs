//! The types that Perl would forget.
//!
//! Perl does not tell 7 from "7", and has no booleans or byte arrays. So beside a value that we set lies a hint of the
//! same shape, with a letter for each scalar that needs one. A list of one hint stands for all of a list's members.
//! Where Perl has since stored something that does not fit a hint, the hint is passed over.

use super::text::{Text, float_text};
use crate::{Value, value::Encoded};
use alloc::{
    string::{String, ToString},
    vec::Vec,
};

const NUMBER: &str = "n";
const BOOLEAN: &str = "b";
const BYTES: &str = "y";
const BIG_INTEGER: &str = "i";
const TEXT: &str = "s";

/// The hint for a value whose members are in order; `Null` if it needs none.
pub(super) fn of(value: &Value) -> Value {
    match value {
        Value::Int(_) | Value::Float(_) => NUMBER.into(),
        Value::Bool(_) => BOOLEAN.into(),
        Value::Bytes(_) => BYTES.into(),
        Value::BigInt(_) => BIG_INTEGER.into(),
        // Perl stores it as a number once it has calculated with it.
        Value::String(text) if is_whole(text) => TEXT.into(),
        Value::List(members) => {
            let mut hints: Vec<Value> = members.iter().map(of).collect();
            if hints.iter().all(|hint| *hint == hints[0]) {
                hints.truncate(1);
            }
            if matches!(hints[..], [] | [Value::Null]) { Value::Null } else { Value::List(hints) }
        }
        Value::Object(members) => {
            let hints = members.iter().map(|(name, member)| (name.clone(), of(member)));
            let hints: Vec<_> = hints.filter(|(_, hint)| *hint != Value::Null).collect();
            if hints.is_empty() { Value::Null } else { Value::Object(hints) }
        }
        _ => Value::Null,
    }
}

pub(super) fn at_index(hint: &Value, index: usize) -> &Value {
    let Value::List(hints) = hint else { return &Value::Null };
    hints.get(if hints.len() == 1 { 0 } else { index }).unwrap_or(&Value::Null)
}

pub(super) fn at_name<'a>(hint: &'a Value, name: &str) -> &'a Value {
    let Value::Object(hints) = hint else { return &Value::Null };
    hints.binary_search_by(|(other, _)| other.as_str().cmp(name)).map_or(&Value::Null, |at| &hints[at].1)
}

/// A scalar as the type that its hint names.
pub(super) fn apply(hint: &Value, scalar: Value) -> Value {
    let text: String = match (hint, &scalar) {
        (Value::String(_), Value::String(text)) => text.clone(),
        (Value::String(_), Value::Int(number)) => number.to_string(),
        // The next write may store these as text, and they must read the same then.
        (Value::String(hint), Value::Float(number)) if hint == BYTES => float_text(*number).to_unicode(),
        (Value::String(hint), Value::Bool(flag)) if hint == BYTES => if *flag { "1" } else { "" }.into(),
        _ => return scalar,
    };
    match (hint.as_str(), text.as_str()) {
        (Some(NUMBER), _) => number(&text).unwrap_or(scalar),
        (Some(BOOLEAN), "1" | "0" | "") => Value::Bool(text == "1"),
        (Some(BYTES), _) => Text::of(&text).to_bytes().map_or(scalar, Value::Bytes),
        (Some(BIG_INTEGER), _) if is_whole(&text) => Value::BigInt(text),
        (Some(TEXT), _) => Value::String(text),
        _ => scalar,
    }
}

fn is_whole(text: &str) -> bool {
    matches!(text.as_bytes(), [b'-' | b'0'..=b'9', ..]) && Encoded::new(&Value::BigInt(text.into())).is_ok()
}

/// The number that a text is the plain form of. "007" and "+7" stay text.
fn number(text: &str) -> Option<Value> {
    if is_whole(text) {
        return text.parse().ok().map(Value::Int);
    }
    let is_plain = match text.strip_prefix('-').unwrap_or(text).as_bytes() {
        b"Inf" | b"NaN" | [b'0', b'.', ..] | [b'1'..=b'9', ..] => true,
        _ => text == "-0",
    };
    text.parse().ok().filter(|_| is_plain).map(Value::Float)
}
