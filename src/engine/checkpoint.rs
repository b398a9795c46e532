//! A saved session's state as a value, for a host that cannot keep it in memory.

use super::{
    Access, State,
    cell::Cell,
    state::{Owed, Status},
};
use crate::{Value, config::Config};
use alloc::{string::String, sync::Arc, vec};

const OWED: [Owed; 4] = [Owed::Nothing, Owed::Renewal, Owed::NewId, Owed::Removal];

impl State {
    /// Everything that `restore` needs, if the session is stored and nothing is pending.
    pub fn checkpoint(&self) -> Option<Value> {
        let is_pending = !(self.changes.is_empty() && self.doubts.is_empty() && self.doomed.is_empty());
        if is_pending || self.status != Status::Live || !self.is_stored {
            return None;
        }
        let flags =
            [self.access.touch, self.is_new, self.is_found, self.is_gone, self.has_old_signature, self.is_committed];
        Some(Value::List(vec![
            self.id().into(),
            self.base.key.as_str().into(),
            self.base.expected().into(),
            self.access.address.as_deref().into(),
            self.seen_at.into(),
            (self.owed as i64).into(),
            flags.map(u8::from).as_slice().into(),
        ]))
    }

    /// The state that gave this checkpoint.
    pub fn restore(config: Arc<Config>, checkpoint: Value) -> Option<Self> {
        let Value::List(fields) = checkpoint else { return None };
        let [id, key, Value::Bytes(bytes), address, seen_at, owed, Value::Bytes(flags)] =
            <[Value; 7]>::try_from(fields).ok()?
        else {
            return None;
        };
        let [touch, is_new, is_found, is_gone, has_old_signature, is_committed] =
            <[u8; 6]>::try_from(flags).ok()?.map(|flag| flag != 0);
        let Cell::Held(stored) = config.classify(key.as_str()?, Some(bytes), None).ok()? else { return None };
        let mut state = Self::empty(config, Access::new(address.as_str(), touch).ok()?, seen_at.as_int()?);
        state.id = id.as_str().map(String::from);
        state.base_id = state.id.clone();
        state.owed = *OWED.get(usize::try_from(owed.as_int()?).ok()?)?;
        state.rebase(stored, true);
        Some(Self { is_new, is_found, is_gone, has_old_signature, is_committed, ..state })
    }
}
