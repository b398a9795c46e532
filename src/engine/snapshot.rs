//! A state as bytes, for a host that keeps it outside the engine's memory. They are never stored, and only the build
//! that wrote them reads them.

#[cfg(feature = "secure")]
use super::admission::{Standing, Theft};
use super::{
    Client, Mark, State,
    cell::Stored,
    change::{Change, Origin},
    client::{Jar, Replaced},
    commit::{Response, Stage},
    logout::Logout,
    session::{Access, CookieDue, Past, Proof, Session, Storage, UnansweredWrite},
    state::Phase,
};
use crate::{
    CookieScope,
    config::Config,
    id::{Claim, Id},
    record::{Record, Stamp},
    serializer::{envelope, postcard},
    shared::Shared,
    value::{
        Encoded,
        wire::{Reader, Writer},
    },
};
use alloc::{boxed::Box, string::String, sync::Arc, vec::Vec};

impl State {
    /// Everything that `restore` needs.
    pub fn snapshot(&self) -> Vec<u8> {
        let mut out = Writer(Vec::with_capacity(1024));
        let Self { config: _, client, phase, logouts, response, mark } = self;
        client.write(&mut out);
        phase.write(&mut out);
        logouts.write(&mut out);
        response.write(&mut out);
        mark.write(&mut out);
        out.0
    }

    /// The state that gave this snapshot. It panics on other bytes, which spares the wasm the code to unwind each part.
    pub fn restore(config: Arc<Config>, snapshot: &[u8]) -> Self {
        let from = &mut Reader(snapshot);
        let (client, mut phase) = (Part::read(from), Part::read(from));
        if let Phase::Live(session) = &mut phase {
            let size_bound = session.size_bound;
            session.refresh_view(&config);
            session.size_bound = size_bound;
        }
        let (logouts, response, mark) = (Part::read(from), Part::read(from), Part::read(from));
        Self { config, client, phase, logouts, response, mark }
    }
}

/// A part of a state. Serde's derived code for the same would add several kilobytes to the wasm.
trait Part: Sized {
    fn write(&self, out: &mut Writer);
    fn read(from: &mut Reader<'_>) -> Self;
}

fn present<T>(part: Option<T>) -> T {
    part.unwrap_or_else(|| panic!("not a snapshot"))
}

macro_rules! primitives {
    ($($name:ty),*) => {$(
        impl Part for $name {
            fn write(&self, out: &mut Writer) {
                out.put(self);
            }

            fn read(from: &mut Reader<'_>) -> Self {
                present(from.take())
            }
        }
    )*};
}

/// Every field must be named: those after `;` are left out, and come back as their defaults.
macro_rules! structs {
    ($($name:ident { $($(#[$only_if:meta])? $field:ident),* $(; $derived:ident)? })*) => {$(
        impl Part for $name {
            fn write(&self, out: &mut Writer) {
                $($(#[$only_if])? self.$field.write(out);)*
            }

            fn read(from: &mut Reader<'_>) -> Self {
                Self { $($(#[$only_if])? $field: Part::read(from),)* $($derived: Default::default())? }
            }
        }
    )*};
}

macro_rules! enums {
    ($($name:ident { $($(#[$only_if:meta])? $tag:literal $variant:ident $(($only:ident))? $({ $($field:ident),* })?),* })*) => {$(
        impl Part for $name {
            fn write(&self, out: &mut Writer) {
                match self {$(
                    $(#[$only_if])?
                    Self::$variant $(($only))? $({ $($field),* })? => {
                        out.count($tag);
                        $($only.write(out);)?
                        $($($field.write(out);)*)?
                    }
                )*}
            }

            fn read(from: &mut Reader<'_>) -> Self {
                match present(from.take::<u8>()) {
                    $($(#[$only_if])? $tag => {
                        $(let $only = Part::read(from);)?
                        Self::$variant $(($only))? $({ $($field: Part::read(from)),* })?
                    })*
                    _ => present(None),
                }
            }
        }
    )*};
}

primitives!(bool, i64, usize, Stamp);

structs! {
    Client { claims, address, touch, jar, scope, #[cfg(feature = "secure")] standing }
    Claim { id, has_old_signature, token, #[cfg(feature = "secure")] ticket }
    Replaced { key, grace_end, is_same_login }
    CookieScope { path, domain }
    Session { id, storage, base, base_id, changes, size_bound, unanswered, access, cookie, past, is_new; view }
    Access { time, touch }
    UnansweredWrite { changes, proof }
    Origin { birth, now, address, #[cfg(feature = "secure")] challenge }
    Logout { known, unanswered }
    Response { stage, is_announced, clears_cookie }
    Mark { changes, starts, deletes }
}

#[cfg(feature = "secure")]
structs! {
    Standing { is_trusted, device_cookies, birth, nonce, is_rotation_due, theft }
    Theft { handle, user, label }
}

enums! {
    Jar { 0 Shown, 1 Withheld, 2 Outdated(replaced), 3 Absent, #[cfg(feature = "secure")] 4 Unproven(key) }
    Phase { 0 Absent, 1 Expired, 2 Live(session), 3 Deleted }
    Storage { 0 Unsaved, 1 Saved, 2 Gone }
    CookieDue { 0 No, 1 AfterWrite, 2 Renewal, 3 NewId }
    Past { 0 Nothing, 1 SavedValues, 2 RestartedLate { key, names } }
    Proof { 0 Stamped { revision, stamp }, 1 MovedTo { id } }
    Stage { 0 Open, 1 Committing, 2 Sent }
    Change {
        0 Put { name, value },
        1 Update { name, function, seen, value },
        2 Take { name, seen },
        3 ClearAll,
        4 Expire { limit },
        5 ExpireKey { name, limit },
        6 Lifetime { limit },
        7 Regenerate,
        8 Restart { origin, is_logout },
        9 Login { origin, user },
        10 Label { text }
    }
}

impl Part for String {
    fn write(&self, out: &mut Writer) {
        out.bytes(self.as_bytes());
    }

    fn read(from: &mut Reader<'_>) -> Self {
        present(from.text()).into()
    }
}

impl Part for Id {
    fn write(&self, out: &mut Writer) {
        out.bytes(self.as_bytes());
    }

    fn read(from: &mut Reader<'_>) -> Self {
        present(from.text()).into()
    }
}

impl Part for Box<Session> {
    fn write(&self, out: &mut Writer) {
        Session::write(self, out);
    }

    fn read(from: &mut Reader<'_>) -> Self {
        Self::new(Session::read(from))
    }
}

impl Part for Encoded {
    fn write(&self, out: &mut Writer) {
        out.bytes(self.as_bytes());
    }

    fn read(from: &mut Reader<'_>) -> Self {
        Self::from_bytes(Shared::new(present(from.bytes())))
    }
}

impl<T: Part> Part for Option<T> {
    fn write(&self, out: &mut Writer) {
        self.is_some().write(out);
        self.iter().for_each(|part| part.write(out));
    }

    fn read(from: &mut Reader<'_>) -> Self {
        bool::read(from).then(|| T::read(from))
    }
}

impl<T: Part> Part for Vec<T> {
    fn write(&self, out: &mut Writer) {
        out.count(self.len());
        self.iter().for_each(|part| part.write(out));
    }

    fn read(from: &mut Reader<'_>) -> Self {
        let mut parts = Self::new();
        for _ in 0..present(from.count()) {
            parts.push(T::read(from));
        }
        parts
    }
}

/// The record follows its stored bytes unless it is those, so that no other serializer runs again.
impl Part for Stored {
    fn write(&self, out: &mut Writer) {
        self.key.write(out);
        self.bytes.is_some().write(out);
        out.bytes(self.expected().unwrap_or(&[]));
        let is_same = self.record.revision > 0 && self.expected().is_some_and(postcard::is_wrapped);
        out.bytes(&if is_same { Vec::new() } else { postcard::encode(&self.record) });
    }

    fn read(from: &mut Reader<'_>) -> Self {
        let (key, has_bytes, bytes, own) =
            (present(from.text()), bool::read(from), present(from.bytes()), present(from.bytes()));
        let record: Record =
            present(if own.is_empty() { bytes } else { own }.get(envelope::BYTES..).and_then(postcard::decode));
        Self::new(key, has_bytes.then(|| bytes.into()), record)
    }
}
