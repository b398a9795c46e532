//! Putting a changed value into Perl's data, keeping every part of the old one that is still there.
//!
//! Old nodes are never altered, since other values may share them. A changed container is a new node of the old class.

use super::{
    Format,
    graph::{Entry, Graph, Hash, Id, Kind, Reference},
    hints,
    text::Text,
};
use crate::{Error, ErrorCode, Result, Value};
use alloc::{collections::BTreeMap, string::String, vec, vec::Vec};

/// A scalar, and the value that the application read from it.
pub(super) type Old<'a> = Option<(Id, &'a Value)>;

pub(super) struct Graft<'a> {
    pub(super) graph: &'a mut Graph,
    pub(super) format: Format,
    /// Whether the record goes into a column of characters.
    pub(super) is_text: bool,
}

fn refuse(why: &'static str) -> Error {
    Error::new(ErrorCode::Invalid, why)
}

/// Puts every object's members in the order that `view` gives them in.
pub(super) fn sort_members(value: &mut Value) {
    match value {
        Value::List(members) => members.iter_mut().for_each(sort_members),
        Value::Object(members) => {
            members.sort_by(|(one, _), (other, _)| one.cmp(other));
            members.iter_mut().for_each(|(_, member)| sort_members(member));
        }
        _ => {}
    }
}

fn is_scalar(value: &Value) -> bool {
    !matches!(value, Value::Null | Value::List(_) | Value::Object(_))
}

/// For each member of `new`, where in `seen` it was, if it was there unchanged.
fn origins(seen: &[Value], new: &[Value]) -> Vec<Option<usize>> {
    // Members that read alike may differ in Perl, so first each is looked for where a simple edit would have left it.
    let head = seen.iter().zip(new).take_while(|(seen, new)| seen == new).count();
    let expected = |at: usize| match at < head {
        true => Some(at),
        false => (at + seen.len()).checked_sub(new.len()).filter(|from| *from >= head),
    };
    let mut origins: Vec<_> = (0..new.len()).map(|at| expected(at).filter(|from| seen[*from] == new[at])).collect();
    let mut is_claimed = vec![false; seen.len()];
    origins.iter().flatten().for_each(|from| is_claimed[*from] = true);

    let mut unclaimed = BTreeMap::<Vec<u8>, Vec<usize>>::new();
    for from in (0..seen.len()).rev().filter(|from| !is_claimed[*from]) {
        unclaimed.entry(seen[from].to_wire()).or_default().push(from);
    }
    for (origin, member) in origins.iter_mut().zip(new).filter(|(origin, _)| origin.is_none() && !seen.is_empty()) {
        *origin = unclaimed.get_mut(&member.to_wire()).and_then(Vec::pop);
    }
    origins
}

impl Graft<'_> {
    /// A scalar that holds `new`, whose members are in order.
    pub(super) fn value(&mut self, old: Old<'_>, new: &Value) -> Result<Id> {
        let Some((id, seen)) = old else { return self.fresh(new) };
        if seen.to_wire() == new.to_wire() {
            return Ok(id);
        }
        let Kind::Ref(reference) = *self.graph.kind(id) else { return self.fresh(new) };
        let former = Some((reference.target, seen));
        let target = match (self.graph.kind(reference.target), seen, new) {
            (Kind::Array(ids), Value::List(seen), Value::List(new)) => self.array(&ids.clone(), seen, new)?,
            (Kind::Hash(hash), Value::Object(_), Value::Object(new)) => self.hash(&hash.clone(), seen, new)?,
            (Kind::Ref(_), Value::List(_), Value::List(_)) | (Kind::Ref(_), Value::Object(_), Value::Object(_)) => {
                self.value(former, new)?
            }
            (Kind::Verbatim(_), ..) => return self.fresh(new),
            _ if is_scalar(seen) && is_scalar(new) => self.value(former, new)?,
            _ => return self.fresh(new),
        };
        self.graph.nodes[target].class = self.graph.nodes[reference.target].class.clone();
        Ok(self.graph.add(Kind::Ref(Reference { target, is_weak: false, ..reference })))
    }

    fn fresh(&mut self, value: &Value) -> Result<Id> {
        let kind = match value {
            Value::Null => Kind::Undef,
            Value::Bool(flag) => Kind::Int((*flag).into()),
            Value::Int(number) => Kind::Int(*number),
            Value::Float(number) => Kind::Float(*number),
            Value::String(text) | Value::BigInt(text) => Kind::Text(self.text(Text::of(text))?),
            Value::Bytes(bytes) => {
                // Escaped in source, where Perl still reads them as bytes.
                let is_characters = self.format == Format::Dumper;
                Kind::Text(self.text(Text { is_characters, ..Text::from_bytes(bytes) })?)
            }
            Value::List(members) => Kind::reference(self.array(&[], &[], members)?),
            Value::Object(members) => Kind::reference(self.hash(&Hash::default(), &Value::Null, members)?),
            Value::Date(_) => return Err(refuse("Perl has no Date: store a number of seconds, or text")),
            Value::Map(_) => return Err(refuse("Perl has no Map: store an object, or an array of pairs")),
            Value::Set(_) => return Err(refuse("Perl has no Set: store an array")),
        };
        Ok(self.graph.add(kind))
    }

    fn text(&self, text: Text) -> Result<Text> {
        match (self.format, self.is_text) {
            (Format::FreezeThaw, false) if text.to_bytes().is_none() => Err(refuse(
                "with freezethaw, Perl cannot read back characters past U+00FF: store their UTF-8 bytes instead",
            )),
            (_, true) if text.utf8.contains(&0) => Err(refuse("Perl cannot keep U+0000 in a column of text")),
            _ => Ok(text),
        }
    }

    /// A member that moved keeps its node, and one that changed in place takes after the one that was there.
    fn array(&mut self, ids: &[Id], seen: &[Value], new: &[Value]) -> Result<Id> {
        let kept = origins(seen, new);
        let mut is_claimed = vec![false; seen.len()];
        kept.iter().flatten().for_each(|at| is_claimed[*at] = true);

        let mut members = Vec::new();
        let mut next = 0;
        for (kept, member) in kept.into_iter().zip(new) {
            let from = kept.or_else(|| (is_claimed.get(next) == Some(&false)).then_some(next));
            if let Some(from) = from {
                is_claimed[from] = true;
                next = from + 1;
            }
            members.push(self.value(from.map(|from| (ids[from], &seen[from])), member)?);
        }
        Ok(self.graph.add(Kind::Array(members)))
    }

    fn hash(&mut self, old: &Hash, seen: &Value, new: &[(String, Value)]) -> Result<Id> {
        let mut entries: Vec<Entry> = old.entries().iter().filter(|entry| entry.name().is_none()).cloned().collect();
        for (name, member) in new {
            entries.push(self.entry(old, name, hints::at_name(seen, name), member)?);
        }
        Ok(self.graph.add(Kind::Hash(Hash::new(entries, old.flags))))
    }

    /// The entry that takes the place of `name` in `old`, where the application read `seen`.
    pub(super) fn entry(&mut self, old: &Hash, name: &str, seen: &Value, new: &Value) -> Result<Entry> {
        Ok(match old.get(name.as_bytes()) {
            Some(entry) => Entry { value: self.value(Some((entry.value, seen)), new)?, ..entry.clone() },
            None => Entry::new(self.text(Text::of(name))?, self.fresh(new)?),
        })
    }
}
