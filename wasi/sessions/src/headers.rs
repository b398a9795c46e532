//! Lists of header fields, read and edited for the core.

use crate::wit;
use edgesession::{HeaderEdit, RequestHead};

pub(crate) fn joined(headers: &wit::Headers, name: &str) -> Option<String> {
    let named = headers.iter().filter(|(field, _)| field.eq_ignore_ascii_case(name));
    // Another application's cookie may hold any bytes.
    let values: Vec<_> = named.map(|(_, value)| String::from_utf8_lossy(value)).collect();
    (!values.is_empty()).then(|| values.join(", "))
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

impl RequestHead for wit::Request {
    fn header(&self, name: &str) -> Option<String> {
        joined(&self.headers, name)
    }

    fn url(&self) -> String {
        self.url.clone()
    }
}
