//! What a request did to a session. A flush applies these to the current record.

use crate::{
    config::Config,
    record::{LABEL, Record},
    value::Encoded,
};
use alloc::string::String;

#[derive(Clone)]
pub(super) enum Change {
    /// Sets a value, or clears it.
    Put { name: String, value: Option<Encoded> },
    /// The host's function turned `seen` into `value`.
    Update { name: String, function: usize, seen: Option<Encoded>, value: Option<Encoded> },
    /// Clears a value unless another request has replaced it, since nobody has read that one yet.
    Take { name: String, seen: Encoded },
    /// Clears every value.
    ClearAll,
    /// Sets the idle limit.
    Expire { limit: i64 },
    /// Sets one value's idle limit.
    ExpireKey { name: String, limit: i64 },
    /// Sets the limit from creation or login.
    Lifetime { limit: i64 },
    /// Sets the label; an empty one removes it.
    Label { text: String },
    /// A new id.
    Regenerate,
    /// A new id and a blank record, which is how Express applications sign in, and how some sign out.
    Restart { origin: Origin, is_logout: bool },
    /// A new id and a user.
    Login { origin: Origin, user: String },
}

/// What a record takes from the request that begins it anew.
#[derive(Clone)]
pub(super) struct Origin {
    pub(super) birth: i64,
    pub(super) now: i64,
    pub(super) address: Option<String>,
    /// What a browser signs to register its key, if sessions are bound to devices.
    #[cfg(feature = "secure")]
    pub(super) challenge: Option<String>,
}

impl Origin {
    pub(super) fn blank_record(&self, config: &Config) -> Record {
        config.blank_record(self.birth, self.now, self.address.clone())
    }
}

impl Change {
    pub(super) fn needs_new_id(&self) -> bool {
        matches!(self, Self::Regenerate | Self::Restart { .. } | Self::Login { .. })
    }

    pub(super) fn is_sign_in(&self) -> bool {
        matches!(self, Self::Restart { is_logout: false, .. } | Self::Login { .. })
    }

    pub(super) fn is_logout(&self) -> bool {
        matches!(self, Self::Restart { is_logout: true, .. })
    }

    pub(super) fn is_about_values(&self) -> bool {
        matches!(self, Self::Put { .. } | Self::Update { .. } | Self::Take { .. } | Self::ClearAll)
    }

    /// The value that it sets or limits.
    pub(super) fn name(&self) -> Option<&str> {
        match self {
            Self::Put { name, .. } | Self::Update { name, .. } | Self::ExpireKey { name, .. } => Some(name),
            _ => None,
        }
    }

    /// An `Update` is applied with its last result: the caller runs its function again first where it must.
    pub(super) fn apply(&self, record: &mut Record, config: &Config) {
        match self {
            Self::Put { name, value } | Self::Update { name, value, .. } => record.values.put(name, value.clone()),
            Self::Take { name, seen } if record.values.get(name) == Some(seen) => record.values.put(name, None),
            Self::Take { .. } | Self::Regenerate => {}
            Self::ClearAll => record.values = Default::default(),
            Self::Expire { limit } => record.expire = *limit,
            Self::ExpireKey { name, limit } => record.key_limits.put(name, Some(*limit).filter(|limit| *limit != 0)),
            Self::Lifetime { limit } => record.lifetime = *limit,
            Self::Label { text } => record.set_note(LABEL, text),
            Self::Restart { origin, is_logout } => {
                let former = core::mem::replace(record, origin.blank_record(config));
                former.siblings().iter().filter(|_| !is_logout).for_each(|key| record.add_sibling(key));
                #[cfg(feature = "secure")]
                if !is_logout {
                    super::binding::inherit(record, &former);
                    super::binding::invite(record, origin);
                }
            }
            Self::Login { origin, user } => {
                if record.user.as_ref().is_some_and(|former| former != user) {
                    let _former = core::mem::replace(record, origin.blank_record(config));
                    #[cfg(feature = "secure")]
                    super::binding::inherit(record, &_former);
                }
                record.user = Some(user.clone());
                record.birth = origin.birth;
                record.since = origin.now;
                #[cfg(feature = "secure")]
                super::binding::invite(record, origin);
            }
        }
    }
}
