//! JavaScript as the engine's host.

use crate::{
    error::{Failure, thrown},
    http::Request,
    platform::{encoded, fill_random, texts_of},
};
use alloc::{rc::Rc, string::String, vec::Vec};
use core::{cell::Cell, future::poll_fn, task::Poll};
use edgesession::{
    Error, ErrorCode, Result,
    driver::{Append, ListQuery, Page, Swap, Swapped},
    engine::{Encoded, Host},
};
use wasm_bindgen::prelude::*;

#[wasm_bindgen(typescript_custom_section)]
const HOST: &str = "
/** A method that returns a `Call` only notes it. It is made once the module has returned, before the job's next step.
 * Keys are ASCII, and cross as bytes since a TextDecoder takes a twentieth of a request's time for each. */
export interface Host {
  readonly request: RequestHead | undefined;
  read(key: Uint8Array): Call<Uint8Array | undefined>;
  swap(key: Uint8Array, expected: Uint8Array | undefined, next: Uint8Array | undefined, now: number, dropAt: number | undefined, then: object | undefined): Call<Swapped>;
  /** Makes the argument of `append`, or the `then` of `swap`. */
  entry(key: string, list: Uint8Array, limit: number, now: number, dropAt: number | undefined): object;
  append(entry: object): Call<boolean>;
  list(prefix: string, cursor: string | undefined, limit: number, now: number): Call<[...keys: string[], markedCursor: string]>;
  sleep(millis: number): Call<void>;
  /** Lasts until `wake`, and fails after so long. */
  wait(millis: number): Call<void>;
  wake(): void;
  rerun(updater: number, current: Uint8Array | undefined): Call<Uint8Array | undefined>;
  generateId(): string;
  warn(failure: Failure): void;
}

/** Refused, written, or written with an append to follow. */
export type Swapped = 0 | 1 | 2;

export interface Owner {
  keep(snapshot: Uint8Array): void;
}

export interface Call<Result> {
  readonly result: Result;
  readonly failure: object | undefined;
  /** Whether the error is the store's own, after which a write may have been applied. */
  readonly isUncertain: boolean;
}";

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "Host")]
    #[derive(Clone)]
    pub type JsHost;
    #[wasm_bindgen(method, getter)]
    pub(crate) fn request(this: &JsHost) -> Option<Request>;
    #[wasm_bindgen(method)]
    fn read(this: &JsHost, key: &[u8]) -> Call;
    #[wasm_bindgen(method)]
    fn swap(
        this: &JsHost,
        key: &[u8],
        expected: Option<&[u8]>,
        next: Option<&[u8]>,
        now: f64,
        drop_at: Option<f64>,
        then: JsValue,
    ) -> Call;
    #[wasm_bindgen(method)]
    fn entry(this: &JsHost, key: &str, list: &[u8], limit: u8, now: f64, drop_at: Option<f64>) -> JsValue;
    #[wasm_bindgen(method)]
    fn append(this: &JsHost, entry: JsValue) -> Call;
    #[wasm_bindgen(method)]
    fn list(this: &JsHost, prefix: &str, cursor: Option<&str>, limit: usize, now: f64) -> Call;
    #[wasm_bindgen(method)]
    fn sleep(this: &JsHost, millis: u32) -> Call;
    #[wasm_bindgen(method)]
    fn rerun(this: &JsHost, updater: usize, current: Option<&[u8]>) -> Call;
    /// Only the host of `intercept` has it.
    #[cfg(feature = "secure")]
    #[wasm_bindgen(method)]
    fn verify(this: &JsHost, key: &[u8], message: &[u8], signature: &[u8]) -> Call;
    #[wasm_bindgen(method, catch, js_name = generateId)]
    fn generate_id(this: &JsHost) -> core::result::Result<String, JsValue>;
    #[wasm_bindgen(method)]
    fn warn(this: &JsHost, failure: JsValue);

    #[wasm_bindgen(typescript_type = "Owner")]
    pub type Owner;
    #[wasm_bindgen(method)]
    pub(crate) fn keep(this: &Owner, snapshot: &[u8]);

    pub(crate) type Call;
    #[wasm_bindgen(method, getter, js_name = result)]
    fn bytes(this: &Call) -> Option<Vec<u8>>;
    #[wasm_bindgen(method, getter, js_name = result)]
    fn flag(this: &Call) -> bool;
    #[wasm_bindgen(method, getter, js_name = result)]
    fn swapped(this: &Call) -> u8;
    #[wasm_bindgen(method, getter, js_name = result)]
    fn texts(this: &Call) -> JsValue;
    #[wasm_bindgen(method, getter)]
    fn failure(this: &Call) -> Option<JsValue>;
    #[wasm_bindgen(method, getter, js_name = isUncertain)]
    fn is_uncertain(this: &Call) -> bool;
}

/// A call that is noted when it is first polled. JavaScript makes it before the second poll.
pub(crate) fn answered<T>(
    mut note: impl FnMut() -> Call,
    result: fn(&Call) -> Result<T>,
) -> impl Future<Output = Result<T>> {
    let mut call: Option<Call> = None;
    poll_fn(move |_| {
        let Some(call) = call.take() else {
            call = Some(note());
            return Poll::Pending;
        };
        Poll::Ready(call.check().and_then(|()| result(&call)))
    })
}

impl Call {
    fn check(&self) -> Result<()> {
        let code = || if self.is_uncertain() { ErrorCode::Store } else { ErrorCode::Internal };
        self.failure().map_or(Ok(()), |error| Err(thrown(code(), error)))
    }
}

pub(crate) struct Connection {
    pub(crate) host: JsHost,
    /// The time of the job's present step.
    pub(crate) now: Cell<i64>,
}

#[derive(Clone)]
pub(crate) struct JavaScript(pub(crate) Rc<Connection>);

impl JavaScript {
    pub(crate) fn new(host: JsHost, now: f64) -> Self {
        Self(Rc::new(Connection { host, now: Cell::new(now as i64) }))
    }

    fn entry(&self, Append { key, list, limit, now, drop_at }: Append<'_>) -> JsValue {
        self.0.host.entry(key, list, limit, now as f64, drop_at.map(|time| time as f64))
    }
}

impl Host for JavaScript {
    fn now(&self) -> i64 {
        self.0.now.get()
    }

    fn random(&self, bytes: &mut [u8]) -> Result<()> {
        fill_random(bytes).map_err(|error| thrown(ErrorCode::Internal, error))
    }

    fn custom_id(&self) -> Result<String> {
        self.0.host.generate_id().map_err(|error| thrown(ErrorCode::Internal, error))
    }

    fn report(&self, error: Error) {
        self.0.host.warn(Failure::from(error).into());
    }

    fn read(&self, key: &str) -> impl Future<Output = Result<Option<Vec<u8>>>> {
        answered(|| self.0.host.read(key.as_bytes()), |call| Ok(call.bytes()))
    }

    fn swap(&self, swap: Swap<'_>, then: Option<Append<'_>>) -> impl Future<Output = Result<Swapped>> {
        let note = move || {
            let Swap { key, expected, next, now, drop_at } = swap;
            let then = then.map_or(JsValue::UNDEFINED, |append| self.entry(append));
            self.0.host.swap(key.as_bytes(), expected, next, now as f64, drop_at.map(|time| time as f64), then)
        };
        answered(note, |call| {
            Ok(match call.swapped() {
                0 => Swapped::Refused,
                1 => Swapped::Written,
                _ => Swapped::Appending,
            })
        })
    }

    fn append(&self, append: Append<'_>) -> impl Future<Output = Result<bool>> {
        answered(move || self.0.host.append(self.entry(append)), |call| Ok(call.flag()))
    }

    fn list(&self, ListQuery { prefix, cursor, limit, now }: ListQuery<'_>) -> impl Future<Output = Result<Page>> {
        answered(
            move || self.0.host.list(prefix, cursor, limit, now as f64),
            |call| {
                let mut keys = texts_of(call.texts())?;
                Ok(Page { cursor: keys.pop().and_then(|marked| marked.get(1..).map(String::from)), keys })
            },
        )
    }

    async fn sleep(&self, millis: u32) {
        // A timer cannot fail.
        let _ = answered(|| self.0.host.sleep(millis), |_| Ok(())).await;
    }

    #[cfg(feature = "combine")]
    fn queues(&self) -> Option<&edgesession::engine::Queues> {
        Some(&crate::waiting::QUEUES)
    }

    #[cfg(feature = "combine")]
    fn wait<T>(&self, event: impl Future<Output = T>, millis: u32) -> impl Future<Output = Option<T>> {
        crate::waiting::wait(&self.0.host, event, millis)
    }

    #[cfg(feature = "secure")]
    fn verify(&self, key: &[u8], message: &[u8], signature: &[u8]) -> impl Future<Output = Result<bool>> {
        answered(move || self.0.host.verify(key, message, signature), |call| Ok(call.flag()))
    }

    fn rerun(&self, function: usize, current: Option<&Encoded>) -> impl Future<Output = Result<Option<Encoded>>> {
        answered(
            move || self.0.host.rerun(function, current.map(Encoded::as_bytes)),
            |call| encoded("update", call.bytes()),
        )
    }
}
