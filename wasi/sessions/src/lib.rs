//! `edgesession:session/sessions` on the Rust API. Every rule is the core's: this converts arguments and results.

mod error;
mod headers;
mod host;
mod json;
mod manager;
mod options;
mod session;
mod updates;
mod value;

use bindings::exports::edgesession::session::sessions as wit;

mod bindings {
    wit_bindgen::generate!({ path: "../../wit", world: "provider" });
}

struct Component;

bindings::export!(Component with_types_in bindings);

impl wit::Guest for Component {
    type Options = options::Options;
    type Manager = manager::Manager;
    type Finder = manager::Finder;
    type Session = session::Session;

    fn from_json(text: String) -> Result<wit::Value, wit::Error> {
        Ok(json::parse(&text)?.into())
    }

    fn to_json(value: wit::Value) -> Result<String, wit::Error> {
        Ok(json::write(value.try_into()?)?)
    }
}
