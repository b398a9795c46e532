//! Writing FreezeThaw's text.

use super::{ONE_ARGUMENT, START};
use crate::{
    Result,
    perl::{
        Format,
        fault::{check_size, untranslatable},
        graph::{Graph, Id, Kind},
        text::{Text, float_text},
    },
};
use alloc::{collections::BTreeMap, format, string::ToString, vec, vec::Vec};

/// The record as characters, since its lengths count those.
pub(in crate::perl) fn write(graph: &Graph) -> Result<Text> {
    let mut references = vec![0; graph.nodes.len()];
    count_references(graph, graph.root, &mut references);
    let shared: Vec<Id> = (0..references.len()).filter(|id| references[*id] > 1).collect();
    let mut writer = Writer { graph, out: START.into(), shared: &shared, classes: BTreeMap::new() };
    if let Some(last) = shared.len().checked_sub(1) {
        writer.head('!', last);
        for id in &shared {
            writer.blessing(*id, b'{');
            writer.empty(*id);
        }
        shared.iter().try_for_each(|id| writer.referent(*id, b'}'))?;
    }
    writer.out.extend(ONE_ARGUMENT.bytes());
    writer.referent(graph.root, b'>')?;
    Ok(Text { utf8: writer.out, is_characters: true })
}

fn count_references(graph: &Graph, id: Id, references: &mut [usize]) {
    if let Kind::Ref(reference) = graph.kind(id) {
        references[reference.target] += 1;
        if references[reference.target] > 1 {
            return;
        }
    }
    graph.kind(id).children().into_iter().for_each(|child| count_references(graph, child, references));
}

struct Writer<'a> {
    graph: &'a Graph,
    out: Vec<u8>,
    /// In order.
    shared: &'a [Id],
    classes: BTreeMap<&'a [u8], usize>,
}

impl Writer<'_> {
    fn head(&mut self, sign: char, number: usize) {
        self.out.extend(format!("{sign}{number}|").bytes());
    }

    fn text(&mut self, sign: char, text: &Text) {
        // Going through the characters keeps the length true of a string whose UTF-8 is broken.
        let mut sound = Text::default();
        let length = text.points().map(|point| sound.push(point)).count();
        self.head(sign, length);
        self.out.extend(sound.utf8);
    }

    fn blessing(&mut self, id: Id, sign: u8) {
        let Some(class) = &self.graph.nodes[id].class else { return };
        self.out.push(sign);
        if let Some(number) = self.classes.get(class.utf8.as_slice()) {
            return self.head(')', *number);
        }
        self.head('>', self.classes.len());
        self.classes.insert(&class.utf8, self.classes.len());
        self.text('$', class);
    }

    fn empty(&mut self, id: Id) {
        self.out.extend(match self.graph.kind(id) {
            Kind::Array(_) => b"@0|".as_slice(),
            Kind::Hash(_) => b"%0|",
            Kind::Verbatim(_) => b"/5|(?^:)",
            _ => b"\\_",
        });
    }

    fn value(&mut self, id: Id) -> Result<()> {
        match self.graph.kind(id) {
            Kind::Undef | Kind::Missing => self.out.push(b'_'),
            Kind::Bool(flag) => self.text('$', &Text::of(if *flag { "1" } else { "" })),
            Kind::Int(number) => self.text('$', &Text::of(&number.to_string())),
            Kind::Float(number) => self.text('$', &float_text(*number)),
            Kind::Text(text) => self.text('$', text),
            Kind::Ref(reference) => match self.shared.binary_search(&reference.target) {
                Ok(number) => self.head('<', number),
                Err(_) => self.referent(reference.target, b'>')?,
            },
            _ => return Err(untranslatable()),
        }
        // In UTF-8 a record can be twice as long as it will be in bytes.
        check_size(&self.out[..self.out.len() / 2])
    }

    fn referent(&mut self, id: Id, blessing: u8) -> Result<()> {
        self.blessing(id, blessing);
        match self.graph.kind(id) {
            Kind::Array(members) => {
                self.head('@', members.len());
                members.iter().try_for_each(|member| self.value(*member))
            }
            Kind::Hash(hash) => {
                let entries = || hash.entries().iter().filter(|entry| !entry.is_placeholder);
                self.head('%', 2 * entries().count());
                entries().for_each(|entry| self.text('$', &entry.key));
                entries().try_for_each(|entry| self.value(entry.value))
            }
            Kind::Verbatim(pattern) if pattern.format == Format::FreezeThaw => {
                self.text('/', &pattern.source);
                Ok(())
            }
            _ => {
                self.out.push(b'\\');
                self.value(id)
            }
        }
    }
}
