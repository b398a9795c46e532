//! Quoted strings, in both directions.

use crate::{
    Result,
    perl::{fault::malformed, input::Input, text::Text},
};
use alloc::{format, vec::Vec};

/// Reads on from an opening `'`.
pub(super) fn single_quoted(input: &mut Input<'_>, is_utf8: bool) -> Result<Text> {
    let mut bytes = Vec::new();
    loop {
        bytes.extend(input.take_while(|byte| !matches!(byte, b'\'' | b'\\')));
        if input.byte()? == b'\'' {
            return Ok(Text::from_stored(&bytes, is_utf8 && !bytes.is_ascii()));
        }
        let is_escape = matches!(input.rest, [b'\'' | b'\\', ..]);
        bytes.push(if is_escape { input.byte()? } else { b'\\' });
    }
}

/// Reads on from an opening `"`.
pub(super) fn double_quoted(input: &mut Input<'_>, is_utf8: bool) -> Result<Text> {
    let mut text = Text { is_characters: true, ..Text::default() };
    loop {
        let plain = input.take_while(|byte| !matches!(byte, b'"' | b'\\' | b'$' | b'@'));
        text.utf8.extend(Text::from_stored(plain, is_utf8).utf8);
        match input.byte()? {
            b'"' => return Ok(text),
            b'\\' => text.push(escaped(input)?),
            // Perl would put a variable's value here.
            _ => return Err(malformed()),
        }
    }
}

fn escaped(input: &mut Input<'_>) -> Result<u32> {
    if matches!(input.rest, [b'0'..=b'7', ..]) {
        return digits(input, 8, 3);
    }
    if input.eat("x{") {
        let point = digits(input, 16, 8)?;
        return input.expect("}").map(|()| point);
    }
    Ok(match input.byte()? {
        b'x' => digits(input, 16, 2)?,
        b'a' => 7,
        b'b' => 8,
        b't' => 9,
        b'n' => 10,
        b'f' => 12,
        b'r' => 13,
        b'e' => 27,
        other if other.is_ascii_punctuation() => other.into(),
        _ => return Err(malformed()),
    })
}

fn digits(input: &mut Input<'_>, radix: u32, most: usize) -> Result<u32> {
    let count = input.rest.iter().take(most).take_while(|byte| char::from(**byte).is_digit(radix)).count();
    let point = str::from_utf8(input.take(count)?).ok().and_then(|digits| u32::from_str_radix(digits, radix).ok());
    point.filter(|point| point >> 31 == 0).ok_or_else(|| input.unexpected())
}

/// Writes source that Perl can only read as this string.
///
/// Characters come out as printable ASCII, which no database's character set changes. The high bytes of a byte string,
/// which only Perl puts here, stay as Perl wrote them.
pub(super) fn quote(text: &Text, out: &mut Vec<u8>) {
    let is_printable = |byte: &u8| (b' '..=b'~').contains(byte);
    let is_raw = text.utf8.iter().all(is_printable) || !(text.is_characters || text.utf8.is_ascii());
    if is_raw && let Some(bytes) = text.to_bytes() {
        out.push(b'\'');
        for byte in bytes {
            if matches!(byte, b'\'' | b'\\') {
                out.push(b'\\');
            }
            out.push(byte);
        }
        return out.push(b'\'');
    }
    out.push(b'"');
    for point in text.points() {
        match u8::try_from(point) {
            Ok(byte @ (b'"' | b'\\' | b'$' | b'@')) => out.extend([b'\\', byte]),
            Ok(b'\n') => out.extend(b"\\n"),
            Ok(byte) if is_printable(&byte) => out.push(byte),
            _ => out.extend(format!("\\x{{{point:x}}}").bytes()),
        }
    }
    out.push(b'"');
}
