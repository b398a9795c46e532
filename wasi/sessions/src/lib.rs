//! `edgesession:session/sessions` on the Rust API. Every rule is the core's: this converts arguments and results.

mod error;
mod headers;
mod host;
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

    fn from_json(json: String) -> Result<wit::Value, wit::Error> {
        Ok(value::from_json(&json)?.into())
    }

    fn to_json(value: wit::Value) -> Result<String, wit::Error> {
        Ok(value::to_json(value.try_into()?)?)
    }
}
