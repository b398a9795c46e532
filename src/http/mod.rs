//! Ids in requests, and cookies and cache rules in responses.

mod cookie;
pub(crate) mod query;
mod request;
mod response;

pub use cookie::{CookieOptions, SameSite};
pub(crate) use request::normal_address;
pub use request::{RequestHead, is_plain_loopback};
pub(crate) use response::Delivery;
pub use response::HeaderEdit;

/// Reads a header by its lower-case name. Repeated fields are joined with `, `.
pub type HeaderLookup<'a> = &'a dyn Fn(&str) -> Option<alloc::string::String>;

/// The members of a list that any of `separators` divides, without the spaces around them.
fn members<'a>(list: &'a str, separators: &'a [char]) -> impl Iterator<Item = &'a str> {
    list.split(separators).map(str::trim_ascii).filter(|member| !member.is_empty())
}

/// Whether this can be the name of a cookie or a header.
fn is_token(name: &str) -> bool {
    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte))
}
