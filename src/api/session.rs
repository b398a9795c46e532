//! A session: its properties, its limits, and its life.

use super::{
    host::{Shared, UpdateFunction},
    source::Visit,
};
use crate::{
    Driver, HeaderEdit, Interval, Platform, ResponseHead, Result, System,
    engine::{Record, State},
};
use alloc::{string::String, sync::Arc, vec::Vec};
use core::fmt;

/// One request's view of a session. Nothing is saved until [`flush`](Self::flush) or [`commit`](Self::commit):
/// dropping it drops its changes.
pub struct Session<D, P = System> {
    pub(super) shared: Arc<Shared<D, P>>,
    pub(super) state: State,
    pub(super) visit: Visit,
    pub(super) functions: Vec<UpdateFunction>,
}

impl<D: Driver, P: Platform> Session<D, P> {
    pub(super) fn new(shared: Arc<Shared<D, P>>, state: State, visit: Visit) -> Self {
        Self { shared, state, visit, functions: Vec::new() }
    }

    fn limit(&self, of: fn(&Record) -> i64) -> Option<i64> {
        self.state.record().map(of).filter(|limit| *limit != 0)
    }

    /// The id, unless the session is empty. Under `find` with hashed ids, the handle. A new `incr` id from `start`,
    /// `regenerate` or `login` is known after the next flush.
    pub fn id(&self) -> Option<&str> {
        self.state.id()
    }

    /// Names the session for `revoke`, and is no credential.
    pub fn handle(&self) -> Option<String> {
        self.state.handle()
    }

    /// The name of the cookie.
    pub fn name(&self) -> &str {
        self.state.name()
    }

    /// Whether this request created the session.
    pub fn is_new(&self) -> bool {
        self.state.is_new()
    }

    /// Whether there is no session: none was found, or it expired, or it was deleted.
    pub fn is_empty(&self) -> bool {
        self.state.is_empty()
    }

    /// Whether `load` found the session expired.
    pub fn is_expired(&self) -> bool {
        self.state.is_expired()
    }

    /// When it was created, in seconds since 1970.
    pub fn ctime(&self) -> Option<i64> {
        self.state.record().map(|record| record.ctime)
    }

    /// When it was last used, counting this request.
    pub fn atime(&self) -> Option<i64> {
        self.state.record().map(|record| record.atime)
    }

    /// Its idle limit in seconds, if it has one.
    pub fn etime(&self) -> Option<i64> {
        self.limit(|record| record.expire)
    }

    /// Its limit from creation or login in seconds, if it has one.
    pub fn lifetime(&self) -> Option<i64> {
        self.limit(|record| record.lifetime)
    }

    /// The address that created it.
    pub fn remote_addr(&self) -> Option<&str> {
        self.state.record()?.remote_addr.as_deref()
    }

    /// Who is signed in.
    pub fn user(&self) -> Option<&str> {
        self.state.record()?.user.as_deref()
    }

    /// What the application calls the device that holds it.
    pub fn label(&self) -> Option<&str> {
        self.state.record()?.label()
    }

    /// Labels it for `of_user`, with the User-Agent for example: up to 1,024 bytes. An empty text removes the label.
    pub fn set_label(&mut self, text: &str) -> Result<()> {
        self.state.set_label(text)
    }

    /// Whether it was created from this address.
    pub fn ip_match(&self, address: &str) -> bool {
        self.state.ip_match(Some(address))
    }

    /// Sets the idle limit; 0 cancels it.
    pub fn expire(&mut self, time: impl Interval) -> Result<()> {
        self.state.expire(time.seconds()?)
    }

    /// Clears one value once the session has been idle this long; 0 cancels that.
    pub fn expire_key(&mut self, name: &str, time: impl Interval) -> Result<()> {
        self.state.expire_key(name, time.seconds()?)
    }

    /// Sets the limit from creation or login; 0 cancels it.
    pub fn set_lifetime(&mut self, time: impl Interval) -> Result<()> {
        self.state.lifetime(time.seconds()?)
    }

    /// Gives the session a new id. The old one dies with the next flush.
    pub fn regenerate(&mut self) -> Result<()> {
        self.state.regenerate(self.shared.engine(&[]).fresh()?)
    }

    /// Signs a user in under a new id, and restarts the lifetime. Data of another user is dropped.
    pub fn login(&mut self, user: &str) -> Result<()> {
        self.state.login(self.shared.engine(&[]).fresh()?, user)
    }

    /// Ends the session for good with the next flush.
    pub fn delete(&mut self) {
        self.state.delete();
    }

    /// Begins a new session in place of an empty, expired or deleted one. Does nothing to a live one.
    pub fn start(&mut self) -> Result<()> {
        self.state.start(self.shared.engine(&[]).fresh()?)
    }

    /// Saves the changes, merged with what other requests have saved. After an error they are still pending.
    pub async fn flush(&mut self) -> Result<()> {
        self.shared.engine(&self.functions).flush(&mut self.state).await?;
        self.functions.clear();
        Ok(())
    }

    /// Flushes, and lets the session go.
    pub async fn close(mut self) -> Result<()> {
        self.flush().await
    }

    /// Drops unsaved changes and reads the session again. It is empty afterwards if it has ended.
    pub async fn reload(&mut self) -> Result<()> {
        self.shared.engine(&[]).reload(&mut self.state, usize::MAX).await?;
        self.functions.clear();
        Ok(())
    }

    /// Saves what must be saved before the response leaves, and returns the changes that its headers need.
    /// `header` reads the response's present headers by lower-case name.
    ///
    /// Unlike `flush`, it does not store a new session that nobody changed, and a session that has ended meanwhile is
    /// only reported to `on_error`.
    pub async fn commit(&mut self, header: impl Fn(&str) -> Option<String>) -> Result<Vec<HeaderEdit>> {
        self.save_for_response().await?;
        Ok(self.response_edits(&header))
    }

    /// `commit` for a response that can list its headers, so that those of any CDN are found.
    pub async fn commit_to(&mut self, response: &impl ResponseHead) -> Result<Vec<HeaderEdit>> {
        self.save_for_response().await?;
        Ok(self.response_edits(response))
    }

    pub(crate) async fn save_for_response(&mut self) -> Result<()> {
        self.shared.engine(&self.functions).commit(&mut self.state).await
    }

    pub(crate) fn response_edits(&self, response: &dyn ResponseHead) -> Vec<HeaderEdit> {
        self.state.commit_headers(self.shared.platform.now(), self.visit.is_plain_loopback, response)
    }

    /// For a request that has failed: drops the changes, but carries out a `delete`.
    pub async fn abort(&mut self) {
        self.shared.engine(&[]).abort(&mut self.state).await;
    }

    /// The manual's `header`: what a response needs to carry the cookie, whether or not the client has it already.
    /// It saves nothing.
    pub fn header(&mut self, header: impl Fn(&str) -> Option<String>) -> Vec<HeaderEdit> {
        self.header_for(&header)
    }

    /// `header` for a response that can list its headers.
    pub fn header_for(&mut self, response: &impl ResponseHead) -> Vec<HeaderEdit> {
        self.state.headers(self.shared.platform.now(), self.visit.is_plain_loopback, response)
    }

    /// The value of a Set-Cookie field that gives the client the id, or after `delete` takes it away.
    pub fn cookie(&mut self) -> Option<String> {
        self.state.cookie(self.shared.platform.now(), self.visit.is_plain_loopback)
    }

    /// The session as JSON, with the id masked.
    pub fn dump(&self) -> String {
        self.state.dump()
    }
}

impl<D, P> fmt::Debug for Session<D, P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Session {}", self.state.dump())
    }
}
