//! Ids in requests, and cookies and cache rules in responses.

mod cookie;
pub(crate) mod query;
mod request;
mod response;

pub use cookie::{CookieOptions, SameSite};
pub(crate) use request::normal_address;
pub use request::{RequestHead, is_plain_loopback};
pub(crate) use response::Delivery;
pub use response::{HeaderEdit, RESPONSE_HEADERS};

/// Reads a header by its lower-case name. Repeated fields are joined with `, `.
pub type HeaderLookup<'a> = &'a dyn Fn(&str) -> Option<alloc::string::String>;

/// The members of a list that commas or semicolons divide, without the spaces around them.
fn members(list: &str) -> impl Iterator<Item = &str> {
    let mut start = 0;
    list.as_bytes().split(|byte| matches!(byte, b',' | b';')).filter_map(move |member| {
        let range = start..start + member.len();
        start = range.end + 1;
        list.get(range).map(str::trim_ascii)
    })
}

/// Whether this can be the name of a cookie or a header.
fn is_token(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte))
}
