//! Reading FreezeThaw's text.

use super::{ONE_ARGUMENT, START};
use crate::{
    Result,
    perl::{
        Format,
        fault::{malformed, truncated, unreadable},
        graph::{Entry, Graph, Hash, Id, Kind, Verbatim, class_named},
        input::Input,
        text::{Text, is_follower},
    },
};
use alloc::{boxed::Box, collections::BTreeMap, rc::Rc, vec::Vec};

pub(in crate::perl) fn read(bytes: &[u8], is_utf8: bool) -> Result<Graph> {
    let (graph, classes) = (Graph::default(), BTreeMap::new());
    let mut parser = Parser { input: Input::new(bytes), is_utf8, graph, classes, shared: Vec::new() };
    parser.input.expect(START)?;
    if parser.input.eat("!") {
        parser.shared_referents()?;
    }
    parser.input.expect(ONE_ARGUMENT)?;
    let session = parser.value()?;
    parser.input.expect_end()?;
    parser.graph.root = parser.graph.target(session)?;
    Ok(parser.graph)
}

struct Parser<'a> {
    input: Input<'a>,
    /// Whether a length counts UTF-8 sequences rather than bytes.
    is_utf8: bool,
    graph: Graph,
    classes: BTreeMap<usize, Rc<Text>>,
    shared: Vec<Id>,
}

impl Parser<'_> {
    fn number(&mut self) -> Result<usize> {
        let digits = self.input.take_while(u8::is_ascii_digit);
        self.input.expect("|")?;
        str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok()).ok_or_else(truncated)
    }

    fn text(&mut self) -> Result<Text> {
        let length = self.number()?;
        if !self.is_utf8 {
            return self.input.take(length).map(Text::from_bytes);
        }
        let start = self.input.rest;
        for _ in 0..length {
            self.input.byte()?;
            self.input.take_while(|byte| is_follower(*byte));
        }
        let bytes = self.input.since(start);
        Ok(Text::from_stored(bytes, !bytes.is_ascii()))
    }

    fn string(&mut self) -> Result<Text> {
        self.input.expect("$")?;
        self.text()
    }

    fn class(&mut self) -> Result<Rc<Text>> {
        if self.input.eat(")") {
            let number = self.number()?;
            return self.classes.get(&number).cloned().ok_or_else(malformed);
        }
        self.input.expect(">")?;
        let (number, class) = (self.number()?, class_named(self.string()?)?);
        self.classes.insert(number, class.clone());
        Ok(class)
    }

    fn shared_referents(&mut self) -> Result<()> {
        let last = self.number()?;
        for _ in 0..=last {
            let empty = self.referent("{")?;
            self.shared.push(empty);
        }
        for at in 0..=last {
            let full = self.referent("}")?;
            self.graph.nodes.swap(self.shared[at], full);
        }
        Ok(())
    }

    fn value(&mut self) -> Result<Id> {
        let kind = if self.input.eat("_") {
            Kind::Undef
        } else if self.input.eat("$") {
            Kind::Text(self.text()?)
        } else if self.input.eat("<") {
            let number = self.number()?;
            Kind::reference(*self.shared.get(number).ok_or_else(malformed)?)
        } else {
            Kind::reference(self.referent(">")?)
        };
        Ok(self.graph.add(kind))
    }

    /// What a reference points at, which starts with `blessing` if it has a class.
    fn referent(&mut self, blessing: &str) -> Result<Id> {
        let class = if self.input.eat(blessing) { Some(self.class()?) } else { None };
        self.input.descend()?;
        let id = if self.input.eat("\\") { self.value()? } else { self.compound().map(|kind| self.graph.add(kind))? };
        self.input.ascend();
        self.graph.nodes[id].class = class;
        Ok(id)
    }

    fn compound(&mut self) -> Result<Kind> {
        match self.input.byte()? {
            b'@' => Ok(Kind::Array((0..self.number()?).map(|_| self.value()).collect::<Result<_>>()?)),
            b'%' => {
                let pairs = Some(self.number()?).filter(|count| count % 2 == 0).ok_or_else(malformed)? / 2;
                let keys = (0..pairs).map(|_| self.string()).collect::<Result<Vec<_>>>()?;
                let entries = keys.into_iter().map(|key| Ok(Entry::new(key, self.value()?))).collect::<Result<_>>()?;
                Ok(Kind::Hash(Hash::new(entries, 0)))
            }
            b'/' => {
                let source = self.text()?;
                let shown = Some(source.clone());
                let format = Format::FreezeThaw;
                Ok(Kind::Verbatim(Box::new(Verbatim { format, source, includes_reference: true, shown })))
            }
            b'&' | b'*' => Err(unreadable("it holds code or a glob, which Perl cannot thaw either")),
            _ => Err(malformed()),
        }
    }
}
