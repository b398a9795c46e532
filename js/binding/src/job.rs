//! Work that needs the store.

use crate::{
    error::{Result, misuse},
    host::{JavaScript, JsHost},
    platform::to_js,
    session::{Needs, Session},
};
use alloc::{boxed::Box, sync::Arc};
use core::{
    pin::Pin,
    task::{Context, Poll, Waker},
};
use edgesession::{
    Value,
    engine::{Config, Engine, Host, State},
};
use wasm_bindgen::prelude::*;

#[wasm_bindgen(typescript_custom_section)]
const JOBS: &str = "
/** A job that ends in `intoResult`. */
export type JobOf<Result> = Omit<Job, 'intoResult'> & { intoResult(): Result };";

/// The state that a job leaves, even if it fails, and its result.
pub(crate) type Outcome = (Option<State>, edgesession::Result<Value>);

#[cfg_attr(feature = "secure", expect(clippy::large_enum_variant, reason = "a box would be one more allocation a job"))]
enum Progress {
    Running(Pin<Box<dyn Future<Output = Outcome>>>),
    Done(Outcome),
}

/// Take its steps until it is done, and then call one of the methods that end it.
#[wasm_bindgen]
pub struct Job {
    host: JavaScript,
    progress: Progress,
}

impl Job {
    pub(crate) fn new<F: Future<Output = Outcome> + 'static>(
        config: &Arc<Config>,
        host: JsHost,
        work: impl FnOnce(Engine<JavaScript>) -> F,
    ) -> Self {
        let host = JavaScript::new(host, 0.0);
        let progress = Progress::Running(Box::pin(work(Engine { config: config.clone(), host: host.clone() })));
        Self { host, progress }
    }

    fn outcome(self) -> Outcome {
        match self.progress {
            Progress::Done(outcome) => outcome,
            Progress::Running(_) => (None, Err(misuse())),
        }
    }
}

#[wasm_bindgen]
impl Job {
    /// Goes on at `now` until it is done, or has noted calls with its host. True once it is done.
    pub fn step(&mut self, now: f64) -> bool {
        self.host.0.now.set(now as i64);
        if let Progress::Running(work) = &mut self.progress {
            let Poll::Ready(outcome) = work.as_mut().poll(&mut Context::from_waker(Waker::noop())) else {
                return false;
            };
            self.progress = Progress::Done(outcome);
        }
        true
    }

    /// Ends a job of a manager.
    #[wasm_bindgen(js_name = intoResult, unchecked_return_type = "unknown")]
    pub fn into_result(self) -> Result<JsValue> {
        Ok(to_js(self.outcome().1?))
    }

    /// Ends a job that looks for a session.
    #[wasm_bindgen(js_name = intoSession)]
    pub fn into_session(self) -> Result<Session> {
        let (state, result) = self.outcome();
        result?;
        Ok(Session(state.ok_or_else(misuse)?))
    }

    /// Ends a job of a session. It worked on a copy, which now takes the session's place with the edits of meanwhile.
    #[wasm_bindgen(js_name = returnTo)]
    pub fn return_to(self, session: &mut Session) -> Result<Needs> {
        let host = self.host.clone();
        let (state, result) = self.outcome();
        let mut original = core::mem::replace(&mut session.0, state.ok_or_else(misuse)?);
        session.0.take_edits(&mut original).unwrap_or_else(|error| host.report(error));
        Ok(result.map(|_| session.needs())?)
    }
}
