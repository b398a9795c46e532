//! HMAC-SHA-256 of several parts in a row.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

fn of(key: &[u8], parts: &[&[u8]]) -> Hmac<Sha256> {
    let Ok(mut mac) = Hmac::new_from_slice(key) else { unreachable!("HMAC takes a key of any length") };
    parts.iter().for_each(|part| mac.update(part));
    mac
}

/// Its first `N` bytes, of at most 32.
pub(crate) fn sign<const N: usize>(key: &[u8], parts: &[&[u8]]) -> [u8; N] {
    let whole = of(key, parts).finalize().into_bytes();
    core::array::from_fn(|at| whole[at])
}

/// Compares in constant time.
pub(crate) fn is_signed(key: &[u8], parts: &[&[u8]], signature: &[u8; 16]) -> bool {
    of(key, parts).verify_truncated_left(signature).is_ok()
}
