//! What a request did to a session. A flush applies these to the current record.

use crate::{config::Config, record::Record, value::Encoded};
use alloc::string::String;

#[derive(Clone)]
pub(super) enum Change {
    /// Sets a value, or clears it.
    Put(String, Option<Encoded>),
    /// The host's function turned `seen` into `result`.
    Update {
        name: String,
        function: usize,
        seen: Option<Encoded>,
        result: Option<Encoded>,
    },
    /// Clears a value unless another request has replaced it, since nobody has read that one yet.
    Take(String, Encoded),
    ClearAll,
    Expire(i64),
    ExpireKey(String, i64),
    Lifetime(i64),
    Regenerate,
    /// A new id and a blank record.
    Restart {
        birth: i64,
        now: i64,
        address: Option<String>,
    },
    Login {
        user: String,
        birth: i64,
        now: i64,
        address: Option<String>,
    },
}

impl Change {
    pub(super) fn needs_new_id(&self) -> bool {
        matches!(self, Self::Regenerate | Self::Restart { .. } | Self::Login { .. })
    }

    /// An `Update` is applied with its last result: the caller runs its function again first where it must.
    pub(super) fn apply(&self, record: &mut Record, config: &Config) {
        match self {
            Self::Put(name, value) | Self::Update { name, result: value, .. } => record.values.put(name, value.clone()),
            Self::Take(name, seen) if record.values.get(name) == Some(seen) => record.values.put(name, None),
            Self::Take(..) | Self::Regenerate => {}
            Self::ClearAll => record.values = Default::default(),
            Self::Expire(limit) => record.expire = *limit,
            Self::ExpireKey(name, limit) => record.key_limits.put(name, Some(*limit).filter(|limit| *limit != 0)),
            Self::Lifetime(limit) => record.lifetime = *limit,
            Self::Restart { birth, now, address } => {
                *record = config.blank_record(*now, address.clone());
                record.birth = *birth;
            }
            Self::Login { user, birth, now, address } => {
                if record.user.as_ref().is_some_and(|former| former != user) {
                    *record = config.blank_record(*now, address.clone());
                }
                record.user = Some(user.clone());
                record.birth = *birth;
                record.since = *now;
            }
        }
    }
}

impl Config {
    pub(super) fn blank_record(&self, now: i64, remote_addr: Option<String>) -> Record {
        let (expire, lifetime) = (self.expire, self.lifetime);
        Record { ctime: now, atime: now, since: now, expire, lifetime, remote_addr, ..Record::default() }
    }
}
