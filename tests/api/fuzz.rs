//! Mutated cookies, records, DSNs and proofs. Perl's formats are in `tests/perl/fuzz.rs`.

use crate::{
    clock::{Clock, START},
    device::{Device, pair, post, quoted},
    fuzzing::fuzz,
};
use edgesession::{
    Csrf, DeviceBound, Driver, Dsn, ErrorCode, HeaderEdit, RequestHead, Sessions,
    driver::{Memory, Swap},
};
use pollster::block_on;
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

fn golden(name: &str) -> Vec<u8> {
    std::fs::read(format!("tests/golden/{name}.bin")).unwrap()
}

/// A manager whose store holds these bytes for the id `guarded`.
fn holding(bytes: &[u8], has_options: bool) -> Sessions<Memory, Clock> {
    let clock = Clock::new();
    clock.set(START + 300);
    let mut builder = Sessions::builder(Memory::new()).platform(clock).custom_id(|| "new".into());
    if has_options {
        builder = builder.rotate("15m").device_bound(DeviceBound::default()).encryption_keys(["a1".repeat(32)]);
    }
    let sessions = builder.csrf(Csrf::default()).build().unwrap();
    let hash: String = Sha256::digest("guarded").iter().map(|byte| format!("{byte:02x}")).collect();
    let swap = Swap { key: &format!("s.{hash}"), expected: None, next: Some(bytes), now: START, drop_at: None };
    block_on(sessions.driver().swap(swap)).unwrap();
    sessions
}

/// Unlike the `http` crate's requests, it takes any text.
struct WithCookie(String);

impl RequestHead for WithCookie {
    fn header(&self, name: &str) -> Option<String> {
        (name == "cookie").then(|| self.0.clone())
    }

    fn url(&self) -> String {
        "/".into()
    }
}

#[test]
fn a_mutated_cookie_header_opens_a_session_only_with_both_of_its_tokens_whole() {
    let (record, genuine) = (golden("guarded"), String::from_utf8(golden("guarded-cookie")).unwrap());
    let values: Vec<_> = genuine.split("; ").map(|pair| pair.split_once('=').unwrap().1).collect();
    let corpus = vec![format!("theme=\"dark; a\"; x=żółć, y; {genuine}; z=%3B; CGISESSID=other; =; last").into()];
    let tokens: &[&[u8]] =
        &[b";", b",", b"=", b"\"", b" ", b"\t", b"~", b".", b"\r\n", b"CGISESSID", b"-device-", "ż".as_bytes()];
    fuzz("cookie", corpus, tokens, |bytes, _| {
        let request = WithCookie(String::from_utf8_lossy(bytes).into());
        let mut session = block_on(holding(&record, true).open(&request)).unwrap();
        let is_opened = session.user().is_some();
        assert!(!is_opened || values.iter().all(|value| request.0.contains(value)));
        assert!(session.cookie().is_none_or(|field| field.bytes().all(|byte| matches!(byte, b' '..=b'~'))));
        is_opened
    });
}

#[test]
fn a_mutated_record_is_refused_or_survives_a_write() {
    let names = ["postcard", "json", "notes-postcard", "notes-json", "guarded", "marker-grace", "sealed-postcard"];
    let tokens: &[&[u8]] = &[
        b"\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01",
        b"\xfe\xff\xff\xff\x0f",
        b"\x06\x01\x06\x01",
        b"[[[[",
        b"{\"$map\":",
        b"{\"$date\":",
        b"1e999",
        b"9007199254740993",
        b"-",
        b"\\ud800",
        b"null",
        b"ff",
        b"_SESSION_SET:",
        b"_SESSION_SIBLING:",
        b"es2e",
    ];
    let cookie = WithCookie(String::from_utf8(golden("guarded-cookie")).unwrap());
    fuzz("record", names.map(golden).into(), tokens, |bytes, rng| {
        let mut bytes = bytes.to_vec();
        // Otherwise the checksum would keep every mutant from the parser.
        if let Some(([b'e', b's', b'1', b'p', body @ ..], checksum)) = bytes.split_last_chunk_mut() {
            *checksum = adler2::adler32_slice(body).to_le_bytes();
        }
        let sessions = holding(&bytes, rng.bool());
        let mut session = match block_on(sessions.load(&cookie)) {
            Err(error) if error.code() == ErrorCode::Format => return false,
            other => other.unwrap(),
        };
        if session.is_empty() {
            return false;
        }
        let read = |session: &edgesession::Session<_, _>| {
            let value = |name: &String| format!("{name} {:?}", session.get_value(name).map_err(|error| error.code()));
            session.keys().unwrap().iter().map(value).collect::<Vec<_>>()
        };
        session.set("new", 1).unwrap();
        let (before, _) = (read(&session), session.dump());
        block_on(session.commit(|_| None)).unwrap();
        assert_eq!(before, read(&block_on(sessions.load("guarded")).unwrap()));
        true
    });
}

#[test]
fn a_mutated_dsn_is_refused_or_means_what_it_says() {
    let corpus = ["driver:file;serializer:json;id:md5", " dr:SQLite ; ser:default;", "id:incr"].map(Vec::from).into();
    let tokens: &[&[u8]] = &[b";", b":", b" ", b"=", b"driver", b"s", b"id", "İ".as_bytes()];
    fuzz("DSN", corpus, tokens, |bytes, _| {
        let text = String::from_utf8_lossy(bytes);
        let dsn = match Dsn::parse(&text) {
            Err(error) if error.code() == ErrorCode::Config => return false,
            other => other.unwrap(),
        };
        let parts = [("driver", &dsn.driver), ("serializer", &dsn.serializer), ("id", &dsn.id)];
        let mut written = String::new();
        for (key, name) in parts.into_iter().filter_map(|(key, name)| Some((key, name.as_ref()?))) {
            assert!(
                text.to_ascii_lowercase()
                    .replace(char::is_whitespace, "")
                    .contains(&name.replace(char::is_whitespace, ""))
            );
            written += &format!("{key}:{name};");
        }
        assert_eq!(Dsn::parse(&written).unwrap(), dsn);
        let built = Sessions::builder(Memory::new()).dsn(&dsn).build();
        assert!(built.err().is_none_or(|error| error.code() == ErrorCode::Config));
        true
    });
}

/// Whether a new sign-in registers with the proof that `prove` makes of its challenge.
fn registers(prove: impl FnOnce(&str) -> String) -> bool {
    let sessions = holding(b"-", true);
    let mut session = block_on(sessions.open(())).unwrap();
    session.login("user-1").unwrap();
    let edits = block_on(session.commit(|_| None)).unwrap();
    let header = |wanted| {
        let found = edits.iter().find_map(|edit| match edit {
            HeaderEdit::Set(name, value) | HeaderEdit::Append(name, value) if name == wanted => Some(value),
            _ => None,
        });
        found.unwrap()
    };
    let mut request = post(&[("cookie", pair(header("set-cookie")))]);
    let Ok(proof) = prove(quoted(header("secure-session-registration"), "challenge=")).try_into() else { return false };
    request.headers_mut().insert("secure-session-response", proof);
    let reply = block_on(sessions.intercept(&request)).unwrap().unwrap();
    assert!(matches!(reply.status, 200 | 400));
    reply.status == 200
}

#[test]
fn a_signed_proof_with_a_mutated_header_registers_only_if_that_still_says_es256() {
    let device = Device::new(1);
    let corpus =
        vec![device.header().replace(r#""typ""#, r#""kid":"a name that may change","x5c":[1,{}],"typ""#).into()];
    let repeated = device.header().replace(r#""typ""#, r#""alg":"none","typ""#);
    assert!(!registers(|challenge| device.sign(repeated.as_bytes(), format!(r#"{{"jti":"{challenge}"}}"#).as_bytes())));
    let tokens: &[&[u8]] = &[b"\"alg\":\"none\",", b"\"crit\":[],", b"HS256", b"[[[[", b"null", b"\\u0000", b"=", b" "];
    fuzz("JWT header", corpus, tokens, |header, _| {
        let is_accepted = registers(|challenge| device.sign(header, format!(r#"{{"jti":"{challenge}"}}"#).as_bytes()));
        if is_accepted {
            let header: Json = serde_json::from_slice(header).unwrap();
            assert!(header["alg"] == "ES256" && header["typ"] == "dbsc+jwt" && header.get("crit").is_none());
        }
        is_accepted
    });
}

#[test]
fn a_mutated_proof_registers_only_if_its_token_is_whole() {
    let device = Device::new(1);
    // Each sign-in has another challenge, so the mutant is a pattern in which `*` is the token.
    let tokens: &[&[u8]] = &[b"*", b".", b"=", b"\"", b";", b" ", b"A", b"+/"];
    fuzz("JWT", vec![b"\"*\";parameter=1".into(), b"*".into()], tokens, |pattern, rng| {
        let mut is_whole = true;
        let is_accepted = registers(|challenge| {
            let genuine = device.proof(challenge);
            let mut token = genuine.clone().into_bytes();
            if rng.bool() {
                let at = rng.usize(..token.len());
                drop(token.splice(at..=at, rng.choice(tokens).unwrap().iter().copied()));
            }
            let field = String::from_utf8_lossy(pattern).replace('*', &String::from_utf8_lossy(&token));
            is_whole = field.contains(&genuine);
            field
        });
        assert!(is_whole || !is_accepted);
        is_accepted
    });
}
