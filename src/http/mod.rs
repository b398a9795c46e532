//! Ids in requests, and cookies and cache rules in responses.

pub(crate) mod address;
mod cookie;
#[cfg(feature = "secure")]
pub(crate) mod origin;
pub(crate) mod query;
pub(crate) mod request;
pub(crate) mod response;

use crate::text::split;
pub use cookie::{CookieOptions, CookieScope, SameSite};
pub use request::RequestHead;
pub use response::{HeaderEdit, ResponseHead};

/// Whether this can be the name of a cookie or a header.
fn is_token(name: &str) -> bool {
    !name.is_empty()
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || crate::text::is_among(byte, b"!#$%&'*+-.^_`|~"))
}

/// One text for the fields of a header. Those of Cookie are not a list, and a comma would run them together.
pub fn join_fields<T: AsRef<str>>(name: &str, fields: impl IntoIterator<Item = T>) -> Option<alloc::string::String> {
    let divider = if name == "cookie" { "; " } else { ", " };
    let mut fields = fields.into_iter();
    let first = fields.next()?.as_ref().into();
    Some(fields.fold(first, |joined, field| joined + divider + field.as_ref()))
}
