//! Waiting between attempts at a conditional write.

use super::{Engine, Host};
use crate::{Error, ErrorCode, Result};

/// Each lost attempt is another request's write, so this many overlapping writers always all succeed.
const MOST_ATTEMPTS: u32 = 256;
/// A store that refuses a write although nothing changed will not relent.
const MOST_STALLS: u32 = 8;
const LONGEST_PAUSE_MILLIS: u32 = 512;

#[derive(Default)]
pub(super) struct Backoff {
    attempts: u32,
    stalls: u32,
    last_expected: u32,
}

impl<H: Host> Engine<H> {
    /// Waits after a write that expected these bytes was refused, or gives up.
    pub(super) async fn back_off(&self, backoff: &mut Backoff, expected: Option<&[u8]>) -> Result<()> {
        let expected = adler2::adler32_slice(expected.unwrap_or(&[]));
        backoff.stalls = if expected == backoff.last_expected { backoff.stalls + 1 } else { 0 };
        backoff.last_expected = expected;
        backoff.attempts += 1;
        if backoff.attempts >= MOST_ATTEMPTS || backoff.stalls >= MOST_STALLS {
            return Err(Error::new(ErrorCode::Contention, "other requests kept writing first: try again"));
        }
        // Two requests that met once are unlikely to meet again.
        if backoff.attempts > 1 {
            let window = (2 << backoff.attempts.min(16)).min(LONGEST_PAUSE_MILLIS);
            self.host.sleep(u32::from_le_bytes(self.random()?) % window).await;
        }
        Ok(())
    }
}
