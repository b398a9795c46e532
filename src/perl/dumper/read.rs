//! A parser for the few forms that Data::Dumper writes. Nothing is evaluated.

use super::{START, literal};
use crate::{
    Result,
    perl::{
        Format,
        fault::malformed,
        graph::{Entry, Graph, Hash, Id, Kind, Verbatim, class_named},
        input::Input,
        text::Text,
    },
};
use alloc::{boxed::Box, vec::Vec};

pub(in crate::perl) fn read(bytes: &[u8], is_utf8: bool) -> Result<Graph> {
    let mut parser = Parser { input: Input::new(bytes), graph: Graph::default(), is_utf8, variable: None };
    parser.expect(&[START, "="])?;
    let variable = parser.value()?;
    parser.variable = Some(variable);
    parser.expect(&[";"])?;
    while !parser.eat(";") {
        parser.assignment()?;
    }
    parser.expect(&[START])?;
    parser.peek();
    parser.input.expect_end()?;
    parser.graph.root = parser.graph.target(variable)?;
    Ok(parser.graph)
}

struct Parser<'a> {
    input: Input<'a>,
    graph: Graph,
    is_utf8: bool,
    /// `$D`, once it has its value.
    variable: Option<Id>,
}

fn is_word(byte: &u8) -> bool {
    byte.is_ascii_alphanumeric() || *byte == b'_'
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<u8> {
        self.input.take_while(u8::is_ascii_whitespace);
        self.input.rest.first().copied()
    }

    fn eat(&mut self, token: &str) -> bool {
        self.peek();
        self.input.eat(token)
    }

    fn expect(&mut self, tokens: &[&str]) -> Result<()> {
        if tokens.iter().all(|token| self.eat(token)) { Ok(()) } else { Err(self.input.unexpected()) }
    }

    fn value(&mut self) -> Result<Id> {
        self.input.descend()?;
        let value = match self.peek() {
            Some(b'{') => self.hash(),
            Some(b'[') => self.array(),
            Some(b'b') => self.blessed(),
            Some(b'd') => self.block(),
            Some(b'\\') => {
                self.input.byte()?;
                self.value().map(|target| self.graph.add(Kind::reference(target)))
            }
            // Data::Dumper can name a scalar before `$D` is set, and Perl then reads undef.
            Some(b'$') => self.place().map(|_| self.graph.add(Kind::Undef)),
            Some(b'q' | b's' | b'v' | b'*') => self.verbatim(),
            _ => self.scalar().map(|kind| self.graph.add(kind)),
        };
        self.input.ascend();
        value
    }

    fn scalar(&mut self) -> Result<Kind> {
        if self.eat("undef") {
            return Ok(Kind::Undef);
        }
        if self.eat("!!") {
            return if self.eat("1") { Ok(Kind::Bool(true)) } else { self.expect(&["0"]).map(|()| Kind::Bool(false)) };
        }
        if matches!(self.peek(), Some(b'\'' | b'"')) {
            return self.string().map(Kind::Text);
        }
        let digits = self.input.take_while(|byte| matches!(byte, b'0'..=b'9' | b'-' | b'+' | b'.' | b'e'));
        // Perl would read a leading zero as octal.
        let is_decimal = !matches!(digits, [b'0', b'0'..=b'9', ..] | [b'-', b'0', b'0'..=b'9', ..]);
        let digits = str::from_utf8(digits).ok().filter(|_| is_decimal).unwrap_or("");
        digits.parse().map(Kind::Int).or_else(|_| digits.parse().map(Kind::Float)).map_err(|_| self.input.unexpected())
    }

    fn string(&mut self) -> Result<Text> {
        if self.eat("'") {
            return literal::single_quoted(&mut self.input, self.is_utf8);
        }
        self.expect(&["\""])?;
        literal::double_quoted(&mut self.input, self.is_utf8)
    }

    fn key(&mut self) -> Result<Text> {
        if matches!(self.peek(), Some(b'\'' | b'"')) {
            return self.string();
        }
        match self.input.take_while(|byte| is_word(byte) || *byte == b'-') {
            [] => Err(self.input.unexpected()),
            bare => Ok(Text::from_bytes(bare)),
        }
    }

    fn members<T>(&mut self, end: &str, member: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.input.byte()?;
        let mut members = Vec::new();
        while !self.eat(end) {
            members.push(member(self)?);
            if !self.eat(",") {
                self.expect(&[end])?;
                break;
            }
        }
        Ok(members)
    }

    fn array(&mut self) -> Result<Id> {
        let members = self.members("]", Self::value)?;
        Ok(self.graph.add_referenced(Kind::Array(members)))
    }

    fn hash(&mut self) -> Result<Id> {
        let entries = self.members("}", |parser| {
            let key = parser.key()?;
            parser.expect(&["=>"])?;
            Ok(Entry::new(key, parser.value()?))
        })?;
        Ok(self.graph.add_referenced(Kind::Hash(Hash::new(entries, 0))))
    }

    fn blessed(&mut self) -> Result<Id> {
        self.expect(&["bless", "("])?;
        let reference = self.value()?;
        self.expect(&[","])?;
        let target = self.graph.target(reference)?;
        self.graph.nodes[target].class = Some(class_named(self.string()?)?);
        self.expect(&[")"]).map(|()| reference)
    }

    /// A reference to a fresh scalar, or a stand-in that a later assignment replaces.
    fn block(&mut self) -> Result<Id> {
        self.expect(&["do", "{"])?;
        if !self.eat("\\") {
            return self.expect(&["my", "$o", "}"]).map(|()| self.graph.add(Kind::Undef));
        }
        self.expect(&["(", "my", "$o", "="])?;
        let target = self.value()?;
        self.expect(&[")", "}"]).map(|()| self.graph.add(Kind::reference(target)))
    }

    fn verbatim(&mut self) -> Result<Id> {
        let start = self.input.rest;
        let mut shown = None;
        if self.input.eat("qr/") {
            shown = Some(self.pattern()?);
        } else if self.input.eat("*{") {
            self.string()?;
            self.expect(&["}"])?;
        } else if self.input.eat("*") {
            self.name(|byte| is_word(byte) || *byte == b':')?;
        } else if self.input.eat("v") {
            self.name(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b'_'))?;
            shown = Some(Text::from_bytes(self.input.since(start)));
        } else {
            self.expect(&["sub", "{", "\"DUMMY\"", "}"])?;
        }
        let includes_reference = matches!(start, [b'q' | b's', ..]);
        let source = Text::from_stored(self.input.since(start), self.is_utf8);
        let kind = Kind::Verbatim(Box::new(Verbatim { format: Format::Dumper, source, includes_reference, shown }));
        Ok(if includes_reference { self.graph.add_referenced(kind) } else { self.graph.add(kind) })
    }

    fn name(&mut self, is_part: impl Fn(&u8) -> bool) -> Result<()> {
        if self.input.take_while(is_part).is_empty() { Err(self.input.unexpected()) } else { Ok(()) }
    }

    fn pattern(&mut self) -> Result<Text> {
        let start = self.input.rest;
        while self.input.rest.first() != Some(&b'/') {
            if self.input.byte()? == b'\\' {
                self.input.byte()?;
            }
        }
        let pattern = Text::from_stored(self.input.since(start), self.is_utf8);
        self.input.byte()?;
        self.input.take_while(u8::is_ascii_lowercase);
        Ok(pattern)
    }

    /// `PLACE = PLACE;` repeats a reference, and `PLACE = \PLACE;` makes one to a scalar.
    fn assignment(&mut self) -> Result<()> {
        let place = self.place()?.ok_or_else(malformed)?;
        self.expect(&["="])?;
        let takes_reference = self.eat("\\");
        let source = self.place()?.ok_or_else(malformed)?;
        let target = if takes_reference { source } else { self.graph.target(source)? };
        self.graph.nodes[place].kind = Kind::reference(target);
        self.expect(&[";"])
    }

    /// The scalar that a path such as `${$D->{'a'}[0]}` names, if there is one.
    fn place(&mut self) -> Result<Option<Id>> {
        let mut place = self.variable;
        if self.eat("${") {
            self.input.descend()?;
            place = self.place()?.and_then(|reference| self.graph.target(reference).ok());
            place = place.filter(|target| !self.graph.kind(*target).is_container());
            self.input.ascend();
            self.expect(&["}"])?;
        } else {
            self.expect(&[START])?;
        }
        loop {
            self.eat("->");
            let container = place.and_then(|reference| self.graph.target(reference).ok());
            place = if self.eat("{") {
                let key = self.key()?;
                self.expect(&["}"])?;
                match container.map(|id| self.graph.kind(id)) {
                    Some(Kind::Hash(hash)) => hash.get(&key.utf8).map(|entry| entry.value),
                    _ => None,
                }
            } else if self.eat("[") {
                let index = self.scalar()?;
                self.expect(&["]"])?;
                match (container.map(|id| self.graph.kind(id)), index) {
                    (Some(Kind::Array(members)), Kind::Int(at)) => {
                        usize::try_from(at).ok().and_then(|at| members.get(at).copied())
                    }
                    _ => None,
                }
            } else {
                return Ok(place);
            };
        }
    }
}
