//! The middleware.

use super::{
    SendDriver, SendPlatform, Sent,
    erased::{AnySessions, erase},
    exchange::Exchange,
    runtime,
};
use crate::{
    Error, RemoteAddr, Result, Sessions, Source,
    api::{http::apply_all, source::Presented},
};
use alloc::{boxed::Box, string::ToString, sync::Arc};
use core::{
    fmt,
    task::{Context, Poll},
};
use http::{Request, Response, StatusCode, request::Parts};
use tower_layer::Layer;
use tower_service::Service;

type TouchRule = Arc<dyn Fn(&Parts) -> bool + Send + Sync>;

/// Gives each request a [`Session`](super::Session), and saves it before the response's headers leave.
///
/// A request that never asks for its session costs no store call, and its response is left as it is. After a status of
/// 500 or more, an error, a panic or a dropped future, changes are dropped but a logout is carried out. If the save
/// fails, the response is replaced by an empty 500, which has the [`Error`] among its extensions.
///
/// With `csrf` or `device_bound` it answers the requests that `Sessions::intercept` would.
#[derive(Clone)]
#[must_use]
pub struct SessionLayer {
    sessions: AnySessions,
    touch: Option<TouchRule>,
}

/// The service that a [`SessionLayer`] makes.
#[derive(Clone, Debug)]
pub struct SessionService<S> {
    layer: SessionLayer,
    inner: S,
}

impl SessionLayer {
    /// A layer for this manager.
    pub fn new<D: SendDriver, P: SendPlatform>(sessions: Sessions<D, P>) -> Self {
        Self { sessions: erase(sessions), touch: None }
    }

    /// The manager, for work outside a request.
    pub fn sessions(&self) -> &AnySessions {
        &self.sessions
    }

    /// Says which requests keep their session alive. All do by default; leave out those that poll.
    pub fn touch(self, keeps_alive: impl Fn(&Parts) -> bool + Send + Sync + 'static) -> Self {
        Self { touch: Some(Arc::new(keeps_alive)), ..self }
    }

    fn presented(&self, request: &Parts) -> Result<Presented> {
        let mut source = Source::request(request).touch(self.touch.as_ref().is_none_or(|touch| touch(request)));
        if request.extensions.get::<RemoteAddr>().is_none()
            && let Some(peer) = runtime::peer(request)
        {
            source = source.remote_addr(peer.to_string());
        }
        let shared = &self.sessions.shared;
        source.present(&shared.config, shared.scope_of.as_ref())
    }

    /// The request's new exchange. There is none if an outer layer of the same manager will save the session.
    fn begin(&self, request: &mut Parts) -> Option<Arc<Exchange>> {
        let presented = self.presented(request);
        match request.extensions.get::<Arc<Exchange>>() {
            Some(outer) if Arc::ptr_eq(&outer.sessions.shared.config, &self.sessions.shared.config) => {
                if self.touch.is_some() {
                    outer.present(presented);
                }
                None
            }
            _ => {
                let exchange = Exchange::new(self.sessions.clone(), presented);
                request.extensions.insert(exchange.clone());
                Some(exchange)
            }
        }
    }
}

impl fmt::Debug for SessionLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SessionLayer").finish_non_exhaustive()
    }
}

impl<S> Layer<S> for SessionLayer {
    type Service = SessionService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        SessionService { layer: self.clone(), inner }
    }
}

impl<S, In, Out> Service<Request<In>> for SessionService<S>
where
    S: Service<Request<In>, Response = Response<Out>, Error: Send, Future: Send + 'static>,
    Out: Default + Send + 'static,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = Sent<'static, Result<Response<Out>, S::Error>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        let (mut head, body) = request.into_parts();
        #[cfg(feature = "secure")]
        if let Some(answering) = super::intercept::answer(&self.layer.sessions, &head) {
            return Box::pin(async { Ok(answering.await) });
        }
        let pending = self.layer.begin(&mut head).map(|exchange| Pending { exchange, is_saved: false });
        let responding = self.inner.call(Request::from_parts(head, body));
        Box::pin(async move {
            let outcome = responding.await;
            match (pending, outcome) {
                (Some(pending), Ok(response)) => Ok(pending.respond(response).await),
                (Some(pending), Err(error)) => {
                    pending.respond(failure::<()>()).await;
                    Err(error)
                }
                (None, outcome) => outcome,
            }
        })
    }
}

pub(super) fn failure<Body: Default>() -> Response<Body> {
    let mut response = Response::default();
    *response.status_mut() = StatusCode::INTERNAL_SERVER_ERROR;
    response
}

/// A request that has no response yet. Dropping it, as a client's leaving, a timeout or a panic does, still carries
/// out a logout.
struct Pending {
    exchange: Arc<Exchange>,
    is_saved: bool,
}

impl Pending {
    fn report(&self, error: &Error) {
        self.exchange.sessions.shared.report(error);
    }

    async fn respond<Body: Default>(mut self, response: Response<Body>) -> Response<Body> {
        let (mut head, body) = response.into_parts();
        // A handler's `?` has put it there, and nothing else would log its cause.
        if let Some(Unreported(error)) = head.extensions.remove() {
            self.report(&error);
        }
        let has_failed = head.status.is_server_error();
        let edits = self.exchange.commit(has_failed, &head.headers).await;
        self.is_saved = true;
        let Err(error) = edits.and_then(|edits| apply_all(edits, &mut head.headers)) else {
            return Response::from_parts(head, body);
        };
        self.report(&error);
        let mut response = if has_failed { Response::from_parts(head, body) } else { failure() };
        response.extensions_mut().insert(error);
        response
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        if !self.is_saved {
            self.exchange.abandon();
        }
    }
}

/// Among a response's extensions: an error that became that response, for the layer to report once.
#[derive(Clone)]
pub(super) struct Unreported(pub(super) Error);
