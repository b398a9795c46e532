//! The Rust twin of `js/test/workerd/workers/secured.mjs`.

use edgesession::{Csrf, DeviceBound, Error, Platform, Sessions, System, cloudflare::DurableObjects};
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use worker::{Env, Request, Response};

static SHIFT: AtomicI64 = AtomicI64::new(0);

struct Shifted;

impl Platform for Shifted {
    fn now(&self) -> i64 {
        System.now() + SHIFT.load(Relaxed)
    }

    fn random(&self, bytes: &mut [u8]) -> edgesession::Result<()> {
        System.random(bytes)
    }

    async fn sleep(&self, millis: u32) {
        System.sleep(millis).await;
    }

    fn report(&self, _: &Error) {}
}

pub(crate) async fn respond(request: Request, env: &Env, key: &str) -> worker::Result<Response> {
    SHIFT.fetch_add(
        request.path().strip_prefix("/pass/").and_then(|seconds| seconds.parse().ok()).unwrap_or(0),
        Relaxed,
    );
    let builder = Sessions::builder(DurableObjects::new(env.durable_object("STORE")?)).platform(Shifted);
    let builder = builder.encryption_keys([key]).rotate("15m").device_bound(DeviceBound::default());
    let sessions = builder.csrf(Csrf::default()).build()?;
    sessions
        .handle_worker(request, async |request, session| {
            if request.path() == "/login" {
                session.login("ada")?;
            }
            Response::ok(session.user().unwrap_or("nobody"))
        })
        .await
}
