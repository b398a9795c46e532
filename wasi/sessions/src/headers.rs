//! Lists of header fields, read and edited for the core.

use crate::wit;
use edgesession::{HeaderEdit, RequestHead, ResponseHead, engine::join_fields};
use std::borrow::Cow;

fn fields<'a>(headers: &'a wit::Headers, name: &'a str) -> impl Iterator<Item = Cow<'a, str>> {
    let named = headers.iter().filter(move |(field, _)| field.eq_ignore_ascii_case(name));
    // Another application's cookie may hold any bytes.
    named.map(|(_, value)| String::from_utf8_lossy(value))
}

pub(crate) fn edited(mut headers: wit::Headers, edits: Vec<HeaderEdit>) -> wit::Headers {
    for edit in edits {
        if let HeaderEdit::Set(name, _) | HeaderEdit::Remove(name) = &edit {
            headers.retain(|(field, _)| !field.eq_ignore_ascii_case(name));
        }
        if let HeaderEdit::Set(name, value) | HeaderEdit::Append(name, value) = edit {
            headers.push((name, value.into()));
        }
    }
    headers
}

pub(crate) fn from_text(headers: wit::TextHeaders) -> wit::Headers {
    headers.into_iter().map(|(name, value)| (name, value.into())).collect()
}

pub(crate) fn to_text(headers: wit::Headers) -> wit::TextHeaders {
    headers.into_iter().map(|(name, value)| (name, String::from_utf8_lossy(&value).into())).collect()
}

impl RequestHead for wit::Request {
    fn header(&self, name: &str) -> Option<String> {
        join_fields(name, fields(&self.headers, name))
    }

    fn url(&self) -> String {
        self.url.clone()
    }
}

/// A request with its method.
pub(crate) struct WholeRequest(pub(crate) String, pub(crate) wit::Request);

impl RequestHead for WholeRequest {
    fn header(&self, name: &str) -> Option<String> {
        self.1.header(name)
    }

    fn url(&self) -> String {
        self.1.url()
    }

    fn http_method(&self) -> Option<String> {
        Some(self.0.to_ascii_uppercase())
    }
}

pub(crate) struct Response<'a>(pub(crate) &'a wit::Headers);

impl ResponseHead for Response<'_> {
    fn header(&self, name: &str) -> Option<String> {
        join_fields(name, fields(self.0, name))
    }

    fn names(&self) -> Vec<String> {
        self.0.iter().map(|(name, _)| name.to_ascii_lowercase()).collect()
    }

    fn cookies(&self) -> Vec<String> {
        fields(self.0, "set-cookie").map(String::from).collect()
    }
}
