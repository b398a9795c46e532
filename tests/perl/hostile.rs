//! Records that are cut short, lie, loop or explode.

use crate::{
    heap::peak_of,
    judge::{SERIALIZERS, perl, records},
};
use edgesession::{
    ErrorCode, Value,
    engine::{Encoded, Layout},
    limits::RECORD_BYTES,
    perl::{Format, Records},
};

const FIELDS: &str = "'_SESSION_ID' => 'a','_SESSION_CTIME' => 1,'_SESSION_ATIME' => 1";

#[track_caller]
fn assert_refused(format: Format, record: &[u8], reason: &str) {
    let (result, peak) = peak_of(|| Records::from(format).decode(record).err());
    let error = result.expect("it was read");
    assert_eq!(error.code(), ErrorCode::Damaged);
    assert!(error.message().contains(reason), "{error}");
    assert!(peak < 65_536 + 20 * record.len(), "{peak} bytes for {}", record.len());
}

/// The record that Perl writes for a session whose one value is what `code` leaves in `$v`.
fn frozen(serializer: &str, code: &str) -> Vec<u8> {
    let class = format!("CGI::Session::Serialize::{serializer}");
    let script = format!("use {class}; {code}; print unpack 'H*', {class}->freeze({{{FIELDS}, v => $v}})");
    let hex = perl(&["-e", &script]);
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

fn source(value: &str, assignments: &str) -> Vec<u8> {
    format!("$D = {{{FIELDS},'v' => {value}}};{assignments};$D").into()
}

#[test]
fn no_part_of_a_record_passes_for_the_whole() {
    for (format, name) in SERIALIZERS {
        for record in records(name, 12).iter().filter(|record| record.len() < 1500) {
            let layout = Records::from(format);
            assert!(layout.decode(record).is_ok());
            for length in 0..record.len() {
                assert_eq!(layout.decode(&record[..length]).err().map(|error| error.code()), Some(ErrorCode::Damaged));
            }
        }
    }
}

#[test]
fn lengths_that_lie_reserve_nothing() {
    let storable = |item: &[u8]| [b"\x05\x0b\x03\0\0\0\x01", item].concat();
    for item in [
        b"\x01\xff\xff\xff\xffabc".as_slice(),
        b"\x18\x7f\xff\xff\xffabc",
        b"\x04\x02\xff\xff\xff\xff\x05",
        b"\x04\x03\xff\xff\xff\xff\x05",
        b"\x05\xff\xff\xff\xffkey",
        b"\x04\x11\x80\xff\xff\xff\xffA",
        b"\x04\x13\x92\x01A\0\xff\xff\xff\xff",
    ] {
        assert_refused(Format::Storable, &storable(item), "cut short");
    }
    for value in ["$4294967295|abc", "$99999999999999999999999|a", "@4294967295|_", "%4294967294|$1|a"] {
        assert_refused(Format::FreezeThaw, format!("FrT;@1|%2|$1|v{value}").as_bytes(), "cut short");
    }
    assert_refused(Format::FreezeThaw, b"FrT;!4294967295|@0|", "cut short");
    assert_refused(Format::Dumper, &source("[]", "$D->{'v'}[4000000000] = $D->{'v'};"), "does not write");
    assert_refused(Format::Storable, &storable(b"\0\0\0\0\x09\0\0\0\x01v"), "does not write");
    assert_refused(Format::FreezeThaw, b"FrT;@1|%2|$1|v<7|", "does not write");
}

#[test]
fn a_cycle_is_refused() {
    for (format, name) in SERIALIZERS {
        for code in ["$v = {}; $v->{me} = $v", "$v = [[]]; push @{$v->[0]}, $v", "my $s; $s = \\$s; $v = $s"] {
            assert_refused(format, &frozen(name, code), "contains itself");
        }
    }
}

#[test]
fn shared_references_cannot_expand_without_bound() {
    for (format, name) in SERIALIZERS {
        for code in ["$v = ['ha']; $v = [$v, $v] for 1 .. 40", "my $s = ['x' x 50_000]; $v = [($s) x 1000]"] {
            let record = frozen(name, code);
            assert_refused(format, &record, "expand");
        }
    }
}

#[test]
fn a_hundred_levels_are_read_and_written_and_more_are_refused() {
    for (format, name) in SERIALIZERS {
        let nested = |levels: usize| frozen(name, &format!("$v = 1; $v = bless [$v], 'A' for 1 .. {levels}"));
        let (layout, deepest) = (Records::from(format), nested(100));
        let mut record = layout.decode(&deepest).unwrap();
        let value = (0..100).fold(Value::Bool(true), |inner, _| Value::List(vec![inner]));
        record.values.put("v", Some(Encoded::new(&value).unwrap()));
        assert!(layout.decode(&layout.encode(&record, "a", Some(&deepest)).unwrap()).unwrap() == record);
        let error = layout.decode(&nested(101)).err().unwrap();
        assert!(error.message().contains("100 deep"));
    }
}

#[test]
fn endless_nesting_does_not_exhaust_the_stack() {
    let endless = |start: &[u8], step: &[u8]| [start, &step.repeat(RECORD_BYTES / step.len() - 20)].concat();
    for step in ["[", "\\", "{'a' => ", "bless( ", "do{\\(my $o = ", "${"] {
        assert_refused(Format::Dumper, &endless(b"$D = ", step.as_bytes()), "100 deep");
    }
    for step in [b"\x04".as_slice(), b"\x02\0\0\0\x01", b"\x0c", b"\x13\x42"] {
        assert_refused(Format::Storable, &endless(b"\x05\x0b", step), "100 deep");
    }
    for step in ["\\", "@1|", "%2|$1|a"] {
        assert_refused(Format::FreezeThaw, &endless(b"FrT;@1|", step.as_bytes()), "100 deep");
    }
    // Each list is shallow where it is written, and the assignments chain them.
    let chain: String = (0..5000).map(|at| format!("$D->{{'v'}}[{at}][0] = $D->{{'v'}}[{}];", at + 1)).collect();
    assert_refused(Format::Dumper, &source(&format!("[{}]", "[1],".repeat(5001)), &chain), "100 deep");
}

#[test]
fn the_densest_record_takes_bounded_memory() {
    let count = RECORD_BYTES - 100;
    let record = format!("FrT;@1|%8|$11|_SESSION_ID$14|_SESSION_CTIME$14|_SESSION_ATIME$1|v$1|a$1|1$1|1@{count}|");
    let record = record + &"_".repeat(count);
    let (result, peak) = peak_of(|| Records::from(Format::FreezeThaw).decode(record.as_bytes()));
    assert!(result.is_ok() && peak < 128 << 20, "{peak}");
}

#[test]
fn source_that_would_do_something_is_refused() {
    for value in ["`id`", "\"@{[ die ]}\"", "\"$x\"", "sub { die }", "do{die}", "system('id')", "1 + 1", "010", "<a>"] {
        assert_refused(Format::Dumper, &source(value, ""), "does not write");
    }
    assert_refused(Format::Dumper, &source("1", "die;"), "does not write");
}

#[test]
fn paths_that_would_outgrow_a_record_are_refused_early() {
    let record = frozen("storable", "my $s = []; $v = { 'k' x 500_000 => [($s) x 5000] }");
    let session = Records::from(Format::Storable).decode(&record).unwrap();
    let (result, peak) = peak_of(|| Records::from(Format::Dumper).encode(&session, "a", Some(&record)));
    assert_eq!(result.unwrap_err().code(), ErrorCode::Limit);
    assert!(peak < 16 << 20, "{peak}");
}

#[test]
fn storable_is_read_and_written_in_the_order_of_any_machine() {
    // A big-endian Perl with 32-bit integers, and `v => [-2, 1.5]`.
    let header = b"\x04\x07\x044321\x04\x04\x04\x08";
    let items =
        b"\x03\0\0\0\x04\x0a\x01a\0\0\0\x0b_SESSION_ID\x08\x81\0\0\0\x0e_SESSION_CTIME\x08\x81\0\0\0\x0e_SESSION_ATIME\
        \x04\x02\0\0\0\x02\x06\xff\xff\xff\xfe\x07\x3f\xf8\0\0\0\0\0\0\0\0\0\x01v";
    let (layout, bytes) = (Records::from(Format::Storable), [header.as_slice(), items].concat());
    let record = layout.decode(&bytes).unwrap();
    assert_eq!(record.values.get("v").unwrap().decode().unwrap(), Value::List(vec![Value::Int(-2), 1.5.into()]));
    let written = layout.encode(&record, "a", Some(&bytes)).unwrap();
    assert!(written.starts_with(header) && layout.decode(&written).unwrap() == record);
}

#[test]
fn a_nul_that_a_column_of_text_already_holds_is_kept_and_a_new_one_is_refused() {
    let layout = Records::in_text_column(Format::Dumper).unwrap();
    for field in [
        "'_SESSION_EDGESESSION' => {'types' => {'v' => {'a\0' => 'n'}}}",
        "'_SESSION_EDGESESSION' => {'types' => {'v' => 'n\0'}}",
        "'_SESSION_EDGESESSION' => {'user' => 'a\0'}",
        "'_SESSION_EXPIRE_LIST' => {'a\0' => 60}",
    ] {
        let stored = source(&format!("{{'a\0' => 1}},{field}"), "");
        let mut record = layout.decode(&stored).unwrap();
        record.revision += 1;
        record.key_limits.put("v", Some(30));
        assert!(layout.decode(&layout.encode(&record, "a", Some(&stored)).unwrap()).unwrap() == record);

        record.key_limits.put("b\0", Some(30));
        assert_eq!(layout.encode(&record, "a", Some(&stored)).unwrap_err().code(), ErrorCode::Invalid);
    }
}

#[test]
fn a_number_in_the_place_of_bytes_reads_the_same_after_a_write() {
    let layout = Records::from(Format::Dumper);
    for number in ["21474836474748364747483647", "1.5", "1e999", "7"] {
        let stored = source(&format!("{number},'_SESSION_EDGESESSION' => {{'types' => {{'v' => 'y'}}}}"), "");
        let record = layout.decode(&stored).unwrap();
        assert!(layout.decode(&layout.encode(&record, "a", Some(&stored)).unwrap()).unwrap() == record, "{number}");
    }
}

#[test]
fn an_overlong_key_does_not_become_the_key_that_it_imitates() {
    let mut record = frozen("storable", r#"$v = {"\x{17c}" => 1}"#);
    let at = record.windows(2).position(|bytes| bytes == "ż".as_bytes()).unwrap();
    record[at..at + 2].copy_from_slice(b"\xc1\xbc");
    let layout = Records::from(Format::Storable);
    let read = layout.decode(&record).unwrap();
    let written = layout.encode(&read, "a", Some(&record)).unwrap();
    assert!(layout.decode(&written).unwrap() == read && written.windows(2).any(|bytes| bytes == b"\xc1\xbc"));
}

#[test]
fn a_boolean_that_perl_put_in_the_place_of_bytes_reads_as_its_text_would() {
    let read = |value| {
        let record = source(&format!("{value},'_SESSION_EDGESESSION' => {{'types' => {{'v' => 'y'}}}}"), "");
        Records::from(Format::Dumper).decode(&record).unwrap().values.get("v").unwrap().decode().unwrap()
    };
    assert_eq!([read("!!1"), read("!!0")], [read("'1'"), read("''")]);
    assert_eq!(read("!!1"), Value::Bytes(b"1".into()));
}
