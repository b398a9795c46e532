//! Source for Perl to evaluate. Every string in it goes through `quote`.

use super::{START, literal::quote};
use crate::{
    Result,
    perl::{
        Format,
        fault::{check_size, untranslatable},
        graph::{Graph, Id, Kind, Verbatim},
        text::{Text, float_text},
    },
};
use alloc::{format, string::ToString, vec, vec::Vec};

pub(in crate::perl) fn write(graph: &Graph) -> Result<Vec<u8>> {
    let mut writer = Writer {
        graph,
        out: [START, " = "].concat().into(),
        assignments: Vec::new(),
        places: vec![Place::Variable],
        homes: vec![None; graph.nodes.len()],
    };
    writer.reference(graph.root, 0)?;
    Ok([&writer.out, b";".as_slice(), &writer.assignments, b";", START.as_bytes()].concat())
}

/// Where a scalar lies, given as a step from an earlier place.
#[derive(Clone, Copy)]
enum Place<'a> {
    Variable,
    Key(usize, &'a Text),
    Index(usize, usize),
    Behind(usize),
}

/// Where a node was first written.
#[derive(Clone, Copy)]
enum Home {
    At(usize),
    ReferencedFrom(usize),
}

struct Writer<'a> {
    graph: &'a Graph,
    out: Vec<u8>,
    assignments: Vec<u8>,
    places: Vec<Place<'a>>,
    homes: Vec<Option<Home>>,
}

impl<'a> Writer<'a> {
    fn put(&mut self, source: &str) {
        self.out.extend(source.bytes());
    }

    fn scalar(&mut self, id: Id, place: Place<'a>) -> Result<()> {
        let at = self.places.len();
        self.places.push(place);
        self.homes[id].get_or_insert(Home::At(at));
        match self.graph.kind(id) {
            Kind::Undef | Kind::Missing => self.put("undef"),
            Kind::Bool(flag) => self.put(if *flag { "!!1" } else { "!!0" }),
            Kind::Int(number) => self.put(&number.to_string()),
            Kind::Float(number) => quote(&float_text(*number), &mut self.out),
            Kind::Text(text) => quote(text, &mut self.out),
            Kind::Ref(reference) => self.reference(reference.target, at)?,
            Kind::Verbatim(verbatim) => self.verbatim(verbatim)?,
            _ => return Err(untranslatable()),
        }
        check_size(&self.out)
    }

    fn verbatim(&mut self, verbatim: &Verbatim) -> Result<()> {
        let source = verbatim.source.to_bytes().filter(|_| verbatim.format == Format::Dumper);
        self.out.extend(source.ok_or_else(untranslatable)?);
        Ok(())
    }

    fn reference(&mut self, target: Id, from: usize) -> Result<()> {
        if let Some(home) = self.homes[target] {
            return self.repeat(home, from);
        }
        self.homes[target] = Some(Home::ReferencedFrom(from));
        let node = &self.graph.nodes[target];
        if node.class.is_some() {
            self.put("bless( ");
        }
        match &node.kind {
            Kind::Array(members) => {
                self.put("[");
                for (index, member) in members.iter().enumerate() {
                    self.put(if index > 0 { "," } else { "" });
                    self.scalar(*member, Place::Index(from, index))?;
                }
                self.put("]");
            }
            Kind::Hash(hash) => {
                self.put("{");
                for (index, entry) in hash.entries().iter().filter(|entry| !entry.is_placeholder).enumerate() {
                    self.put(if index > 0 { "," } else { "" });
                    quote(&entry.key, &mut self.out);
                    self.put(" => ");
                    self.scalar(entry.value, Place::Key(from, &entry.key))?;
                }
                self.put("}");
            }
            Kind::Verbatim(verbatim) if verbatim.includes_reference => self.verbatim(verbatim)?,
            // A copy of a glob would be another glob.
            Kind::Verbatim(verbatim) if verbatim.source.utf8.starts_with(b"*") => {
                self.put("\\");
                self.verbatim(verbatim)?;
            }
            _ => {
                self.put("do{\\(my $o = ");
                self.scalar(target, Place::Behind(from))?;
                self.put(")}");
            }
        }
        if let Some(class) = &node.class {
            self.put(", ");
            quote(class, &mut self.out);
            self.put(" )");
        }
        Ok(())
    }

    fn repeat(&mut self, home: Home, from: usize) -> Result<()> {
        self.put("undef");
        let (operator, source) = match home {
            Home::At(place) => (" = \\", place),
            Home::ReferencedFrom(place) => (" = ", place),
        };
        self.path(from);
        self.assignments.extend(operator.bytes());
        self.path(source);
        self.assignments.push(b';');
        check_size(&self.assignments)
    }

    fn path(&mut self, place: usize) {
        match self.places[place] {
            Place::Variable => self.assignments.extend(START.bytes()),
            Place::Behind(parent) => {
                self.assignments.extend(b"${");
                self.path(parent);
                self.assignments.push(b'}');
            }
            Place::Index(parent, index) => {
                self.container_path(parent);
                self.assignments.extend(format!("[{index}]").bytes());
            }
            Place::Key(parent, key) => {
                self.container_path(parent);
                self.assignments.push(b'{');
                quote(key, &mut self.assignments);
                self.assignments.push(b'}');
            }
        }
    }

    fn container_path(&mut self, place: usize) {
        self.path(place);
        if matches!(self.places[place], Place::Variable | Place::Behind(_)) {
            self.assignments.extend(b"->");
        }
    }
}
