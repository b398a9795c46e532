//! Whole requests and responses over `wasi:http`.

use crate::edgesession::session::sessions::{self, Headers};
use wasip2::{
    http::types::{
        ErrorCode, Fields, IncomingRequest, Method, OutgoingBody, OutgoingResponse, ResponseOutparam, Scheme,
    },
    io::streams::{OutputStream, StreamError},
};

const LARGEST_FORM: usize = 16 * 1024;
/// The most that `blocking-write-and-flush` takes.
const CHUNK: usize = 4096;

pub struct Request {
    pub method: Method,
    pub path: String,
    pub head: sessions::Request,
    form: Vec<u8>,
}

impl Request {
    pub fn read(request: &IncomingRequest) -> Result<Self, Response> {
        let scheme = if matches!(request.scheme(), Some(Scheme::Http)) { "http" } else { "https" };
        let target = request.path_with_query().unwrap_or_default();
        let url = format!("{scheme}://{}{target}", request.authority().unwrap_or_default());
        Ok(Self {
            method: request.method(),
            path: target.split('?').next().unwrap_or_default().into(),
            head: sessions::Request { url, headers: request.headers().entries() },
            form: read_form(request).ok_or_else(|| Response::text(400, "The form is cut short or too large."))?,
        })
    }

    pub fn field(&self, name: &str) -> String {
        let found = form_urlencoded::parse(&self.form).find(|(field, _)| field == name);
        found.map(|(_, text)| text.into()).unwrap_or_default()
    }
}

fn read_form(request: &IncomingRequest) -> Option<Vec<u8>> {
    let body = request.consume().ok()?;
    let stream = body.stream().ok()?;
    let mut form = Vec::new();
    while form.len() <= LARGEST_FORM {
        match stream.blocking_read(CHUNK as u64) {
            Ok(chunk) => form.extend(chunk),
            Err(StreamError::Closed) => return Some(form),
            Err(StreamError::LastOperationFailed(_)) => break,
        }
    }
    None
}

pub struct Response {
    pub status: u16,
    pub headers: Headers,
    pub body: String,
}

impl Response {
    fn new(status: u16, (name, value): (&str, &str), body: String) -> Self {
        Self { status, headers: vec![(name.into(), value.into())], body }
    }

    pub fn text(status: u16, text: &str) -> Self {
        Self::new(status, ("content-type", "text/plain; charset=utf-8"), format!("{text}\n"))
    }

    pub fn html(page: String) -> Self {
        Self::new(200, ("content-type", "text/html; charset=utf-8"), page)
    }

    pub fn redirect(path: &str) -> Self {
        Self::new(303, ("location", path), String::new())
    }

    pub fn send(mut self, out: ResponseOutparam) {
        self.headers.push(("content-length".into(), self.body.len().to_string().into()));
        let Ok(fields) = Fields::from_list(&self.headers) else {
            return ResponseOutparam::set(out, Err(ErrorCode::InternalError(Some("a header was refused".into()))));
        };
        let response = OutgoingResponse::new(fields);
        response.set_status_code(self.status).expect("a valid status");
        let body = response.body().expect("the body is taken once");
        ResponseOutparam::set(out, Ok(response));
        write_all(&body.write().expect("the stream is taken once"), self.body.as_bytes());
        // This fails only if the client has left.
        let _ = OutgoingBody::finish(body, None);
    }
}

/// Stops if nobody reads any more.
pub fn write_all(stream: &OutputStream, bytes: &[u8]) {
    let _ = bytes.chunks(CHUNK).try_for_each(|chunk| stream.blocking_write_and_flush(chunk));
}
