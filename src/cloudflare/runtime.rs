//! The Workers runtime: its clock, timers and randomness, and its plain objects.

use core::time::Duration;
use worker::{
    Delay,
    js_sys::{Date, Math, Object, Reflect},
    wasm_bindgen::JsValue,
};

/// In a Worker, the standard library's clock and timers panic.
#[cfg(any(target_arch = "wasm32", not(feature = "std")))]
impl crate::Platform for crate::System {
    fn now(&self) -> i64 {
        now_millis() / 1000
    }

    fn random(&self, bytes: &mut [u8]) -> crate::Result<()> {
        getrandom::fill(bytes)
            .map_err(|cause| crate::Error::caused(crate::ErrorCode::Internal, "the runtime gave no randomness", cause))
    }

    fn sleep(&self, millis: u32) -> impl Future<Output = ()> {
        // A timer counts in 31 bits.
        Delay::from(Duration::from_millis(millis.min(u32::MAX / 2).into()))
    }

    fn report(&self, error: &crate::Error) {
        let line = match error.cause() {
            Some(cause) => alloc::format!("edgesession: {error}: {cause}"),
            None => alloc::format!("edgesession: {error}"),
        };
        worker::web_sys::console::error_1(&line.into());
    }
}

pub(super) fn now_millis() -> i64 {
    Date::now() as i64
}

/// Waits for `millis`, and a random part of `jitter_millis` more.
pub(super) fn pause(millis: u32, jitter_millis: u32) -> Delay {
    let jitter = (f64::from(jitter_millis) * Math::random()) as u64;
    Delay::from(Duration::from_millis(u64::from(millis) + jitter))
}

pub(super) fn field(object: &JsValue, name: &str) -> JsValue {
    Reflect::get(object, &name.into()).unwrap_or(JsValue::UNDEFINED)
}

pub(super) fn object(fields: &[(&str, JsValue)]) -> worker::Result<Object> {
    let object = Object::new();
    for (name, value) in fields {
        Reflect::set(&object, &(*name).into(), value)?;
    }
    Ok(object)
}
