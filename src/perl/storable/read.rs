//! Reading Storable's items. Nothing is reserved for a count, so one that lies only runs into the record's end.

use super::*;
use crate::perl::{
    Format,
    fault::malformed,
    graph::{Entry, Graph, Hash, Hooked, Id, Kind, Reference, Verbatim, class_named},
    text::Text,
};
use alloc::{boxed::Box, rc::Rc, vec::Vec};

pub(in crate::perl) fn read(bytes: &[u8]) -> Result<Graph> {
    let mut input = Input::new(bytes);
    let header = Header::read(&mut input)?;
    let mut parser = Parser { input, header, graph: Graph::default(), classes: Vec::new() };
    parser.graph.root = parser.item()?;
    parser.input.expect_end()?;
    Ok(parser.graph)
}

/// Each item adds one node when it begins, so a node's id is its item's number.
struct Parser<'a> {
    input: Input<'a>,
    header: Header<'a>,
    graph: Graph,
    classes: Vec<Rc<Text>>,
}

impl<'a> Parser<'a> {
    fn unsigned(&mut self, width: usize, is_big_endian: bool) -> Result<u64> {
        let bytes = self.input.take(width)?.iter();
        let append = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
        Ok(if is_big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) })
    }

    fn signed(&mut self, width: usize, is_big_endian: bool) -> Result<i64> {
        let unused = 64 - 8 * width;
        Ok((self.unsigned(width, is_big_endian)? << unused).cast_signed() >> unused)
    }

    fn count(&mut self, is_long: bool) -> Result<usize> {
        Ok(self.unsigned(if is_long { 4 } else { 1 }, self.header.is_big_endian)? as usize)
    }

    fn bytes(&mut self, is_long: bool) -> Result<&'a [u8]> {
        let length = self.count(is_long)?;
        self.input.take(length)
    }

    fn repeated(&mut self) -> Result<Id> {
        Some(self.unsigned(4, true)? as usize).filter(|id| *id < self.graph.nodes.len()).ok_or_else(malformed)
    }

    fn class(&mut self, is_known: bool, count: usize) -> Result<Rc<Text>> {
        if is_known {
            return self.classes.get(count).cloned().ok_or_else(malformed);
        }
        let class = class_named(Text::from_bytes(self.input.take(count)?))?;
        self.classes.push(class.clone());
        Ok(class)
    }

    fn item(&mut self) -> Result<Id> {
        let mut code = self.input.byte()?;
        if code == REPEAT {
            return self.repeated();
        }
        let id = self.graph.add(Kind::Undef);
        if matches!(code, NEW_CLASS | KNOWN_CLASS) {
            let count = match self.input.byte()? {
                LONG_CLASS.. => self.count(true)?,
                short => short.into(),
            };
            self.graph.nodes[id].class = Some(self.class(code == KNOWN_CLASS, count)?);
            code = self.input.byte()?;
        }
        self.input.descend()?;
        self.graph.nodes[id].kind = match code {
            REF | WEAK_REF | OVERLOADED_REF | WEAK_OVERLOADED_REF => Kind::Ref(Reference {
                target: self.item()?,
                is_weak: matches!(code, WEAK_REF | WEAK_OVERLOADED_REF),
                is_overloaded: matches!(code, OVERLOADED_REF | WEAK_OVERLOADED_REF),
            }),
            ARRAY => Kind::Array((0..self.count(true)?).map(|_| self.item()).collect::<Result<_>>()?),
            HASH | FLAGGED_HASH => self.hash(code == FLAGGED_HASH)?,
            TIED_ARRAY..=TIED_SCALAR => Kind::Tied(code, self.item()?),
            HOOKED => self.hooked(id)?,
            VERSION | LONG_VERSION | PATTERN => self.verbatim(code)?,
            _ => self.scalar(code)?,
        };
        self.input.ascend();
        Ok(id)
    }

    fn scalar(&mut self, code: u8) -> Result<Kind> {
        let Header { is_big_endian, int_bytes, has_floats, .. } = self.header;
        Ok(match code {
            UNDEF | UNDEF_MEMBER => Kind::Undef,
            MISSING => Kind::Missing,
            TRUE | SHARED_TRUE => Kind::Bool(true),
            FALSE | SHARED_FALSE => Kind::Bool(false),
            SMALL_INT => Kind::Int(i64::from(self.input.byte()?) - 128),
            NETWORK_INT => Kind::Int(self.signed(4, true)?),
            NATIVE_INT if int_bytes > 0 => Kind::Int(self.signed(int_bytes, is_big_endian)?),
            FLOAT if has_floats => Kind::Float(f64::from_bits(self.unsigned(8, is_big_endian)?)),
            FLOAT => return Err(unreadable("it holds a float that is not 64 bits wide")),
            BYTES | LONG_BYTES => Kind::Text(Text::from_bytes(self.bytes(code == LONG_BYTES)?)),
            CHARACTERS | LONG_CHARACTERS => Kind::Text(Text::from_stored(self.bytes(code == LONG_CHARACTERS)?, true)),
            _ => return Err(unreadable("it holds code, or a kind of value that this release does not know")),
        })
    }

    fn hash(&mut self, has_flags: bool) -> Result<Kind> {
        let hash_flags = if has_flags { self.input.byte()? } else { 0 };
        let mut entries = Vec::new();
        for _ in 0..self.count(true)? {
            let value = self.item()?;
            let flags = if has_flags { self.input.byte()? } else { 0 };
            if flags & KEY_IS_ITEM != 0 {
                return Err(malformed());
            }
            let mut key = Text::from_stored(self.bytes(true)?, flags & KEY_IS_UTF8 != 0);
            key.is_characters |= flags & KEY_WAS_UTF8 != 0;
            let (is_locked, is_placeholder) = (flags & KEY_IS_LOCKED != 0, flags & KEY_IS_PLACEHOLDER != 0);
            entries.push(Entry { key, value, is_locked, is_placeholder });
        }
        Ok(Kind::Hash(Hash::new(entries, hash_flags)))
    }

    fn hooked(&mut self, id: Id) -> Result<Kind> {
        let mut flags = self.input.byte()?;
        let shape = flags & HOOK_SHAPE;
        if shape == HOOK_SHAPE {
            return Err(unreadable("it holds a tied variable that froze itself"));
        }
        while flags & HOOK_ITEM_FOLLOWS != 0 {
            self.item()?;
            flags = self.input.byte()?;
        }
        let count = self.count(flags & HOOK_LONG_CLASS != 0)?;
        self.graph.nodes[id].class = Some(self.class(flags & HOOK_KNOWN_CLASS != 0, count)?);
        let frozen = self.bytes(flags & HOOK_LONG_TEXT != 0)?.into();
        let count = if flags & HOOK_HAS_LIST == 0 { 0 } else { self.count(flags & HOOK_LONG_LIST != 0)? };
        let extras = (0..count).map(|_| self.repeated()).collect::<Result<_>>()?;
        Ok(Kind::Hooked(Box::new(Hooked { shape, frozen, extras })))
    }

    fn verbatim(&mut self, code: u8) -> Result<Kind> {
        let start = self.input.rest;
        let is_long = if code == PATTERN { self.input.byte()? & 1 != 0 } else { code == LONG_VERSION };
        let shown = Some(Text::from_bytes(self.bytes(is_long)?));
        // A pattern's flags follow, or the characters that a version stands for.
        if code == PATTERN {
            self.bytes(false)?;
        } else {
            let inner = self.input.byte()?;
            self.scalar(inner)?;
        }
        let source = Text::from_bytes(&[&[code], self.input.since(start)].concat());
        Ok(Kind::Verbatim(Box::new(Verbatim { format: Format::Storable, source, includes_reference: false, shown })))
    }
}
