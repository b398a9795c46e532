//! Values as plain JSON. The core's own reader rounds large integers as JavaScript does, which would corrupt the
//! 64-bit ids of other languages.

use edgesession::{Error, ErrorCode, Result, Value};
use serde_json::{Number, Value as Json};

pub(crate) fn parse(text: &str) -> Result<Value> {
    // The parser's message gives a place, and quotes nothing.
    let refusal = |error| Error::new(ErrorCode::Invalid, format!("the text cannot be read as JSON: {error}"));
    serde_json::from_str(text).map(imported).map_err(refusal)
}

pub(crate) fn write(value: Value) -> Result<String> {
    let refusal = |kind| Error::new(ErrorCode::Invalid, format!("JSON cannot hold {kind}: read the value's nodes"));
    Ok(exported(value).map_err(refusal)?.to_string())
}

fn imported(json: Json) -> Value {
    match json {
        Json::Null => Value::Null,
        Json::Bool(flag) => Value::Bool(flag),
        Json::Number(number) => match (number.as_i64(), number.as_f64()) {
            (Some(whole), _) => Value::Int(whole),
            (None, Some(float)) if number.is_f64() => Value::Float(float),
            _ => Value::BigInt(number.to_string()),
        },
        Json::String(text) => Value::String(text),
        Json::Array(members) => Value::List(members.into_iter().map(imported).collect()),
        Json::Object(members) => {
            Value::Object(members.into_iter().map(|(name, json)| (name, imported(json))).collect())
        }
    }
}

/// Fails with the first kind of value that JSON lacks.
fn exported(value: Value) -> Result<Json, &'static str> {
    Ok(match value {
        Value::Null => Json::Null,
        Value::Bool(flag) => flag.into(),
        Value::Int(number) => number.into(),
        Value::Float(number) => Number::from_f64(number).ok_or("NaN or an infinity")?.into(),
        Value::BigInt(digits) => {
            digits.parse().ok().and_then(Number::from_i128).ok_or("an integer beyond 64 bits")?.into()
        }
        Value::String(text) => text.into(),
        Value::List(members) => members.into_iter().map(exported).collect::<Result<_, _>>()?,
        Value::Object(members) => {
            members.into_iter().map(|(name, member)| Ok((name, exported(member)?))).collect::<Result<_, _>>()?
        }
        Value::Bytes(_) => return Err("bytes"),
        Value::Date(_) => return Err("a date"),
        Value::Map(_) => return Err("a map"),
        Value::Set(_) => return Err("a set"),
    })
}
