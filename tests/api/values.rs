//! Serde types in sessions.

use crate::{clock::Clock, store::builder};
use edgesession::{ErrorCode, Result, Value};
use pollster::block_on;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Debug,
    net::IpAddr,
    time::Duration,
};

#[derive(Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
enum Payment {
    Cash,
    Voucher(String),
    Split(u8, u8),
    Card { last_digits: u16 },
}

#[derive(Debug, Deserialize, PartialEq, Serialize)]
struct Pence(u64);

#[derive(Debug, Deserialize, PartialEq, Serialize)]
struct Point(i8, i8);

#[derive(Debug, Deserialize, PartialEq, Serialize)]
#[serde(tag = "kind")]
enum Delivery {
    Collect,
    Post { weight: f64, cost: Pence },
}

#[derive(Debug, Deserialize, PartialEq, Serialize)]
struct Order {
    note: Option<String>,
    delivery: Vec<Delivery>,
    #[serde(flatten)]
    rest: BTreeMap<String, i32>,
}

fn round_trip<T: Debug + DeserializeOwned + PartialEq + Serialize>(value: T) -> Result<()> {
    for serializer in ["postcard", "json"] {
        let sessions = builder(&Clock::new()).serializer(serializer).build()?;
        let mut session = block_on(sessions.open(()))?;
        session.set("value", &value)?;
        block_on(session.flush())?;
        assert_eq!(block_on(sessions.load(session.id().unwrap()))?.get("value")?.as_ref(), Some(&value));
    }
    Ok(())
}

#[test]
fn numbers_and_text_come_back() -> Result<()> {
    round_trip((u64::MAX, i64::MIN, u128::MAX, i128::MIN, 1u64 << 53, -1i8))?;
    round_trip((1.0f64, 0.1f32, f64::INFINITY, 1e18f64, f64::MIN_POSITIVE))?;
    round_trip(('ż', String::from("日本\0"), true, ()))
}

#[test]
fn structs_enums_and_collections_come_back() -> Result<()> {
    round_trip([Payment::Cash, Payment::Voucher("a".into()), Payment::Split(1, 2), Payment::Card { last_digits: 7 }])?;
    round_trip((Pence(5), Point(1, -1), None::<u8>, vec![0u8, 255], BTreeSet::from([3, 1])))?;
    round_trip((BTreeMap::from([((1, 2), 'a')]), BTreeMap::from([(Payment::Cash, 1)]), BTreeMap::<u8, u8>::new()))?;
    round_trip((Duration::from_millis(1500), IpAddr::from([192, 0, 2, 1])))?;
    let delivery = vec![Delivery::Collect, Delivery::Post { weight: 2.0, cost: Pence(u64::MAX) }];
    round_trip(Order { note: None, delivery, rest: [("extra".into(), 1)].into() })
}

#[test]
fn javascripts_kinds_read_as_rust_types() -> Result<()> {
    let mut session = block_on(builder(&Clock::new()).build()?.open(()))?;
    let map = Value::Map(vec![("a".into(), Value::Set(vec![Value::BigInt("5".into())]))]);
    session.set_values([("date", &Value::Date(-5)), ("bytes", &Value::Bytes(vec![1, 2])), ("map", &map)])?;
    assert_eq!(session.get("date")?, Some(-5i64));
    assert_eq!((session.get("bytes")?, session.get("bytes")?), (Some(vec![1u8, 2]), Some([1u8, 2])));
    assert_eq!(session.get("map")?, Some(BTreeMap::from([(String::from("a"), BTreeSet::from([5u8]))])));
    Ok(())
}

#[test]
fn a_value_of_another_type_is_an_error_that_names_the_key_and_keeps_the_value() -> Result<()> {
    let mut session = block_on(builder(&Clock::new()).build()?.open(()))?;
    session.set("token", "hunter2")?;
    let errors = [
        session.get::<u32>("token").unwrap_err(),
        session.get::<Payment>("token").unwrap_err(),
        session.take::<Order>("token").unwrap_err(),
        session.update("token", |count: Option<u32>| count.unwrap_or(0)).unwrap_err(),
    ];
    for error in errors {
        let shown = format!("{error} {error:?}");
        assert!(error.code() == ErrorCode::Invalid && shown.contains("token") && !shown.contains("hunter2"), "{shown}");
    }
    assert_eq!((session.take("token")?, session.has("token")?), (Some(String::from("hunter2")), false));
    Ok(())
}

#[test]
fn what_no_session_can_hold_is_refused_at_once() -> Result<()> {
    let mut session = block_on(builder(&Clock::new()).build()?.open(()))?;
    let nested = |depth| (0..depth).fold(serde_json::json!(1), |inner, _| serde_json::Value::Array(vec![inner]));
    session.set("deep", nested(100))?;
    let refusals = [
        (session.set("deep", nested(101)), ErrorCode::Limit),
        (session.set("large", "x".repeat(1 << 20)), ErrorCode::Limit),
        (session.set(&"n".repeat(1025), 1), ErrorCode::Limit),
        (session.set("_SESSION_ID", 1), ErrorCode::Invalid),
        (session.set_value("date", &Value::Date(i64::MIN)), ErrorCode::Invalid),
        (session.set_values([("a", &Value::Null), ("b", &Value::BigInt("01".into()))]), ErrorCode::Invalid),
    ];
    for (outcome, code) in refusals {
        assert_eq!(outcome.unwrap_err().code(), code);
    }
    assert_eq!((session.keys()?, session.get("deep")?), (vec!["deep".into()], Some(nested(100))));
    Ok(())
}
