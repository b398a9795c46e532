//! Sealing records with XChaCha20-Poly1305, whose nonce is long enough to be drawn at random for every write.

use super::mac;
use crate::{Error, ErrorCode, Result, hex, id, limits::RECORD_BYTES};
use alloc::{borrow::Cow, string::String, vec::Vec};
use chacha20poly1305::{AeadInOut, KeyInit, XChaCha20Poly1305};

/// A version of its own, so that a reader with no key fails, and does not take the record for damaged.
const ENVELOPE: &[u8] = b"es2e";
const KEY_ID_BYTES: usize = 4;
const NONCE_BYTES: usize = 24;
const TAG_BYTES: usize = 16;

/// What a manager with encryption keys does about records that are not encrypted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unencrypted {
    /// It reads both kinds and encrypts nothing, while the keys are on their way to every server.
    Write,
    /// It reads them, and encrypts each with its next write.
    #[default]
    Read,
    /// It fails on them, so that whoever can write to the store cannot plant one.
    Refuse,
}

impl Unencrypted {
    /// The choice that an option names.
    #[doc(hidden)]
    pub fn named(name: &str) -> Result<Self> {
        match name {
            "write" => Ok(Self::Write),
            "read" => Ok(Self::Read),
            "refuse" => Ok(Self::Refuse),
            _ => Err(Error::config("must be write, read or refuse")),
        }
    }
}

/// What is derived from one of the user's keys.
pub(crate) struct Key {
    id: [u8; KEY_ID_BYTES],
    cipher: XChaCha20Poly1305,
    for_tags: [u8; 32],
}

impl Key {
    fn new(secret: &[u8; 32]) -> Self {
        Self {
            id: mac::sign(secret, &[b"edgesession key id"]),
            cipher: XChaCha20Poly1305::new(&mac::sign::<32>(secret, &[b"edgesession record"]).into()),
            for_tags: mac::sign(secret, &[b"edgesession user"]),
        }
    }

    fn tag_prefix(&self) -> String {
        hex::encode(&self.id) + "-"
    }

    /// Names a user's index. Unlike a hash, it lets nobody try names against it.
    pub(crate) fn tag_of(&self, user: &str) -> String {
        hex::encode_after(&self.tag_prefix(), &mac::sign::<16>(&self.for_tags, &[user.as_bytes()]))
    }

    fn associated_data(&self, store_key: &str) -> Vec<u8> {
        [ENVELOPE, &self.id, store_key.as_bytes()].concat()
    }
}

/// Seals with the first key, and opens with any. With none it leaves records as they are.
#[derive(Default)]
pub struct Keyring {
    keys: Vec<Key>,
    /// What becomes of other records.
    pub unencrypted: Unencrypted,
}

fn key_id_in(stored: &[u8]) -> Option<&[u8; KEY_ID_BYTES]> {
    stored.strip_prefix(ENVELOPE)?.first_chunk()
}

impl Keyring {
    /// Takes keys of 64 hex digits.
    pub fn set_keys<Keys: IntoIterator<Item: AsRef<str>>>(&mut self, keys: Keys) -> Result<()> {
        self.keys.clear();
        for text in keys {
            let advice = "an encryption key is 32 bytes as 64 hex digits: make one with `openssl rand -hex 32`";
            let secret = hex::decode_array(&text.as_ref().trim_ascii().to_ascii_lowercase());
            let key = Key::new(&secret.ok_or_else(|| Error::config(advice))?);
            if self.keys.iter().any(|other| other.id == key.id) {
                return Err(Error::config("an encryption key is given twice: check where they are read from"));
            }
            self.keys.push(key);
        }
        if self.has_keys() { Ok(()) } else { Err(Error::config("there is no encryption key in the list")) }
    }

    pub(crate) fn has_keys(&self) -> bool {
        !self.keys.is_empty()
    }

    fn writer(&self) -> Option<&Key> {
        self.keys.first().filter(|_| self.unencrypted != Unencrypted::Write)
    }

    pub(crate) fn sealer_of(&self, stored: Option<&[u8]>) -> Option<&Key> {
        self.keys.iter().find(|key| stored.and_then(key_id_in) == Some(&key.id))
    }

    /// Whether a write would seal these bytes as they are sealed.
    pub(crate) fn is_current(&self, stored: &[u8]) -> bool {
        key_id_in(stored) == self.writer().map(|key| &key.id)
    }

    /// Whether writes list sessions under a tag like this.
    pub(crate) fn is_current_tag(&self, tag: &str) -> bool {
        self.writer().map_or(!tag.contains('-'), |key| tag.starts_with(&key.tag_prefix()))
    }

    /// The tag that writes use comes last.
    pub(crate) fn tags_of(&self, user: &str) -> Vec<String> {
        let mut tags: Vec<String> = self.keys.iter().rev().map(|key| key.tag_of(user)).collect();
        match self.unencrypted {
            Unencrypted::Write => tags.push(id::user_tag(user)),
            Unencrypted::Read => tags.insert(0, id::user_tag(user)),
            Unencrypted::Refuse => {}
        }
        tags
    }

    pub(crate) fn seal(
        &self,
        mut record: Vec<u8>,
        store_key: &str,
        random: impl FnOnce() -> Result<[u8; NONCE_BYTES]>,
    ) -> Result<Vec<u8>> {
        let Some(key) = self.writer() else { return Ok(record) };
        let nonce = random()?;
        let tag = key.cipher.encrypt_inout_detached(
            &nonce.into(),
            &key.associated_data(store_key),
            record[..].as_mut().into(),
        );
        let sealed = [ENVELOPE, &key.id, &nonce, &record, &tag.map_err(|_| Error::too_large())?].concat();
        if sealed.len() > RECORD_BYTES { Err(Error::too_large()) } else { Ok(sealed) }
    }

    /// The bytes that were sealed for this key of the store.
    pub(crate) fn open<'a>(&self, stored: &'a [u8], store_key: &str) -> Result<Cow<'a, [u8]>> {
        let refusal = |message| Error::new(ErrorCode::Format, message);
        let Some(sealed) = stored.strip_prefix(ENVELOPE) else {
            if self.unencrypted == Unencrypted::Refuse {
                return Err(refusal(
                    "a stored record is not encrypted, and those are refused: was the store resealed?",
                ));
            }
            return Ok(stored.into());
        };
        let (nonce, rest) =
            sealed.get(KEY_ID_BYTES..).and_then(<[u8]>::split_first_chunk::<NONCE_BYTES>).ok_or_else(Error::damaged)?;
        let (body, tag) = rest.split_last_chunk::<TAG_BYTES>().ok_or_else(Error::damaged)?;
        let missing = || refusal("a stored record is encrypted with a key that is not among encryptionKeys: add it");
        let key = self.sealer_of(Some(stored)).ok_or_else(missing)?;
        let mut record = body.to_vec();
        let associated = key.associated_data(store_key);
        let opened =
            key.cipher.decrypt_inout_detached(nonce.into(), &associated, record[..].as_mut().into(), tag.into());
        opened.map(|()| record.into()).map_err(|_| Error::damaged())
    }
}
