//! One session or one job of a manager, between messages.

use crate::{
    args::{Args, misuse},
    edits::Edit,
    host::{ANSWER, JavaScript, REQUEST},
    jobs, reads,
    reply::{Reply, list},
};
use alloc::{boxed::Box, sync::Arc, vec::Vec};
use core::{
    pin::Pin,
    task::{Context, Poll, Waker},
};
use edgesession::{
    Result, Value,
    engine::{Config, Engine, Host, State},
};

type Job = Pin<Box<dyn Future<Output = (Option<State>, Result<Reply>)>>>;

pub(crate) struct Slot {
    engine: Engine<JavaScript>,
    state: Option<State>,
    /// It works on a copy of `state`, so that the session stays usable while the store is awaited.
    job: Option<Job>,
    is_committing: bool,
    /// What was done to `state` meanwhile, to be done to the job's copy too.
    edits_during_job: Vec<Edit>,
}

impl Slot {
    pub(crate) fn new(config: Arc<Config>) -> Self {
        Self {
            engine: Engine { config, host: JavaScript::default() },
            state: None,
            job: None,
            is_committing: false,
            edits_during_job: Vec::new(),
        }
    }

    pub(crate) fn take(&mut self, message: Vec<u8>) -> Result<Reply> {
        let (name, args) = Args::of_message(&message);
        match (name, &mut self.state) {
            ("answer", _) => {
                *ANSWER.borrow_mut() = Some(message);
                self.advance()
            }
            ("restore", state) => {
                *state = State::restore(self.engine.config.clone(), args.value(0));
                Ok(Reply::nothing())
            }
            ("checkpoint", None) => Ok(Reply::done(Value::Null)),
            ("commit", Some(state)) if state.commits_at_once() => {
                state.is_committed = true;
                let is_last = reads::has_every_header(args) || (state.is_idle() && args.len() > 0);
                Ok(if is_last { reads::commit_headers(&self.engine, state, args) } else { Reply::nothing() })
            }
            ("commit" | "flush" | "reload" | "abort", _) | (_, None) => {
                self.is_committing = name == "commit";
                self.begin(message)
            }
            (_, Some(state)) => {
                if let Some(reply) = reads::answer(&self.engine, state, name, args)? {
                    return Ok(reply);
                }
                let edit = Edit::prepare(&self.engine, state, message)?;
                let reply = edit.apply(&self.engine, state)?;
                if self.job.is_some() {
                    self.edits_during_job.push(edit);
                }
                Ok(reply)
            }
        }
    }

    fn begin(&mut self, message: Vec<u8>) -> Result<Reply> {
        let engine = Engine { config: self.engine.config.clone(), host: self.engine.host.clone() };
        let mut copy = self.state.clone();
        if let Some(state) = self.state.as_mut().filter(|_| self.is_committing) {
            // A new id from now on would miss the response.
            state.is_committed = true;
        }
        self.job = Some(Box::pin(async move {
            let reply = jobs::run(&engine, &mut copy, &message).await;
            (copy, reply)
        }));
        self.advance()
    }

    fn advance(&mut self) -> Result<Reply> {
        let job = self.job.as_mut().ok_or_else(misuse)?;
        let Poll::Ready((state, reply)) = job.as_mut().poll(&mut Context::from_waker(Waker::noop())) else {
            return REQUEST.borrow_mut().take().ok_or_else(misuse);
        };
        self.job = None;
        self.state = state;
        let was_edited = !self.edits_during_job.is_empty();
        for edit in core::mem::take(&mut self.edits_during_job) {
            if let Some(Err(error)) = self.state.as_mut().map(|state| edit.apply(&self.engine, state)) {
                self.engine.host.report(error);
            }
        }
        if !(was_edited && self.is_committing && reply.is_ok()) {
            return reply;
        }
        // The headers will speak for these edits too: a cookie must not be cleared while its session lives on.
        let is_settled = self.state.as_ref().is_none_or(State::is_settled);
        if is_settled { Ok(Reply::nothing()) } else { self.begin(list(["commit".into()]).to_wire()) }
    }
}
