//! The names and contents of the files.

use crate::{Error, ErrorCode, Result, hex, limits::RECORD_BYTES};
use alloc::{format, string::String, vec::Vec};

pub(super) const HEADER_BYTES: usize = 64;
pub(super) const FILE_BYTES: usize = HEADER_BYTES + RECORD_BYTES;
const LONGEST_KEY: usize = 200;
/// The value of any damaged file, which is no record but can be swapped.
const DAMAGED: &[u8] = b"\0damaged";

/// Where a key's file lies.
pub(super) struct Place {
    /// Names the key's lock.
    pub(super) hash: String,
    pub(super) shard: String,
    pub(super) path: String,
}

impl Place {
    pub(super) fn of(key: &str) -> Result<Self> {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
        if !(1..=LONGEST_KEY).contains(&key.len()) || key.starts_with('.') || !key.bytes().all(is_allowed) {
            let message = "a store key is 1 to 200 letters, digits, _, - or dots, and starts with no dot";
            return Err(Error::new(ErrorCode::Invalid, message));
        }
        let fnv_1a = key.bytes().fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
        let hash = hex::encode(&fnv_1a.to_be_bytes());
        let shard = ["es-", &hash[..2]].concat();
        Ok(Self { path: [&shard, "/", &name_of(key)].concat(), hash, shard })
    }
}

/// Capitals become a mask, for file systems that ignore case.
fn name_of(key: &str) -> String {
    let bits = |eight: &[u8]| {
        (0..8).fold(0, |bits, at| bits << 1 | u8::from(eight.get(at).is_some_and(u8::is_ascii_uppercase)))
    };
    let mask = hex::encode(&key.as_bytes().chunks(8).map(bits).collect::<Vec<u8>>());
    match mask.trim_end_matches('0') {
        "" => [key, ".es"].concat(),
        mask => [&key.to_ascii_lowercase(), "+", mask, ".es"].concat(),
    }
}

pub(super) fn is_shard(name: &str) -> bool {
    name.strip_prefix("es-").is_some_and(|digits| hex::is_hex(digits, 2))
}

/// The key of a file, or `None` if the file is not ours.
pub(super) fn key_of(shard: &str, name: &str) -> Option<String> {
    let stem = name.strip_suffix(".es")?;
    let (lower, mask) = stem.split_once('+').unwrap_or((stem, ""));
    let digit = |at: usize| mask.as_bytes().get(at / 4).and_then(|digit| char::from(*digit).to_digit(16)).unwrap_or(0);
    let restore = |(at, letter): (usize, char)| match digit(at) & (8 >> (at % 4)) {
        0 => letter,
        _ => letter.to_ascii_uppercase(),
    };
    let key: String = lower.char_indices().map(restore).collect();
    (Place::of(&key).ok()?.path.split_once('/') == Some((shard, name))).then_some(key)
}

pub(super) fn content_of(value: &[u8], drop_at: Option<i64>) -> Result<Vec<u8>> {
    if value.len() > RECORD_BYTES {
        return Err(Error::new(ErrorCode::Limit, "a stored value is at most 1 MiB"));
    }
    let header = match drop_at {
        Some(drop_at) => format!("esf1 {} {drop_at}\n", value.len()),
        None => format!("esf1 {} never\n", value.len()),
    };
    Ok([header.as_bytes(), value].concat())
}

/// A number of 1 to `most` digits.
fn digits(text: &str, most: usize) -> Option<i64> {
    text.parse().ok().filter(|_| text.len() <= most && text.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Seconds since 1970, as a header or a claim's name has them.
pub(super) fn time_in(text: &str) -> Option<i64> {
    text.strip_prefix('-').map_or_else(|| digits(text, 19), |before| digits(before, 19).map(|seconds| -seconds))
}

pub(super) struct Header {
    size: usize,
    value_size: usize,
    pub(super) drop_at: Option<i64>,
}

impl Header {
    /// `None` if it is damaged.
    pub(super) fn of(content: &[u8]) -> Result<Option<Self>> {
        if let [b'e', b's', b'f', b'2'..=b'9', b' ', ..] = content {
            let message = "a session file has a newer format than this release reads: upgrade edgesession";
            return Err(Error::new(ErrorCode::Format, message));
        }
        Ok(Self::parse(content))
    }

    fn parse(content: &[u8]) -> Option<Self> {
        let end = content.iter().take(HEADER_BYTES).position(|byte| *byte == b'\n')?;
        let (value_size, drop_at) = str::from_utf8(&content[..end]).ok()?.strip_prefix("esf1 ")?.split_once(' ')?;
        let drop_at = if drop_at == "never" { None } else { Some(time_in(drop_at)?) };
        Some(Self { size: end + 1, value_size: digits(value_size, 7)?.try_into().ok()?, drop_at })
    }
}

pub(super) fn value_in(mut content: Vec<u8>) -> Result<Vec<u8>> {
    let is_whole = |header: &Header| {
        (1..=RECORD_BYTES).contains(&header.value_size) && content.len() == header.size + header.value_size
    };
    let Some(header) = Header::of(&content)?.filter(is_whole) else { return Ok(DAMAGED.into()) };
    content.drain(..header.size);
    Ok(content)
}
