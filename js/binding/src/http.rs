//! JavaScript's requests and responses.

use crate::{host::JsHost, platform::texts_of};
use alloc::{string::String, vec::Vec};
use edgesession::{HeaderEdit, RequestHead, ResponseHead};
use wasm_bindgen::prelude::*;

#[wasm_bindgen(typescript_custom_section)]
const HTTP: &str = r#"
export interface RequestHead {
  header(name: string): string | null;
  url(): string;
  queryValues(name: string): string[];
}

/** A response's headers so far. */
export interface ResponseHead {
  get(name: string): string | null;
  /** Null if they cannot be listed. */
  names(): string[] | null;
  cookies(): string[];
}

/** A method of `Headers`, and its arguments. */
export type HeaderEdit = [method: "set" | "append" | "delete", name: string, value: string];"#;

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "RequestHead")]
    pub type Request;
    #[wasm_bindgen(method, js_name = header)]
    fn field(this: &Request, name: &str) -> Option<String>;
    #[wasm_bindgen(method, js_name = url)]
    fn address(this: &Request) -> String;
    #[wasm_bindgen(method, js_name = queryValues)]
    fn query_values(this: &Request, name: &str) -> JsValue;

    #[wasm_bindgen(typescript_type = "ResponseHead")]
    pub type Response;
    #[wasm_bindgen(method)]
    fn get(this: &Response, name: &str) -> Option<String>;
    #[wasm_bindgen(method, js_name = names)]
    fn field_names(this: &Response) -> JsValue;
    #[wasm_bindgen(method, js_name = cookies)]
    fn cookie_fields(this: &Response) -> JsValue;
}

/// A request, and its Cookie header, which is sure to be needed.
pub(crate) struct WithCookie<'a>(pub(crate) &'a Request, pub(crate) Option<String>);

impl RequestHead for WithCookie<'_> {
    fn header(&self, name: &str) -> Option<String> {
        if name == "cookie" { self.1.clone() } else { self.0.field(name) }
    }

    fn url(&self) -> String {
        self.0.address()
    }

    fn query_values(&self, name: &str) -> Vec<String> {
        texts_of(self.0.query_values(name)).unwrap_or_default()
    }
}

pub(crate) fn is_plain_loopback(host: &JsHost) -> bool {
    host.request().is_some_and(|request| edgesession::engine::is_plain_loopback(&WithCookie(&request, None)))
}

impl ResponseHead for Response {
    fn header(&self, name: &str) -> Option<String> {
        self.get(name)
    }

    fn names(&self) -> Vec<String> {
        texts_of(self.field_names()).unwrap_or_else(|_| (|name: &str| self.get(name)).names())
    }

    fn cookies(&self) -> Vec<String> {
        texts_of(self.cookie_fields()).unwrap_or_default()
    }
}

pub(crate) fn edits_to_js(edits: Vec<HeaderEdit>) -> JsValue {
    let describe = |edit| {
        let (method, name, value) = match edit {
            HeaderEdit::Append(name, value) => ("append", name, value),
            HeaderEdit::Set(name, value) => ("set", name, value),
            HeaderEdit::Remove(name) => ("delete", name, String::new()),
        };
        crate::platform::texts([method.into(), name, value].into())
    };
    crate::platform::to_js(edits.into_iter().map(describe).collect::<Vec<_>>())
}
