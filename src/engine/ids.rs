//! Drawing new ids.

use super::{Engine, Host, backoff::Backoff, session::Session};
use crate::{
    Error, ErrorCode, Result, hex,
    id::{Id, IdKind, RANDOM_ID_BYTES},
    record::NEVER,
    text,
};
use alloc::string::String;

const BIRTH_BYTES: usize = 6;

/// What a new or renewed session needs from the host.
pub struct Fresh {
    /// `None` where the id comes from the store's counter or from the client.
    pub(super) id: Option<Id>,
    pub(super) birth: i64,
    pub(super) now: i64,
    #[cfg(feature = "secure")]
    pub(super) challenge: Option<String>,
}

impl<H: Host> Engine<H> {
    /// Draws an id, with no store call.
    pub fn fresh(&self) -> Result<Fresh> {
        let random: [u8; RANDOM_ID_BYTES + BIRTH_BYTES] = self.random()?;
        let (id, birth) = random.split_at(RANDOM_ID_BYTES);
        let id = match self.config.id {
            IdKind::Random => Some(hex::encode(id)),
            IdKind::Incr | IdKind::Static => None,
            IdKind::Custom => Some(self.host.custom_id()?),
        };
        if id.as_ref().is_some_and(|id| !self.config.id.could_have_made(id)) {
            return Err(Error::config("an id generator must return 1 to 128 letters, digits, - or _"));
        }
        let birth = birth.iter().fold(0, |number, byte| number << 8 | i64::from(*byte));
        Ok(Fresh {
            id: id.map(Id::from),
            birth,
            now: self.host.now(),
            #[cfg(feature = "secure")]
            challenge: self.registration_challenge()?,
        })
    }

    /// The session's id, from the counter if it has none yet.
    pub(super) async fn ensure_id(&self, session: &mut Session) -> Result<Id> {
        let id = match &session.id {
            Some(id) => id.clone(),
            None => self.count().await?.into(),
        };
        Ok(session.id.insert(id).clone())
    }

    /// The last id given out, by what the counter's key holds.
    pub(super) fn counted(&self, stored: Option<&[u8]>) -> Result<i64> {
        let parsed = |digits: &[u8]| text::parse_decimal(digits.trim_ascii());
        stored.map_or(Some(self.config.counter.init), parsed).filter(|last| *last >= 0).ok_or_else(bad_counter)
    }

    async fn count(&self) -> Result<String> {
        let key = self.config.counter_key();
        let mut backoff = Backoff::default();
        loop {
            let stored = self.host.read(&key).await?;
            let last = self.counted(stored.as_deref())?;
            let next = text::decimal(last.checked_add(self.config.counter.step).ok_or_else(bad_counter)?);
            if self.swap(&key, stored.as_deref(), Some(next.as_bytes()), NEVER).await? {
                return Ok(next);
            }
            self.back_off(&mut backoff, stored.as_deref()).await?;
        }
    }
}

pub(super) fn repeated_id() -> Error {
    Error::config("the id generator gave an id that is already in use: ids must never repeat")
}

fn bad_counter() -> Error {
    Error::new(ErrorCode::Damaged, "the id counter is damaged or used up")
}
