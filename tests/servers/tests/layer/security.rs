use crate::rig::{Site, cookie_of, increment, text_of};
use axum::{Router, body::Body, http::Request, response::Response, routing::post};
use edgesession::{Csrf, DeviceBound, ErrorCode, tower::Session};
use std::{convert::Infallible, sync::atomic::Ordering::SeqCst};
use tower::{Layer, ServiceExt, service_fn};

fn site() -> Site {
    let count = post(async |session: Session| increment(&session).map(|count| count.to_string()));
    Site::with(Router::new().route("/pay", count.clone()).route("/hook", count), |builder| {
        let csrf = Csrf { exempt: vec!["/hook".into()], ..Csrf::default() };
        builder.csrf(csrf).device_bound(DeviceBound::default()).rotate("15m").encryption_keys(["a1".repeat(32)])
    })
}

fn forged(path: &str, cookie: &str) -> Request<Body> {
    let request = Request::post(path).header("sec-fetch-site", "cross-site").header("cookie", cookie);
    request.header("sec-secure-session-id", "d0").body(Body::empty()).unwrap()
}

#[tokio::test]
async fn a_forged_request_is_refused_before_any_store_call_but_on_an_exempt_route() {
    let site = site();
    let cookie = site.signed_in().await;
    site.calls();
    let refused = site.app.clone().oneshot(forged("/pay", &cookie)).await.unwrap();
    assert_eq!((refused.status().as_u16(), site.calls()), (403, 0));
    assert!(text_of(refused).await.starts_with("Another origin"));
    assert_eq!(text_of(site.app.clone().oneshot(forged("/hook", &cookie)).await.unwrap()).await, "1");
}

#[tokio::test]
async fn a_sign_in_invites_the_device_and_the_layer_answers_it_on_a_path_with_no_route() {
    let site = site();
    let signed_in = site.get("/login", "").await;
    assert!(signed_in.headers()["secure-session-registration"].to_str().unwrap().contains("/edgesession-device"));
    let refresh =
        async || site.app.clone().oneshot(forged("/edgesession-device", &cookie_of(&signed_in))).await.unwrap();
    assert_eq!(text_of(refresh().await).await, r#"{"continue":false}"#);
    site.store.fails_reads.store(true, SeqCst);
    assert_eq!((refresh().await.status().as_u16(), site.reported()), (500, vec![ErrorCode::Store]));
}

#[tokio::test]
async fn with_a_body_that_holds_no_text_a_refusal_is_empty_and_an_answer_to_a_device_is_an_error() {
    let site = site();
    let service = site.layer.layer(service_fn(async |_| Ok::<_, Infallible>(Response::new(()))));
    assert_eq!(service.clone().oneshot(forged("/pay", "")).await.unwrap().status(), 403);
    assert_eq!(service.oneshot(forged("/edgesession-device", "")).await.unwrap().status(), 500);
    assert_eq!(site.reported(), [ErrorCode::Config]);
}
