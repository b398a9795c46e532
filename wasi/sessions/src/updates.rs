//! The functions that stand for `update`, since WIT has no closures.

use crate::error::invalid;
use edgesession::{Result, Value};

/// The number in a value that `increment` can work on.
pub(crate) fn whole_number(value: Option<&Value>) -> Result<i64> {
    match value {
        None => Ok(0),
        Some(Value::Int(number)) => Ok(*number),
        Some(Value::BigInt(digits)) => {
            digits.parse().map_err(|_| invalid("increment needs a number of 64 bits at most"))
        }
        Some(_) => Err(invalid("increment needs a whole number, and this is another kind of value")),
    }
}

pub(crate) fn increment(value: Option<Value>, amount: i64) -> Result<Value> {
    let sum = whole_number(value.as_ref())?.checked_add(amount).ok_or_else(|| invalid("the sum exceeds 64 bits"))?;
    // To JavaScript a small BigInt is not a number, so it stays one.
    Ok(if matches!(value, Some(Value::BigInt(_))) { Value::BigInt(sum.to_string()) } else { Value::Int(sum) })
}

pub(crate) fn members(value: Option<Value>) -> Result<Vec<Value>> {
    match value {
        None => Ok(Vec::new()),
        Some(Value::List(members)) => Ok(members),
        Some(_) => Err(invalid("append needs an array, and this is another kind of value")),
    }
}

pub(crate) fn append(value: Option<Value>, member: &Value, keep_last: Option<u32>) -> Result<Value> {
    if keep_last == Some(0) {
        return Err(invalid("keep-last must be 1 or more, or none for no limit"));
    }
    let mut members = members(value)?;
    members.push(member.clone());
    members.drain(..keep_last.map_or(0, |kept| members.len().saturating_sub(kept as usize)));
    Ok(Value::List(members))
}
