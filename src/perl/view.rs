//! Perl's data as the application reads it: classes are left out, and shared parts are copied.

use super::{
    graph::{Graph, Id, Kind},
    hints,
};
use crate::Value;

impl Graph {
    /// A hash's members come in the order of their names, so that Perl's shuffling is no change.
    pub(super) fn view(&self, id: Id, hint: &Value) -> Value {
        match self.kind(id) {
            Kind::Undef | Kind::Missing | Kind::Hooked(_) | Kind::Tied(..) => Value::Null,
            Kind::Bool(flag) => hints::apply(hint, Value::Bool(*flag)),
            Kind::Int(number) => hints::apply(hint, Value::Int(*number)),
            Kind::Float(number) => hints::apply(hint, Value::Float(*number)),
            Kind::Text(text) => hints::apply(hint, Value::String(text.to_unicode())),
            Kind::Verbatim(verbatim) => verbatim.shown.as_ref().map(|shown| shown.to_unicode()).into(),
            Kind::Ref(reference) => self.view(reference.target, hint),
            Kind::Array(members) => Value::List(
                members.iter().enumerate().map(|(at, id)| self.view(*id, hints::at_index(hint, at))).collect(),
            ),
            Kind::Hash(hash) => {
                let named = hash.entries().iter().filter_map(|entry| Some((entry.name()?, entry.value)));
                Value::Object(
                    named.map(|(name, id)| (name.into(), self.view(id, hints::at_name(hint, name)))).collect(),
                )
            }
        }
    }
}
