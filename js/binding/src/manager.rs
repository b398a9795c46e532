//! A manager's options, and the jobs that need no session.

use crate::{
    error::Result,
    host::JsHost,
    http::{WithCookie, edits_to_js},
    job::{Job, Outcome},
    options,
    platform::{texts, to_js},
    session::Session,
};
use alloc::{string::String, sync::Arc, vec, vec::Vec};
use edgesession::{
    CookieScope, Device, Dsn, ResponseHead, Value,
    engine::{Client, Config, Needs, Scan, State},
};
use wasm_bindgen::prelude::*;

/// Options that can work.
#[wasm_bindgen]
pub struct Manager(pub(crate) Arc<Config>);

struct NoHeaders;

impl ResponseHead for NoHeaders {
    fn header(&self, _: &str) -> Option<String> {
        None
    }

    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    fn cookies(&self) -> Vec<String> {
        Vec::new()
    }
}

fn found(state: edgesession::Result<State>) -> Outcome {
    match state {
        Ok(state) => (Some(state), Ok(Value::Null)),
        Err(error) => (None, Err(error)),
    }
}

#[wasm_bindgen]
impl Manager {
    /// Checks the options, which come as one flat object.
    #[wasm_bindgen(constructor)]
    pub fn new(
        #[wasm_bindgen(unchecked_param_type = "Readonly<Record<string, unknown>>")] settings: JsValue,
        serializer: Option<options::JsSerializer>,
    ) -> Result<Manager> {
        Ok(Self(Arc::new(Config::new(options::read(settings, serializer)?)?)))
    }

    /// The driver, serializer and kind of id that a DSN names.
    #[wasm_bindgen(js_name = parseDsn, unchecked_return_type = "[string | null, string | null, string | null]")]
    pub fn parse_dsn(dsn: &str) -> Result<JsValue> {
        let Dsn { driver, serializer, id, .. } = Dsn::parse(dsn)?;
        Ok(to_js(vec![driver.into(), serializer.into(), Value::from(id)]))
    }

    /// Throws the error for a driver that is missing from, or not among, a platform's choices.
    #[wasm_bindgen(js_name = refuseDriver)]
    pub fn refuse_driver(name: Option<String>, choices: &str) -> Result<()> {
        Err(Dsn::unknown_driver(name.as_deref(), choices).into())
    }

    /// How many milliseconds a store call may take.
    pub fn timeout(&self) -> u32 {
        self.0.timeout_millis
    }

    /// The edits for a response with no headers, if it needs no cookie.
    #[wasm_bindgen(js_name = plainEdits, unchecked_return_type = "HeaderEdit[]")]
    pub fn plain_edits(&self, is_private: bool) -> JsValue {
        edits_to_js(if is_private { Needs::Privacy } else { Needs::Vary }.edits(&self.0, &NoHeaders))
    }

    /// The session that gave this snapshot.
    pub fn restore(&self, snapshot: &[u8]) -> Session {
        Session(State::restore(self.0.clone(), snapshot))
    }

    /// Looks for a session. `presented` is the request's Cookie header or, with no request, an id.
    #[expect(clippy::too_many_arguments, reason = "an object of them would cost each request several calls")]
    pub fn load(
        &self,
        host: JsHost,
        may_create: bool,
        presented: Option<String>,
        address: Option<String>,
        touch: bool,
        path: Option<String>,
        domain: Option<String>,
    ) -> Result<Job> {
        let client = match host.request() {
            Some(request) => Client::of_request(&self.0, &WithCookie(&request, presented))?,
            None => Client::of_id(&self.0, presented.as_deref().unwrap_or("")),
        };
        let client = client.visiting(address.as_deref(), touch)?.within(&self.0, CookieScope { path, domain })?;
        Ok(Job::new(&self.0, host, async move |engine| {
            found(if may_create { engine.open(client).await } else { engine.load(client).await })
        }))
    }

    /// Looks for the session under a scanned key.
    pub fn visit(&self, host: JsHost, key: String) -> Job {
        Job::new(&self.0, host, async move |engine| found(engine.visit(&key).await))
    }

    /// The next session keys, where to go on from, and how many more may be looked at.
    #[wasm_bindgen(unchecked_return_type = "JobOf<[keys: string[], cursor: string | null, remaining: number]>")]
    pub fn scan(&self, host: JsHost, user: Option<String>, cursor: Option<String>, limit: f64) -> Result<Job> {
        let mut scan = Scan::new(&self.0, user.as_deref(), cursor, Some(limit as usize))?;
        Ok(Job::new(&self.0, host, async move |engine| {
            let keys = engine.scan(&mut scan).await;
            let remaining = if scan.is_done { 0 } else { scan.remaining as i64 };
            (None, keys.map(|keys| vec![texts(keys), scan.cursor.into(), remaining.into()].into()))
        }))
    }

    /// The cursor that goes on at one of the keys that `cursor` led to.
    #[wasm_bindgen(js_name = cursorAt)]
    pub fn cursor_at(cursor: Option<String>, key: &str) -> String {
        Scan::cursor_at(cursor.as_deref(), key)
    }

    /// A user's live sessions.
    #[wasm_bindgen(
        js_name = ofUser,
        unchecked_return_type = "JobOf<[handle: string, ctime: number, atime: number, address: string | null, label: string | null][]>"
    )]
    pub fn of_user(&self, host: JsHost, user: String) -> Job {
        Job::new(&self.0, host, async move |engine| {
            let describe = |devices| {
                let mut rows = Vec::new();
                for Device { handle, ctime, atime, remote_addr, label, .. } in devices {
                    let row = vec![handle.into(), ctime.into(), atime.into(), remote_addr.into(), label.into()];
                    rows.push(Value::List(row));
                }
                rows.into()
            };
            (None, engine.of_user(&user).await.map(describe))
        })
    }

    /// Ends a user's sessions, and counts them.
    #[wasm_bindgen(js_name = revokeUser, unchecked_return_type = "JobOf<number>")]
    pub fn revoke_user(&self, host: JsHost, user: String, except: Option<String>) -> Job {
        Job::new(&self.0, host, async move |engine| {
            (None, engine.revoke_user(&user, except.as_deref()).await.map(|count| Value::Int(count as i64)))
        })
    }

    /// Ends the session with this handle.
    #[wasm_bindgen(unchecked_return_type = "JobOf<boolean>")]
    pub fn revoke(&self, host: JsHost, handle: String) -> Job {
        Job::new(&self.0, host, async move |engine| (None, engine.revoke(&handle).await.map(Value::Bool)))
    }
}
