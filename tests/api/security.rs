//! The security options through the Rust API. Their rules are tested in `js/test/secure/`, and by the simulation.

use crate::{
    clock::{Clock, START},
    device::{Device, header_of, pair, post, quoted},
};
use chacha20poly1305::{
    KeyInit, XChaCha20Poly1305,
    aead::{Aead, Payload},
};
use edgesession::{
    Builder, Csrf, DeviceBound, Driver, Error, ErrorCode, Sessions, Unencrypted,
    driver::{Memory, Swap},
};
use hmac::{Hmac, Mac};
use http::{HeaderMap, Request, Response};
use pollster::block_on;
use sha2::{Digest, Sha256};
use std::sync::{Arc, Mutex};

type Manager = Sessions<Memory, Clock>;

fn builder(clock: &Clock) -> Builder<Memory, Clock> {
    Sessions::builder(Memory::new()).platform(clock.clone())
}

/// Who the request's user is, and the response's headers.
fn visit(sessions: &Manager, path: &str, cookie: &str) -> (Option<String>, HeaderMap) {
    let request = Request::get(path).header("cookie", cookie).body(()).unwrap();
    let response = block_on(sessions.handle(request, async |request, session| {
        if request.uri() == "/login" {
            session.login("user-1")?;
            session.set_label("Firefox")?;
        }
        Ok::<_, Error>(Response::new(session.user().map(String::from)))
    }));
    let (head, user) = response.unwrap().into_parts();
    (user, head.headers)
}

fn cookie_in(headers: &HeaderMap) -> String {
    pair(headers["set-cookie"].to_str().unwrap()).into()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn golden(name: &str) -> Vec<u8> {
    std::fs::read(format!("tests/golden/{name}.bin")).unwrap()
}

fn plant(sessions: &Manager, key: &str, bytes: &[u8]) {
    let swap = Swap { key, expected: None, next: Some(bytes), now: START, drop_at: None };
    assert!(block_on(sessions.driver().swap(swap)).unwrap());
}

#[test]
fn the_golden_records_open_as_the_format_says_and_through_a_manager() {
    let hmac = |key: &[u8], text: &str| {
        Hmac::<Sha256>::new_from_slice(key).unwrap().chain_update(text).finalize().into_bytes()
    };
    let derived = |purpose| hmac(&[0xa1; 32], purpose);
    let key_id = &derived("edgesession key id")[..4];
    let sessions = builder(&Clock::new()).encryption_keys(["a1".repeat(32)]).unencrypted(Unencrypted::Refuse);
    let sessions = sessions.custom_id(String::new).build().unwrap();
    for (id, start) in [("sealed-postcard", b"es1p"), ("sealed-json", b"es1j")] {
        let (key, bytes) = (format!("s.{}", hex(&Sha256::digest(id))), golden(id));
        assert_eq!((&bytes[..4], &bytes[4..8]), (&b"es2e"[..], key_id));
        let payload = Payload { msg: &bytes[32..], aad: &[&bytes[..8], key.as_bytes()].concat() };
        let cipher = XChaCha20Poly1305::new(&derived("edgesession record"));
        assert!(cipher.decrypt(bytes[8..32].try_into().unwrap(), payload).unwrap().starts_with(start));
        plant(&sessions, &key, &bytes);
        assert_eq!(block_on(sessions.load(id)).unwrap().get("confirmed").unwrap(), Some(true));
    }
    let tag = hex(&hmac(&derived("edgesession user"), "user-1")[..16]);
    plant(&sessions, &format!("u.{}-{tag}", hex(key_id)), &golden("sealed-index"));
    let labels: Vec<_> = block_on(sessions.of_user("user-1")).unwrap().into_iter().map(|device| device.label).collect();
    assert_eq!(labels, [Some("Firefox on Linux".into()), Some("Firefox on Linux".into())]);
}

#[test]
fn the_golden_record_of_a_rotated_and_bound_session_opens_with_its_cookies() {
    let clock = Clock::new();
    let sessions =
        builder(&clock).rotate("15m").device_bound(DeviceBound::default()).custom_id(String::new).build().unwrap();
    plant(&sessions, &format!("s.{}", hex(&Sha256::digest("guarded"))), &golden("guarded"));
    clock.set(START + 300);
    assert_eq!(visit(&sessions, "/", str::from_utf8(&golden("guarded-cookie")).unwrap()).0.unwrap(), "user-1");
}

#[test]
fn a_replaced_token_that_comes_back_ends_the_session_and_is_told() {
    let (clock, thefts) = (Clock::new(), Arc::new(Mutex::new(Vec::new())));
    let told = thefts.clone();
    let sessions =
        builder(&clock).rotate("15m").on_theft(move |theft| told.lock().unwrap().push(theft.clone())).build().unwrap();
    let first = cookie_in(&visit(&sessions, "/login", "").1);
    let handle = block_on(sessions.of_user("user-1")).unwrap().remove(0).handle;
    clock.set(START + 900);
    let second = cookie_in(&visit(&sessions, "/", &first).1);
    assert!(visit(&sessions, "/", &second).0.is_some());
    clock.set(START + 930);
    assert_eq!([visit(&sessions, "/", &first).0, visit(&sessions, "/", &second).0], [None, None]);
    let [theft] = &thefts.lock().unwrap()[..] else { panic!("it is not told once") };
    assert_eq!(
        (&theft.handle, theft.user.as_deref(), theft.label.as_deref()),
        (&handle, Some("user-1"), Some("Firefox"))
    );
}

#[test]
fn only_the_device_renews_its_cookie() {
    let (clock, device) = (Clock::new(), Device::new(1));
    let sessions = builder(&clock).device_bound(DeviceBound::default()).build().unwrap();
    let signed_in = visit(&sessions, "/login", "").1;
    let cookie = cookie_in(&signed_in);
    let send = |headers: &[(&str, &str)]| {
        block_on(sessions.intercept(&post(&[&[("cookie", cookie.as_str())], headers].concat()))).unwrap().unwrap()
    };
    let user_with = |reply| visit(&sessions, "/", &format!("{cookie}; {}", pair(header_of(reply, "set-cookie")))).0;
    let challenge = quoted(signed_in["secure-session-registration"].to_str().unwrap(), "challenge=");
    let registered = send(&[("secure-session-response", &device.proof(challenge))]);
    clock.set(START + 600);
    assert!(user_with(&registered).is_some());
    clock.set(START + 630);
    assert!(user_with(&registered).is_none());

    let identifier = ("sec-secure-session-id", quoted(&registered.body, "\"session_identifier\""));
    let asked = send(&[identifier]);
    let refresh = |device: &Device| {
        send(&[
            identifier,
            ("secure-session-response", &device.proof(quoted(header_of(&asked, "secure-session-challenge"), ""))),
        ])
    };
    let replies = [refresh(&Device::new(2)), refresh(&device), refresh(&device)];
    assert_eq!(replies.each_ref().map(|reply| reply.status), [400, 200, 403]);
    assert!(user_with(&replies[1]).is_some());
    assert!(!format!("{:?}", replies[1]).contains("device"));
}

#[test]
fn handle_fails_for_what_intercept_would_have_answered() {
    let csrf = Csrf { exempt: vec!["/hook".into()], ..Csrf::default() };
    let sessions = builder(&Clock::new()).csrf(csrf).device_bound(DeviceBound::default()).build().unwrap();
    let code_of = |path| {
        let request = Request::post(path)
            .header("sec-fetch-site", "cross-site")
            .header("sec-secure-session-id", "d0")
            .body(())
            .unwrap();
        block_on(sessions.handle(request, async |_, _| Ok::<_, Error>(Response::new(()))))
            .err()
            .map(|error| error.code())
    };
    assert_eq!(
        ["/pay", "/edgesession-device", "/hook"].map(code_of),
        [Some(ErrorCode::Forbidden), Some(ErrorCode::Config), None]
    );
}
