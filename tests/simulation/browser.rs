//! A browser: a cookie jar with a clock, and a network that loses responses or lets them overtake each other.

use crate::world::{World, short};
use edgesession::{HeaderEdit, RequestHead};

/// A request as it left, with the cookie of that moment.
#[derive(Clone)]
pub(crate) struct Sent(Option<String>);

impl RequestHead for Sent {
    fn header(&self, name: &str) -> Option<String> {
        self.0.clone().filter(|_| name == "cookie")
    }

    fn url(&self) -> String {
        "https://shop.example/".into()
    }
}

#[derive(Clone, Default)]
pub(crate) struct Jar {
    /// The name and value, and when the browser drops them.
    cookie: Option<(String, i64)>,
}

impl Jar {
    pub(crate) fn send(&self, world: &World) -> Sent {
        Sent(self.cookie.clone().filter(|(_, end)| world.now.get() < *end).map(|(pair, _)| pair))
    }

    pub(crate) fn receive(&mut self, world: &World, headers: &[HeaderEdit]) {
        for edit in headers {
            let HeaderEdit::Append(_, field) = edit else { continue };
            let mut parts = field.split("; ");
            let pair = parts.next().unwrap();
            let max_age = parts.find_map(|part| part.strip_prefix("Max-Age=")).map(|age| age.parse::<i64>().unwrap());
            world.note(|| format!("the browser takes {:?} for {max_age:?} s", short(pair.split_once('=').unwrap().1)));
            self.cookie = Some((pair.into(), max_age.map_or(i64::MAX, |age| world.now.get() + age)));
        }
    }
}
