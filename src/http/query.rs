//! Form fields as session values, and back.

use crate::{Value, serializer::JsonText, table::Table};
use alloc::{string::String, vec, vec::Vec};

/// The fields of a URL's query.
pub(crate) fn in_url(url: &str) -> form_urlencoded::Parse<'_> {
    let query = url.split('#').next().and_then(|url| url.split_once('?')).map_or("", |(_, query)| query);
    form_urlencoded::parse(query.as_bytes())
}

/// A value for each name: its text, or a list if it is repeated.
pub(crate) fn to_values<'a>(fields: impl Iterator<Item = &'a (String, String)>) -> Vec<(String, Value)> {
    let mut values: Vec<(String, Value)> = Vec::new();
    let mut positions = Table::<i64>::default();
    for (name, text) in fields {
        let text = Value::String(text.clone());
        match positions.get(name).and_then(|position| values.get_mut(*position as usize)) {
            Some((_, Value::List(texts))) => texts.push(text),
            Some((_, first)) => *first = Value::List(vec![core::mem::replace(first, Value::Null), text]),
            None => {
                positions.put(name, Some(values.len() as i64));
                values.push((name.clone(), text));
            }
        }
    }
    values
}

/// The texts of the fields that stand for a value: one for each member of a list.
pub(crate) fn to_texts(value: Value, json: JsonText) -> Vec<String> {
    let members = match value {
        Value::List(members) | Value::Set(members) => members,
        single => vec![single],
    };
    let text = |member| match member {
        Value::Null => String::new(),
        Value::String(text) | Value::BigInt(text) => text,
        other => json.encode(other),
    };
    members.into_iter().map(text).collect()
}
