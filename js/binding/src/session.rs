//! One request's session. `docs/api.md` describes the methods of the same names.

use crate::{
    error::Result,
    host::{JavaScript, JsHost, Owner},
    http::{Response, edits_to_js, is_plain_loopback},
    job::Job,
    platform::{decode, encoded, members_of, texts, texts_of, to_js},
};
use alloc::{string::String, vec, vec::Vec};
use edgesession::{
    Interval, Value,
    engine::{self, Encoded, Engine, Fresh, Record, State},
};
use wasm_bindgen::prelude::*;

/// A session as one request sees it.
#[wasm_bindgen]
pub struct Session(pub(crate) State);

/// What a committed response needs.
#[wasm_bindgen]
#[derive(Clone, Copy)]
pub enum Needs {
    Vary,
    Privacy,
    Cookie,
    /// It is not committed yet.
    Saving,
}

/// A job of a session.
#[wasm_bindgen]
#[derive(Clone, Copy)]
pub enum Work {
    Flush,
    Commit,
    Reload,
    Abort,
}

/// One of a record's times and limits.
#[wasm_bindgen]
#[derive(Clone, Copy)]
pub enum Time {
    Created,
    Accessed,
    IdleLimit,
    Lifetime,
}

fn value_to_js(value: Option<&Encoded>) -> JsValue {
    value.map_or(JsValue::UNDEFINED, |value| decode(value.as_bytes()))
}

fn names_or_all(names: JsValue) -> Result<Option<Vec<String>>> {
    Ok(if names.is_undefined() { None } else { Some(texts_of(names)?) })
}

impl Session {
    fn fresh(&self, host: JsHost, now: f64) -> Result<Fresh> {
        Ok(Engine { config: self.0.config().clone(), host: JavaScript::new(host, now) }.fresh()?)
    }
}

#[wasm_bindgen]
impl Session {
    /// Gives its owner the bytes from which a manager restores it.
    pub fn snapshot(&self, owner: &Owner) {
        owner.keep(&self.0.snapshot());
    }

    /// Begins a job on a copy of it. A reload keeps the changes after the first `changes_made`.
    pub fn begin(&mut self, host: JsHost, work: Work, changes_made: usize) -> Job {
        let mut state = self.0.clone();
        if matches!(work, Work::Commit) {
            self.0.await_commit();
        }
        Job::new(self.0.config(), host, async move |engine| {
            let result = match work {
                Work::Flush => engine.flush(&mut state).await,
                Work::Commit => engine.commit(&mut state).await,
                Work::Reload => engine.reload(&mut state, changes_made).await,
                Work::Abort => {
                    engine.abort(&mut state).await;
                    Ok(())
                }
            };
            (Some(state), result.map(|()| Value::Null))
        })
    }

    #[wasm_bindgen(js_name = changesMade)]
    pub fn changes_made(&self) -> usize {
        self.0.changes_made()
    }

    /// Commits, if that needs no store call.
    #[wasm_bindgen(js_name = commitAtOnce)]
    pub fn commit_at_once(&mut self) -> Needs {
        if self.0.commit_at_once() { self.needs() } else { Needs::Saving }
    }

    pub(crate) fn needs(&self) -> Needs {
        match self.0.needs() {
            _ if !self.0.is_committed() => Needs::Saving,
            engine::Needs::Vary => Needs::Vary,
            engine::Needs::Privacy => Needs::Privacy,
            engine::Needs::Cookie => Needs::Cookie,
        }
    }

    #[wasm_bindgen(js_name = commitHeaders, unchecked_return_type = "HeaderEdit[]")]
    pub fn commit_headers(&self, host: &JsHost, now: f64, response: &Response) -> JsValue {
        edits_to_js(self.0.commit_headers(now as i64, is_plain_loopback(host), response))
    }

    #[wasm_bindgen(unchecked_return_type = "HeaderEdit[]")]
    pub fn header(&mut self, host: &JsHost, now: f64, response: &Response) -> JsValue {
        edits_to_js(self.0.headers(now as i64, is_plain_loopback(host), response))
    }

    pub fn cookie(&mut self, host: &JsHost, now: f64) -> Option<String> {
        self.0.cookie(now as i64, is_plain_loopback(host))
    }

    pub fn id(&self) -> Option<String> {
        self.0.id().map(String::from)
    }

    pub fn handle(&self) -> Option<String> {
        self.0.handle()
    }

    pub fn name(&self) -> String {
        self.0.name().into()
    }

    #[wasm_bindgen(js_name = isNew)]
    pub fn is_new(&self) -> bool {
        self.0.is_new()
    }

    #[wasm_bindgen(js_name = isEmpty)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[wasm_bindgen(js_name = isExpired)]
    pub fn is_expired(&self) -> bool {
        self.0.is_expired()
    }

    /// A limit of 0 is none.
    pub fn time(&self, which: Time) -> Option<f64> {
        let &Record { ctime, atime, expire, lifetime, .. } = self.0.record()?;
        Some([ctime, atime, expire, lifetime][which as usize] as f64)
    }

    #[wasm_bindgen(js_name = remoteAddr)]
    pub fn remote_addr(&self) -> Option<String> {
        self.0.record()?.remote_addr.clone()
    }

    pub fn user(&self) -> Option<String> {
        self.0.record()?.user.clone()
    }

    pub fn label(&self) -> Option<String> {
        self.0.record()?.label().map(String::from)
    }

    #[wasm_bindgen(js_name = setLabel)]
    pub fn set_label(&mut self, text: &str) -> Result<()> {
        Ok(self.0.set_label(text)?)
    }

    #[wasm_bindgen(js_name = ipMatch)]
    pub fn ip_match(&self, address: Option<String>) -> bool {
        self.0.ip_match(address.as_deref())
    }

    #[wasm_bindgen(unchecked_return_type = "unknown")]
    pub fn get(&self, name: &str) -> Result<JsValue> {
        Ok(value_to_js(self.0.get(name)?))
    }

    pub fn has(&self, name: &str) -> Result<bool> {
        Ok(self.0.get(name)?.is_some())
    }

    #[wasm_bindgen(unchecked_return_type = "string[]")]
    pub fn keys(&self) -> Result<JsValue> {
        Ok(to_js(texts(self.0.keys()?)))
    }

    #[wasm_bindgen(unchecked_return_type = "object")]
    pub fn dataref(&self) -> Result<JsValue> {
        Ok(to_js(self.0.dataref()?))
    }

    pub fn dump(&self) -> String {
        self.0.dump()
    }

    pub fn set(&mut self, name: String, value: Option<Vec<u8>>) -> Result<()> {
        let value = encoded(&name, value)?;
        Ok(self.0.put(&[(name, value)])?)
    }

    /// Sets all of these or none.
    #[wasm_bindgen(js_name = setAll)]
    pub fn set_all(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "string[]")] names: JsValue,
        #[wasm_bindgen(unchecked_param_type = "(Uint8Array | null)[]")] values: JsValue,
    ) -> Result<()> {
        let mut pairs = Vec::new();
        for (name, value) in texts_of(names)?.into_iter().zip(members_of(values)?) {
            let value = encoded(&name, if let Value::Bytes(bytes) = value { Some(bytes) } else { None })?;
            pairs.push((name, value));
        }
        Ok(self.0.put(&pairs)?)
    }

    pub fn update(&mut self, name: &str, updater: usize, value: Option<Vec<u8>>) -> Result<()> {
        Ok(self.0.update(name, updater, encoded(name, value)?)?)
    }

    #[wasm_bindgen(unchecked_return_type = "unknown")]
    pub fn take(&mut self, name: &str) -> Result<JsValue> {
        Ok(value_to_js(self.0.take(name)?.as_ref()))
    }

    pub fn clear(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "string[] | undefined")] names: JsValue,
    ) -> Result<()> {
        Ok(self.0.clear(names_or_all(names)?.as_deref())?)
    }

    pub fn expire(&mut self, time: &str) -> Result<()> {
        Ok(self.0.expire(time.seconds()?)?)
    }

    #[wasm_bindgen(js_name = expireKey)]
    pub fn expire_key(&mut self, name: &str, time: &str) -> Result<()> {
        Ok(self.0.expire_key(name, time.seconds()?)?)
    }

    #[wasm_bindgen(js_name = setLifetime)]
    pub fn set_lifetime(&mut self, time: &str) -> Result<()> {
        Ok(self.0.lifetime(time.seconds()?)?)
    }

    /// `fields` and `texts` are the form's names and values, in step.
    #[wasm_bindgen(js_name = saveParam)]
    pub fn save_param(
        &mut self,
        #[wasm_bindgen(unchecked_param_type = "string[]")] fields: JsValue,
        #[wasm_bindgen(unchecked_param_type = "string[]")] texts: JsValue,
        #[wasm_bindgen(unchecked_param_type = "string[] | undefined")] names: JsValue,
    ) -> Result<()> {
        let mut pairs = Vec::new();
        for pair in texts_of(fields)?.into_iter().zip(texts_of(texts)?) {
            pairs.push(pair);
        }
        Ok(self.0.save_param(&pairs, names_or_all(names)?.as_deref())?)
    }

    #[wasm_bindgen(js_name = loadParam, unchecked_return_type = "[name: string, texts: string[]][]")]
    pub fn load_param(
        &self,
        #[wasm_bindgen(unchecked_param_type = "string[] | undefined")] names: JsValue,
    ) -> Result<JsValue> {
        let mut fields = Vec::new();
        for (name, values) in self.0.load_param(names_or_all(names)?.as_deref())? {
            fields.push(Value::List(vec![name.into(), texts(values)]));
        }
        Ok(to_js(fields))
    }

    pub fn start(&mut self, host: JsHost, now: f64) -> Result<()> {
        Ok(self.0.start(self.fresh(host, now)?)?)
    }

    pub fn regenerate(&mut self, host: JsHost, now: f64) -> Result<()> {
        Ok(self.0.regenerate(self.fresh(host, now)?)?)
    }

    pub fn restart(&mut self, host: JsHost, now: f64) -> Result<()> {
        Ok(self.0.restart(self.fresh(host, now)?)?)
    }

    pub fn login(&mut self, host: JsHost, now: f64, user: &str) -> Result<()> {
        Ok(self.0.login(self.fresh(host, now)?, user)?)
    }

    pub fn delete(&mut self) {
        self.0.delete();
    }
}
