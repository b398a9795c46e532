//! Mutated records in Perl's formats.

use crate::{
    fuzzing,
    heap::peak_of,
    judge::{SERIALIZERS, records},
};
use edgesession::{
    ErrorCode, Value,
    engine::{Encoded, Layout, Record},
    perl::{Format, Records},
};

const MOST_MEMORY: usize = 128 << 20;
const TOKENS: &[&[u8]] = &[
    b"\\",
    b"'",
    b"\"",
    b"[",
    b"]",
    b"{",
    b"}",
    b"undef",
    b"!!1",
    b"bless( ",
    b"do{\\(my $o = ",
    b"\\x{d800}",
    b"\\*::a",
    b"\"\\x{7fffffff}\"",
    b"$D->{'p1'} = $D->{'p2'};",
    b"$D->{'p3'} = \\$D->{'p2'}[0];",
    b"${$D->{'p1'}} = $D;",
    b"1e999",
    b"sub { \"DUMMY\" }",
    b"<0|",
    b"<1|",
    b"@1|",
    b"%2|",
    b">)0|",
    b"_",
    b"$1|",
    b"99999999999",
    b"\xff\xff\xff\xff",
    b"\0\0\0\0\x02",
    b"\x04\0\0\0\0\x03",
    b"\x12\0",
    b"\x0c",
    b"\x1b",
    b"\x17\x01\xc3",
    b"\xc5\xbc",
    b"\xed\xa0\x80",
];

/// Whatever is read must be read the same after it is written, changed or not. True if it was read.
fn exercise(bytes: &[u8], layout: Records, other_layout: Records) -> bool {
    let mut record = match layout.decode(bytes) {
        Ok(record) => record,
        Err(error) if matches!(error.code(), ErrorCode::Damaged | ErrorCode::Format) => return false,
        Err(error) => panic!("{error}"),
    };
    let survives_writing = |record: &Record| {
        let again = layout.decode(&layout.encode(record, "id", Some(bytes)).unwrap()).unwrap();
        assert_eq!(loosely(&again), loosely(record));
        assert!(again.key_limits == record.key_limits && (again.atime, again.expire) == (record.atime, record.expire));
    };
    survives_writing(&record);
    if let Ok(translated) = other_layout.encode(&record, "id", Some(bytes)) {
        other_layout.decode(&translated).unwrap();
    }
    let mut changed = record.values.get("p1").map_or(Value::Null, |value| value.decode().unwrap());
    match &mut changed {
        Value::List(members) => members.insert(0, "'new\\".into()),
        Value::Object(members) if members.iter().all(|(name, _)| !name.is_empty()) => {
            members.insert(0, ("".into(), true.into()))
        }
        _ => changed = 1.5.into(),
    }
    let changed = Encoded::new(&changed).unwrap();
    if layout.admit("p1", &changed).is_ok() {
        record.values.put("p1", Some(changed));
        survives_writing(&record);
    }
    true
}

/// Perl does not tell a number from its text, so one that Perl stored may come back as the other.
fn loosely(record: &Record) -> Vec<(String, String)> {
    fn text(value: &Value) -> String {
        match value {
            Value::List(members) => format!("[{}]", members.iter().map(text).collect::<Vec<_>>().join(",")),
            Value::Object(members) => {
                members.iter().map(|(name, member)| format!("({name:?}{})", text(member))).collect()
            }
            Value::Int(number) => text(&Value::Float(*number as f64)),
            Value::Bool(true) => text(&Value::Int(1)),
            Value::Bool(false) => String::new(),
            Value::String(text) | Value::BigInt(text) => text.parse().map_or(text.clone(), |n: f64| n.to_string()),
            Value::Float(number) => number.to_string(),
            other => format!("{other:?}"),
        }
    }
    record.values.iter().map(|(name, value)| (name.into(), text(&value.decode().unwrap()))).collect()
}

fn fuzz(index: usize) {
    let (format, name) = SERIALIZERS[index];
    let mut corpus = records(name, 100);
    corpus.retain(|record| record.len() < 2000);
    fuzzing::fuzz(name, corpus, TOKENS, |record, rng| {
        let is_text = format != Format::Storable && str::from_utf8(record).is_ok() && rng.bool();
        let layout = if is_text { Records::in_text_column(format).unwrap() } else { format.into() };
        let other = SERIALIZERS[rng.usize(..3)].0.into();
        let (is_read, memory) = peak_of(|| exercise(record, layout, other));
        assert!(memory < MOST_MEMORY, "{layout:?} {other:?}");
        is_read
    });
}

#[test]
fn mutated_source_is_read_faithfully_or_refused() {
    fuzz(0);
}

#[test]
fn mutated_storable_is_read_faithfully_or_refused() {
    fuzz(1);
}

#[test]
fn mutated_freezethaw_is_read_faithfully_or_refused() {
    fuzz(2);
}

#[test]
fn perl_gives_the_same_records_for_the_same_seeds() {
    for (_, name) in SERIALIZERS {
        assert!(records(name, 100) == records(name, 100), "{name}");
    }
}
