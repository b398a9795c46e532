//! What the modules with the security options have besides.

use crate::{
    error,
    host::JsHost,
    job::Job,
    manager::Manager,
    options::must_be,
    platform::{texts, to_js},
    session::Session,
};
use alloc::{string::String, vec, vec::Vec};
use edgesession::{
    CookieScope, Error, ErrorCode, Reply, RequestHead, Result, Theft, Unencrypted, Value,
    engine::{Interception, Options, check_origin},
};
use wasm_bindgen::prelude::*;

#[wasm_bindgen(typescript_custom_section)]
const SECURE: &str = "
export interface WholeRequestHead {
  header(name: string): string | null;
  url(): string;
  method(): string | undefined;
}

export type Reply = [status: number, headers: [name: string, value: string][], body: string];";

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(typescript_type = "WholeRequestHead")]
    pub type WholeRequest;
    #[wasm_bindgen(method, js_name = header)]
    fn field(this: &WholeRequest, name: &str) -> Option<String>;
    #[wasm_bindgen(method, js_name = url)]
    fn address(this: &WholeRequest) -> String;
    #[wasm_bindgen(method)]
    fn method(this: &WholeRequest) -> Option<String>;
}

impl RequestHead for WholeRequest {
    fn header(&self, name: &str) -> Option<String> {
        self.field(name)
    }

    fn url(&self) -> String {
        self.address()
    }

    fn http_method(&self) -> Option<String> {
        self.method()
    }

    /// A browser's own requests have no id in their URL.
    fn query_values(&self, _: &str) -> Vec<String> {
        Vec::new()
    }
}

pub(crate) fn set_option(options: &mut Options, name: &str, value: &Value) -> Result<()> {
    let text = || value.as_str().ok_or_else(|| must_be("a string"));
    let is_on = || if let Value::Bool(flag) = value { Ok(*flag) } else { Err(must_be("true, false or an object")) };
    let strings = || {
        let members = if let Value::List(members) = value { Some(members) } else { None };
        let strings = members.and_then(|members| members.iter().map(|one| one.as_str().map(String::from)).collect());
        strings.ok_or_else(|| must_be("an array of strings: check where they are read from"))
    };
    let security = &mut options.security;
    match name {
        "encryptionKeys" => security.keyring.set_keys::<Vec<String>>(strings()?)?,
        "unencrypted" => security.keyring.unencrypted = Unencrypted::named(text()?)?,
        "csrf" => security.csrf = is_on()?.then(Default::default),
        "csrf.trustedOrigins" => security.csrf.get_or_insert_default().trusted_origins = strings()?,
        "csrf.exempt" => security.csrf.get_or_insert_default().exempt = strings()?,
        "deviceBound" => security.device_bound = is_on()?.then(Default::default),
        "deviceBound.path" => security.device_bound.get_or_insert_default().path = Some(text()?.into()),
        _ => return Err(Error::new(ErrorCode::Config, "there is no such option")),
    }
    Ok(())
}

fn describe(Reply { status, headers, body, .. }: Reply) -> Value {
    let headers = headers.into_iter().map(|(name, value)| texts(vec![name, value]));
    vec![Value::Int(status.into()), Value::List(headers.collect()), body.into()].into()
}

#[wasm_bindgen]
impl Manager {
    /// Throws if the `csrf` option refuses the request.
    #[wasm_bindgen(js_name = checkOrigin)]
    pub fn check_origin(&self, request: &WholeRequest) -> error::Result<()> {
        Ok(check_origin(&self.0, request)?)
    }

    /// The reply to a request that is not the application's to answer.
    #[wasm_bindgen(unchecked_return_type = "JobOf<Reply | null>")]
    pub fn intercept(
        &self,
        host: JsHost,
        request: &WholeRequest,
        path: Option<String>,
        domain: Option<String>,
    ) -> error::Result<Job> {
        let interception = Interception::of(&self.0, request, || CookieScope { path, domain })?;
        Ok(Job::new(&self.0, host, async move |engine| match interception {
            Some(interception) => (None, engine.answer(interception).await.map(describe)),
            None => (None, Ok(Value::Null)),
        }))
    }
}

#[wasm_bindgen]
impl Session {
    /// The session that this request has ended as stolen.
    #[wasm_bindgen(unchecked_return_type = "[handle: string, user: string | null, label: string | null] | undefined")]
    pub fn theft(&self) -> JsValue {
        self.0.theft().cloned().map_or(JsValue::UNDEFINED, |Theft { handle, user, label, .. }| {
            to_js(vec![handle.into(), user.into(), Value::from(label)])
        })
    }
}
