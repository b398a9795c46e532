//! Perl's data as Perl holds it: scalars, arrays and hashes that refer to one another.

use super::{
    Format,
    fault::{malformed, over_deep, unreadable},
    text::Text,
};
use crate::{
    Result,
    limits::{NAME_BYTES, NESTING, RECORD_BYTES},
};
use alloc::{boxed::Box, rc::Rc, vec, vec::Vec};

/// The hints for a value lie two levels further down than the value.
pub(super) const MOST_LEVELS: usize = NESTING + 2;
/// What a node counts for in `check`. As bytes can double in UTF-8, a record that shares nothing is always in budget.
const NODE_COST: usize = 2;
const BUDGET: usize = 2 * RECORD_BYTES;

pub(super) type Id = usize;

#[derive(Default)]
pub(super) struct Graph {
    pub(super) nodes: Vec<Node>,
    /// The session's hash.
    pub(super) root: Id,
}

pub(super) struct Node {
    pub(super) kind: Kind,
    pub(super) class: Option<Rc<Text>>,
}

pub(super) enum Kind {
    Undef,
    /// A gap in an array, or Perl's one shared `undef`.
    Missing,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Text),
    Ref(Reference),
    Array(Vec<Id>),
    Hash(Hash),
    Verbatim(Box<Verbatim>),
    Hooked(Box<Hooked>),
    /// Storable's code for a tied variable, and the object behind it.
    Tied(u8, Id),
}

#[derive(Clone, Copy)]
pub(super) struct Reference {
    pub(super) target: Id,
    pub(super) is_weak: bool,
    pub(super) is_overloaded: bool,
}

#[derive(Clone, Default)]
pub(super) struct Hash {
    /// In the order of their keys, each key once.
    entries: Vec<Entry>,
    /// Storable's, for a restricted hash.
    pub(super) flags: u8,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) key: Text,
    pub(super) value: Id,
    pub(super) is_locked: bool,
    /// A key that a restricted hash allows, but does not have.
    pub(super) is_placeholder: bool,
}

/// A pattern, version string, glob or stub of code, kept as its serializer wrote it.
pub(super) struct Verbatim {
    pub(super) format: Format,
    pub(super) source: Text,
    /// Whether the source stands for a reference to this node, as `qr/a/` does.
    pub(super) includes_reference: bool,
    /// What the application reads in its place.
    pub(super) shown: Option<Text>,
}

/// An object that froze itself with `STORABLE_freeze`.
pub(super) struct Hooked {
    pub(super) shape: u8,
    pub(super) frozen: Vec<u8>,
    pub(super) extras: Vec<Id>,
}

impl Kind {
    pub(super) fn reference(target: Id) -> Self {
        Self::Ref(Reference { target, is_weak: false, is_overloaded: false })
    }

    pub(super) fn is_container(&self) -> bool {
        matches!(self, Self::Array(_) | Self::Hash(_))
    }

    /// Whether it can only be reached through a reference.
    fn needs_reference(&self) -> bool {
        self.is_container() || matches!(self, Self::Verbatim(verbatim) if verbatim.includes_reference)
    }

    pub(super) fn children(&self) -> Vec<Id> {
        match self {
            Self::Ref(Reference { target, .. }) | Self::Tied(_, target) => vec![*target],
            Self::Array(members) => members.clone(),
            Self::Hash(hash) => hash.entries.iter().map(|entry| entry.value).collect(),
            Self::Hooked(hooked) => hooked.extras.clone(),
            _ => Vec::new(),
        }
    }

    fn text_bytes(&self) -> usize {
        match self {
            Self::Text(text) => text.utf8.len(),
            Self::Hash(hash) => hash.entries.iter().map(|entry| entry.key.utf8.len()).sum(),
            Self::Verbatim(verbatim) => verbatim.source.utf8.len(),
            _ => 0,
        }
    }
}

impl Entry {
    pub(super) fn new(key: Text, value: Id) -> Self {
        Self { key, value, is_locked: false, is_placeholder: false }
    }

    /// `None` for an entry that the application cannot see, and so never changes.
    pub(super) fn name(&self) -> Option<&str> {
        self.key.as_str().filter(|_| !self.is_placeholder)
    }
}

impl Hash {
    /// Of two entries with one key the later wins, as in Perl.
    pub(super) fn new(mut entries: Vec<Entry>, flags: u8) -> Self {
        entries.reverse();
        entries.sort_by(|one, other| one.key.utf8.cmp(&other.key.utf8));
        entries.dedup_by(|one, other| one.key.utf8 == other.key.utf8);
        Self { entries, flags }
    }

    pub(super) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub(super) fn get(&self, key: &[u8]) -> Option<&Entry> {
        let at = self.entries.binary_search_by(|entry| entry.key.utf8.as_slice().cmp(key)).ok()?;
        Some(&self.entries[at]).filter(|entry| !entry.is_placeholder)
    }
}

pub(super) fn class_named(name: Text) -> Result<Rc<Text>> {
    if (1..=NAME_BYTES).contains(&name.utf8.len()) { Ok(Rc::new(name)) } else { Err(malformed()) }
}

impl Graph {
    pub(super) fn add(&mut self, kind: Kind) -> Id {
        self.nodes.push(Node { kind, class: None });
        self.nodes.len() - 1
    }

    /// Adds a node, and gives a new reference to it.
    pub(super) fn add_referenced(&mut self, kind: Kind) -> Id {
        let target = self.add(kind);
        self.add(Kind::reference(target))
    }

    pub(super) fn kind(&self, id: Id) -> &Kind {
        &self.nodes[id].kind
    }

    pub(super) fn target(&self, id: Id) -> Result<Id> {
        if let Kind::Ref(reference) = self.kind(id) { Ok(reference.target) } else { Err(malformed()) }
    }

    pub(super) fn session(&self) -> Result<&Hash> {
        if let Kind::Hash(hash) = self.kind(self.root) { Ok(hash) } else { Err(unreadable("it is not a hash")) }
    }

    /// Makes sure that following every reference ends soon, which all other walks rely on.
    pub(super) fn check(&self) -> Result<()> {
        self.session()?;
        Walk { graph: self, is_open: vec![false; self.nodes.len()], budget: BUDGET }.visit(self.root, MOST_LEVELS)
    }
}

struct Walk<'a> {
    graph: &'a Graph,
    /// Which nodes are on the way from the root to the present one.
    is_open: Vec<bool>,
    budget: usize,
}

impl Walk<'_> {
    fn visit(&mut self, id: Id, levels: usize) -> Result<()> {
        if core::mem::replace(&mut self.is_open[id], true) {
            return Err(unreadable("a value in it contains itself"));
        }
        let kind = self.graph.kind(id);
        let cost = if matches!(kind, Kind::Ref(_)) { 1 } else { NODE_COST + kind.text_bytes() };
        let left = self.budget.checked_sub(cost);
        self.budget = left.ok_or_else(|| unreadable("its shared references expand to more than 1 MiB"))?;
        for child in kind.children() {
            if !kind.is_container() {
                self.visit(child, levels.checked_sub(1).ok_or_else(over_deep)?)?;
            } else if self.graph.kind(child).needs_reference() {
                return Err(malformed());
            } else {
                self.visit(child, levels)?;
            }
        }
        self.is_open[id] = false;
        Ok(())
    }
}
