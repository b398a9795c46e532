//! Writing Storable's items.

use super::*;
use crate::perl::{
    Format,
    fault::{check_size, untranslatable},
    graph::{Entry, Graph, Hash, Hooked, Id, Kind},
    text::{Text, float_text},
};
use alloc::{collections::BTreeMap, string::ToString, vec, vec::Vec};

pub(in crate::perl) fn write(graph: &Graph, header: Header<'_>) -> Result<Vec<u8>> {
    let numbers = vec![None; graph.nodes.len()];
    let mut writer = Writer { graph, header, out: header.bytes.into(), numbers, items: 0, classes: BTreeMap::new() };
    writer.item(graph.root)?;
    Ok(writer.out)
}

struct Writer<'a> {
    graph: &'a Graph,
    header: Header<'a>,
    out: Vec<u8>,
    /// The item that each node became.
    numbers: Vec<Option<u32>>,
    items: u32,
    classes: BTreeMap<&'a [u8], usize>,
}

/// A string's bytes, and whether they are UTF-8.
fn stored(text: &Text, prefers_utf8: bool) -> (Vec<u8>, bool) {
    let bytes = if prefers_utf8 { None } else { text.to_bytes() };
    bytes.map_or_else(|| (text.utf8.clone(), true), |bytes| (bytes, false))
}

impl<'a> Writer<'a> {
    fn unsigned(&mut self, number: u64, width: usize) {
        if self.header.is_big_endian {
            self.out.extend(&number.to_be_bytes()[8 - width..]);
        } else {
            self.out.extend(&number.to_le_bytes()[..width]);
        }
    }

    fn count(&mut self, count: usize) {
        self.unsigned(count as u64, 4);
    }

    fn long_bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.out.extend(bytes);
    }

    /// A known class's number, or else a new one's length and name.
    fn class(&mut self, class: &'a Text) -> (usize, Option<Vec<u8>>) {
        if let Some(number) = self.classes.get(class.utf8.as_slice()) {
            return (*number, None);
        }
        self.classes.insert(&class.utf8, self.classes.len());
        let (name, _) = stored(class, false);
        (name.len(), Some(name))
    }

    fn blessing(&mut self, class: &'a Text) {
        let (count, name) = self.class(class);
        self.out.push(if name.is_some() { NEW_CLASS } else { KNOWN_CLASS });
        self.out.push(count.min(LONG_CLASS.into()) as u8);
        if count >= LONG_CLASS.into() {
            self.count(count);
        }
        self.out.extend(name.unwrap_or_default());
    }

    fn item(&mut self, id: Id) -> Result<()> {
        if let Some(number) = self.numbers[id] {
            self.out.push(REPEAT);
            self.out.extend(number.to_be_bytes());
            return Ok(());
        }
        self.numbers[id] = Some(self.items);
        self.items += 1;
        let node = &self.graph.nodes[id];
        match (&node.class, &node.kind) {
            (Some(class), Kind::Hooked(hooked)) => return self.hooked(class, hooked),
            (Some(class), _) => self.blessing(class),
            (None, _) => {}
        }
        match &node.kind {
            Kind::Undef => self.out.push(UNDEF),
            Kind::Missing => self.out.push(MISSING),
            Kind::Bool(flag) if self.header.has_booleans => self.out.push(if *flag { TRUE } else { FALSE }),
            Kind::Bool(flag) => self.text(&Text::of(if *flag { "1" } else { "" })),
            Kind::Int(number) => self.int(*number),
            Kind::Float(number) if self.header.has_floats => {
                self.out.push(FLOAT);
                self.unsigned(number.to_bits(), 8);
            }
            Kind::Float(number) => self.text(&float_text(*number)),
            Kind::Text(text) => self.text(text),
            Kind::Ref(reference) => {
                let codes = [[REF, OVERLOADED_REF], [WEAK_REF, WEAK_OVERLOADED_REF]];
                self.out.push(codes[usize::from(reference.is_weak)][usize::from(reference.is_overloaded)]);
                self.item(reference.target)?;
            }
            Kind::Array(members) => {
                self.out.push(ARRAY);
                self.count(members.len());
                members.iter().try_for_each(|member| self.item(*member))?;
            }
            Kind::Hash(hash) => self.hash(hash)?,
            Kind::Tied(code, object) => {
                self.out.push(*code);
                self.item(*object)?;
            }
            Kind::Verbatim(verbatim) if verbatim.format == Format::Storable => {
                self.out.extend(stored(&verbatim.source, false).0);
            }
            Kind::Verbatim(_) | Kind::Hooked(_) => return Err(untranslatable()),
        }
        check_size(&self.out)
    }

    fn int(&mut self, number: i64) {
        if let Ok(small) = i8::try_from(number) {
            self.out.extend([SMALL_INT, small.cast_unsigned() ^ 0x80]);
        } else if let Ok(medium) = i32::try_from(number) {
            self.out.push(NETWORK_INT);
            self.out.extend(medium.to_be_bytes());
        } else if self.header.int_bytes == 8 {
            self.out.push(NATIVE_INT);
            self.unsigned(number.cast_unsigned(), 8);
        } else {
            self.text(&Text::of(&number.to_string()));
        }
    }

    fn text(&mut self, text: &Text) {
        let (bytes, is_utf8) = stored(text, text.is_characters);
        if let Ok(length) = u8::try_from(bytes.len()) {
            self.out.extend([if is_utf8 { CHARACTERS } else { BYTES }, length]);
            self.out.extend(bytes);
        } else {
            self.out.push(if is_utf8 { LONG_CHARACTERS } else { LONG_BYTES });
            self.long_bytes(&bytes);
        }
    }

    fn hash(&mut self, hash: &Hash) -> Result<()> {
        let is_special = |entry: &Entry| entry.key.is_characters || entry.is_locked || entry.is_placeholder;
        let has_flags = hash.flags != 0 || hash.entries().iter().any(is_special);
        self.out.extend(if has_flags { vec![FLAGGED_HASH, hash.flags] } else { vec![HASH] });
        self.count(hash.entries().len());
        for entry in hash.entries() {
            self.item(entry.value)?;
            let (key, is_utf8) = stored(&entry.key, false);
            if has_flags {
                let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
                self.out.push(
                    flag(is_utf8, KEY_IS_UTF8)
                        | flag(entry.key.is_characters && !is_utf8, KEY_WAS_UTF8)
                        | flag(entry.is_locked, KEY_IS_LOCKED)
                        | flag(entry.is_placeholder, KEY_IS_PLACEHOLDER),
                );
            }
            self.long_bytes(&key);
        }
        Ok(())
    }

    fn hooked(&mut self, class: &'a Text, hooked: &Hooked) -> Result<()> {
        self.out.push(HOOKED);
        for extra in &hooked.extras {
            if self.numbers[*extra].is_none() {
                self.out.push(hooked.shape | HOOK_ITEM_FOLLOWS);
                self.item(*extra)?;
            }
        }
        let (count, name) = self.class(class);
        let known = if name.is_none() { HOOK_KNOWN_CLASS } else { 0 };
        let list = if hooked.extras.is_empty() { 0 } else { HOOK_HAS_LIST | HOOK_LONG_LIST };
        self.out.push(hooked.shape | HOOK_LONG_CLASS | HOOK_LONG_TEXT | known | list);
        self.count(count);
        self.out.extend(name.unwrap_or_default());
        self.long_bytes(&hooked.frozen);
        if list != 0 {
            self.count(hooked.extras.len());
        }
        self.out.extend(hooked.extras.iter().filter_map(|extra| self.numbers[*extra]).flat_map(u32::to_be_bytes));
        check_size(&self.out)
    }
}
