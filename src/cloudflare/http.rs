//! Sessions with the requests and responses of the `worker` crate.

use crate::{Driver, Error, ErrorCode, HeaderEdit, Platform, RequestHead, ResponseHead, Result, Session, Sessions};
use alloc::{
    format,
    string::{String, ToString},
    vec::Vec,
};
use worker::{Headers, Request, Response};

impl RequestHead for Request {
    fn header(&self, name: &str) -> Option<String> {
        self.headers().get(name).ok().flatten()
    }

    fn url(&self) -> String {
        self.inner().url()
    }

    fn http_method(&self) -> Option<String> {
        Some(self.inner().method())
    }

    fn remote_addr(&self) -> Option<String> {
        // Cloudflare sets it, whatever the client sent.
        self.header("cf-connecting-ip")
    }
}

impl ResponseHead for Headers {
    fn header(&self, name: &str) -> Option<String> {
        self.get(name).ok().flatten()
    }

    fn names(&self) -> Vec<String> {
        self.keys().collect()
    }

    fn cookies(&self) -> Vec<String> {
        self.get_all("set-cookie").unwrap_or_default()
    }
}

impl From<Error> for worker::Error {
    fn from(error: Error) -> Self {
        Self::RustError(match error.cause() {
            Some(cause) => format!("{error}: {cause}"),
            None => error.to_string(),
        })
    }
}

fn apply(edit: &HeaderEdit, headers: &Headers) -> worker::Result<()> {
    match edit {
        HeaderEdit::Append(name, value) => headers.append(name, value),
        HeaderEdit::Set(name, value) => headers.set(name, value),
        HeaderEdit::Remove(name) => headers.delete(name),
    }
}

#[cfg(feature = "secure")]
impl crate::Reply {
    /// The same as a Worker's response.
    pub fn into_worker(self) -> Result<Response> {
        let headers = Headers::new();
        for (name, value) in &self.headers {
            headers.append(name, value).map_err(refused_header)?;
        }
        Ok(Response::builder().with_status(self.status).with_headers(headers).fixed(self.body.into()))
    }
}

/// The runtime's error could quote the cookie.
fn refused_header(_: worker::Error) -> Error {
    Error::new(ErrorCode::Invalid, "the response cannot take a header")
}

impl<D: Driver, P: Platform> Sessions<D, P> {
    /// Saves the session, and returns the Worker's response with its cookie and cache headers.
    pub async fn commit_worker(&self, session: &mut Session<D, P>, response: Response) -> Result<Response> {
        // Those of a redirect or a fetched response cannot be changed, but a copy can.
        let headers = response.headers().clone();
        for edit in session.commit_to(&headers).await? {
            apply(&edit, &headers).map_err(refused_header)?;
        }
        Ok(response.with_headers(headers))
    }

    /// Opens the session of a Worker's request, runs the handler and commits. If the handler fails, its changes are
    /// dropped but a `delete` is carried out.
    pub async fn handle_worker<E: From<Error>>(
        &self,
        request: Request,
        handler: impl AsyncFnOnce(Request, &mut Session<D, P>) -> Result<Response, E>,
    ) -> Result<Response, E> {
        #[cfg(feature = "secure")]
        if let Some(reply) = self.intercept(&request).await? {
            return Ok(reply.into_worker()?);
        }
        let mut session = self.open(&request).await?;
        match handler(request, &mut session).await {
            Ok(response) => Ok(self.commit_worker(&mut session, response).await?),
            Err(error) => {
                session.abort().await;
                Err(error)
            }
        }
    }
}
