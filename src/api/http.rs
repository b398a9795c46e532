//! Sessions with the requests and responses of the `http` crate.

use super::{Session, Sessions};
use crate::{Driver, Error, ErrorCode, HeaderEdit, Platform, RequestHead, ResponseHead, Result, http::join_fields};
use alloc::{
    borrow::Cow,
    string::{String, ToString},
    vec::Vec,
};
use core::net::IpAddr;
use http::{HeaderMap, HeaderName, HeaderValue, Request, Response, Uri, request::Parts};

/// The client's address. Put it in a request's extensions, from the socket or from a proxy that you trust.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RemoteAddr(pub IpAddr);

fn fields<'a>(headers: &'a HeaderMap, name: &str) -> impl Iterator<Item = Cow<'a, str>> + use<'a> {
    // Another application's cookie may hold any bytes.
    let text = |bytes| str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed);
    headers.get_all(name).into_iter().map(move |field| text(field.as_bytes()))
}

fn url(uri: &Uri) -> String {
    match uri.path_and_query() {
        // The usual form is copied in a fraction of the time that formatting takes.
        Some(target) if uri.authority().is_none() => target.as_str().into(),
        _ => uri.to_string(),
    }
}

fn joined(headers: &HeaderMap, name: &str) -> Option<String> {
    join_fields(name, fields(headers, name))
}

impl ResponseHead for HeaderMap {
    fn header(&self, name: &str) -> Option<String> {
        joined(self, name)
    }

    fn names(&self) -> Vec<String> {
        self.keys().map(ToString::to_string).collect()
    }

    fn cookies(&self) -> Vec<String> {
        fields(self, "set-cookie").map(String::from).collect()
    }
}

impl<B> RequestHead for Request<B> {
    fn header(&self, name: &str) -> Option<String> {
        joined(self.headers(), name)
    }

    fn url(&self) -> String {
        url(self.uri())
    }

    fn http_method(&self) -> Option<String> {
        Some(self.method().as_str().into())
    }

    fn remote_addr(&self) -> Option<String> {
        self.extensions().get().map(|RemoteAddr(address)| address.to_string())
    }
}

impl RequestHead for Parts {
    fn header(&self, name: &str) -> Option<String> {
        joined(&self.headers, name)
    }

    fn url(&self) -> String {
        url(&self.uri)
    }

    fn http_method(&self) -> Option<String> {
        Some(self.method.as_str().into())
    }

    fn remote_addr(&self) -> Option<String> {
        self.extensions.get().map(|RemoteAddr(address)| address.to_string())
    }
}

pub(super) fn apply_all(edits: Vec<HeaderEdit>, headers: &mut HeaderMap) -> Result<()> {
    let applied = edits.into_iter().try_for_each(|edit| apply(edit, headers));
    applied.map_err(|cause| Error::caused(ErrorCode::Invalid, "the response cannot take a header", cause))
}

fn apply(edit: HeaderEdit, headers: &mut HeaderMap) -> Result<(), http::Error> {
    match edit {
        HeaderEdit::Append(name, value) => {
            headers.try_append(HeaderName::try_from(name)?, HeaderValue::try_from(value)?)?;
        }
        HeaderEdit::Set(name, value) => {
            headers.try_insert(HeaderName::try_from(name)?, HeaderValue::try_from(value)?)?;
        }
        HeaderEdit::Remove(name) => drop(headers.remove(name)),
    }
    Ok(())
}

#[cfg(feature = "secure")]
impl crate::Reply {
    /// The same as a response of the `http` crate.
    pub fn into_http<B: From<String>>(self) -> Result<Response<B>> {
        let mut response = Response::new(self.body.into());
        *response.status_mut() = self.status.try_into().unwrap_or_default();
        let edits = self.headers.into_iter().map(|(name, value)| HeaderEdit::Append(name, value));
        apply_all(edits.collect(), response.headers_mut()).map(|()| response)
    }
}

impl<D: Driver, P: Platform> Sessions<D, P> {
    /// Saves the session, and returns the response with its cookie and cache headers.
    pub async fn commit<B>(&self, session: &mut Session<D, P>, mut response: Response<B>) -> Result<Response<B>> {
        session.save_for_response().await?;
        apply_all(session.response_edits(response.headers()), response.headers_mut())?;
        Ok(response)
    }

    /// Opens the request's session, runs the handler and commits. If the handler fails, its changes are dropped but a
    /// `delete` is carried out. It cannot make a body of any type, so with `csrf` or `device_bound` call `intercept`
    /// first: a request that `intercept` would have answered is an error here.
    ///
    /// ```
    /// # pollster::block_on(async {
    /// # let sessions = edgesession::Sessions::builder(edgesession::driver::Memory::new()).build()?;
    /// # let request = http::Request::new(());
    /// let response = sessions
    ///     .handle(request, async |_request, session| {
    ///         let visits = session.update("visits", |visits: Option<u32>| visits.unwrap_or(0) + 1)?;
    ///         Ok::<_, edgesession::Error>(http::Response::new(format!("Visit {visits}")))
    ///     })
    ///     .await?;
    /// assert!(response.headers().contains_key("set-cookie"));
    /// # Ok::<(), edgesession::Error>(()) }).unwrap();
    /// ```
    pub async fn handle<In, Out, E: From<Error>>(
        &self,
        request: Request<In>,
        handler: impl AsyncFnOnce(Request<In>, &mut Session<D, P>) -> Result<Response<Out>, E>,
    ) -> Result<Response<Out>, E> {
        let (parts, body) = request.into_parts();
        #[cfg(feature = "secure")]
        if let Some(crate::engine::Interception::Device(_)) = self.interception(&parts)? {
            return Err(Error::config("with device_bound, call intercept before handle and send its reply").into());
        }
        let mut session = self.open(&parts).await?;
        match handler(Request::from_parts(parts, body), &mut session).await {
            Ok(response) => Ok(self.commit(&mut session, response).await?),
            Err(error) => {
                session.abort().await;
                Err(error)
            }
        }
    }
}
