//! The default serializer. Values are copied, not decoded, so a checksum stands in for reading them.

use super::envelope::{self, Kind};
use crate::{
    record::Record,
    shared::Shared,
    value::{
        Encoded,
        wire::{Reader, Writer},
    },
};
use alloc::{string::String, vec::Vec};

pub(crate) fn encode(record: &Record) -> Vec<u8> {
    let mut out = Writer(envelope::start(Kind::Postcard, 1024));
    record.numbers().iter().for_each(|number| out.put(number));
    out.bytes(&record.stamps);
    out.put(&record.remote_addr.as_deref());
    out.put(&record.user.as_deref());
    out.count(record.key_limits.len());
    for (name, limit) in record.key_limits.iter() {
        out.bytes(name.as_bytes());
        out.put(limit);
    }
    out.count(record.values.len());
    for (name, value) in record.values.raw() {
        out.bytes(name);
        out.bytes(value.as_bytes());
    }
    let checksum = checksum(&out.0[envelope::BYTES..]);
    out.0.extend_from_slice(&checksum);
    out.0
}

pub(crate) fn decode(body: &[u8]) -> Option<Record> {
    let (fields, _) = body.split_last_chunk().filter(|(fields, stored)| checksum(fields) == **stored)?;
    let mut reader = Reader(fields);
    let mut numbers = [0; 8];
    for number in &mut numbers {
        *number = reader.take()?;
    }
    let mut record = Record::from_numbers(numbers);
    record.stamps = reader.bytes()?.into();
    record.remote_addr = reader.take::<Option<&str>>()?.map(String::from);
    record.user = reader.take::<Option<&str>>()?.map(String::from);
    for _ in 0..reader.count()? {
        record.key_limits.put(reader.text()?, Some(reader.take()?));
    }
    let rest = Shared::new(reader.0);
    for _ in 0..reader.count()? {
        let name = rest.part(reader.text()?.len(), reader.0.len());
        let value = rest.part(reader.bytes()?.len(), reader.0.len());
        record.values.append(name, Encoded::from_bytes(value))?;
    }
    reader.is_empty().then_some(record)
}

pub(crate) fn is_wrapped(bytes: &[u8]) -> bool {
    matches!(envelope::open(bytes), Ok((Kind::Postcard, _)))
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    adler2::adler32_slice(bytes).to_le_bytes()
}
