//! Perl's strings, which are sequences of numbers that need not be Unicode.

use alloc::{string::String, vec::Vec};

/// A string. A byte string's bytes count as the characters 0 to 255, as they do for Perl's `eq`.
#[derive(Clone, Default)]
pub(super) struct Text {
    /// In UTF-8, extended to surrogates and to 31 bits.
    pub(super) utf8: Vec<u8>,
    /// Whether Perl holds it as characters rather than as bytes.
    pub(super) is_characters: bool,
}

impl Text {
    pub(super) fn of(text: &str) -> Self {
        Self { utf8: text.into(), is_characters: !text.is_ascii() }
    }

    pub(super) fn from_bytes(bytes: &[u8]) -> Self {
        let mut text = Self::default();
        bytes.iter().for_each(|byte| text.push(u32::from(*byte)));
        text
    }

    pub(super) fn from_stored(bytes: &[u8], is_utf8: bool) -> Self {
        if is_utf8 { Self { utf8: bytes.into(), is_characters: true } } else { Self::from_bytes(bytes) }
    }

    pub(super) fn push(&mut self, point: u32) {
        if point < 0x80 {
            return self.utf8.push(point as u8);
        }
        let followers = (1..5).find(|followers| point >> (6 + 5 * followers) == 0).unwrap_or(5);
        self.utf8.push(!(0x7f >> followers) | (point >> (6 * followers)) as u8);
        self.utf8.extend((0..followers).rev().map(|at| 0x80 | (point >> (6 * at)) as u8 & 0x3f));
    }

    pub(super) fn points(&self) -> impl Iterator<Item = u32> {
        self.utf8.chunk_by(|_, next| is_follower(*next)).map(|sequence| match sequence {
            [ascii @ ..0x80] => u32::from(*ascii),
            [lead @ 0xc0..0xfe, rest @ ..] if lead.leading_ones() as usize == sequence.len() => {
                let high = u32::from(lead & (0x7f >> sequence.len()));
                let point = rest.iter().fold(high, |point, byte| point << 6 | u32::from(byte & 0x3f));
                // An overlong form must not become the character that it imitates when it is written back.
                let is_shortest = point >= 0x80.max(1 << (5 * rest.len() + 1));
                if is_shortest { point } else { char::REPLACEMENT_CHARACTER.into() }
            }
            _ => char::REPLACEMENT_CHARACTER.into(),
        })
    }

    /// One byte for each character, unless one is past 255.
    pub(super) fn to_bytes(&self) -> Option<Vec<u8>> {
        self.points().map(|point| u8::try_from(point).ok()).collect()
    }

    pub(super) fn as_str(&self) -> Option<&str> {
        str::from_utf8(&self.utf8).ok()
    }

    /// With U+FFFD for what Unicode lacks.
    pub(super) fn to_unicode(&self) -> String {
        let character = |point| char::from_u32(point).unwrap_or(char::REPLACEMENT_CHARACTER);
        self.as_str().map_or_else(|| self.points().map(character).collect(), String::from)
    }
}

pub(super) fn is_follower(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}

/// A number as text that Perl reads as the same number, and writes back with all its digits.
pub(super) fn float_text(number: f64) -> Text {
    match number {
        f64::INFINITY => Text::of("Inf"),
        f64::NEG_INFINITY => Text::of("-Inf"),
        _ => Text::of(&alloc::format!("{number:?}")),
    }
}
