//! A record as one value: what JSON and custom serializers write.

use crate::{Result, Value, hex, record::Record, value::Encoded};
use alloc::{string::String, vec::Vec};

pub(super) fn from_record(record: &Record) -> Result<Value> {
    let mut fields = Vec::new();
    let mut put = |name: &str, value: Value| fields.push((String::from(name), value));
    for (name, number) in Record::NUMBER_NAMES.into_iter().zip(record.numbers()) {
        put(name, number.into());
    }
    put("stamps", hex::encode(&record.stamps).into());
    put("remoteAddr", record.remote_addr.as_deref().into());
    put("user", record.user.as_deref().into());
    put("keyLimits", record.key_limits_object());
    put("data", Value::Object(record.decoded_values()?));
    Ok(Value::Object(fields))
}

pub(super) fn to_record(tree: &Value) -> Option<Record> {
    let text_or_null = |name| match tree.member(name)? {
        Value::Null => Some(None),
        other => other.as_str().map(|text| Some(String::from(text))),
    };
    let members = |name| if let Value::Object(members) = tree.member(name)? { Some(members) } else { None };
    let mut numbers = [0; 8];
    for (number, name) in numbers.iter_mut().zip(Record::NUMBER_NAMES) {
        *number = tree.member(name)?.as_int()?;
    }
    let mut record = Record::from_numbers(numbers);
    record.stamps = hex::decode(tree.member("stamps")?.as_str()?)?;
    record.remote_addr = text_or_null("remoteAddr")?;
    record.user = text_or_null("user")?;
    for (name, limit) in members("keyLimits")? {
        record.key_limits.put(name, Some(limit.as_int()?));
    }
    for (name, value) in members("data")? {
        record.values.put(name, Some(Encoded::new(value).ok()?));
    }
    Some(record)
}

impl Record {
    pub(crate) fn key_limits_object(&self) -> Value {
        Value::Object(self.key_limits.iter().map(|(name, limit)| (name.into(), Value::Int(*limit))).collect())
    }

    pub(crate) fn decoded_values(&self) -> Result<Vec<(String, Value)>> {
        let mut members = Vec::new();
        for (name, value) in self.values.iter() {
            members.push((name.into(), value.decode()?));
        }
        Ok(members)
    }
}
