//! The messages that change a session in memory.

use crate::{
    args::{Args, misuse},
    host::JavaScript,
    reads::{is_local, response_header},
    reply::Reply,
};
use alloc::{string::String, vec::Vec};
use edgesession::{
    Interval, Result,
    engine::{Encoded, Engine, Fresh, Host, State},
};

/// A message and what it depended on, so that it means the same when it is applied again.
pub(crate) struct Edit {
    message: Vec<u8>,
    fresh: Option<Fresh>,
    seen: Option<Encoded>,
}

impl Edit {
    pub(crate) fn prepare(engine: &Engine<JavaScript>, state: &State, message: Vec<u8>) -> Result<Self> {
        let (fresh, seen) = match Args::of_message(&message) {
            ("regenerate" | "restart" | "login" | "start", _) => (Some(engine.fresh()?), None),
            ("update" | "take", args) => (None, state.get(args.text(0)?)?.cloned()),
            _ => (None, None),
        };
        Ok(Self { message, fresh, seen })
    }

    pub(crate) fn apply(&self, engine: &Engine<JavaScript>, state: &mut State) -> Result<Reply> {
        let (name, args) = Args::of_message(&self.message);
        let fresh = || self.fresh.as_ref().ok_or_else(misuse);
        match name {
            "set" => {
                let mut values = Vec::new();
                for pair in args.groups(2) {
                    let name = pair.text(0)?;
                    values.push((name.into(), pair.encoded(1, name)?));
                }
                state.put(&values)?;
            }
            "update" => {
                let (name, function) = (args.text(0)?, args.count(1).ok_or_else(misuse)?);
                state.update(name, function, self.seen.clone(), args.encoded(2, name)?)?;
            }
            "take" => {
                if state.get(args.text(0)?)? == self.seen.as_ref() {
                    state.take(args.text(0)?)?;
                }
                return Ok(Reply::stored(self.seen.as_ref()));
            }
            "clear" => state.clear(args.names(0)?.as_deref())?,
            "expire" => state.expire(args.text(0)?.seconds()?)?,
            "expireKey" => state.expire_key(args.text(0)?, args.text(1)?.seconds()?)?,
            "setLifetime" => state.lifetime(args.text(0)?.seconds()?)?,
            "regenerate" => state.renew(fresh()?, None)?,
            "login" => state.renew(fresh()?, Some(args.text(0)?))?,
            "restart" => state.restart(fresh()?)?,
            "start" => state.start(fresh()?)?,
            "delete" => state.delete(),
            "saveParam" => {
                let mut fields: Vec<(String, String)> = Vec::new();
                for field in args.list(0).groups(1).map(|rest| rest.list(0)) {
                    fields.push((field.text(0)?.into(), field.text(1)?.into()));
                }
                state.save_param(&fields, args.names(1)?.as_deref())?;
            }
            "cookie" => return Ok(Reply::done(state.cookie(engine.host.now(), is_local(args)))),
            "header" => {
                let edits = state.headers(engine.host.now(), is_local(args), &|name| response_header(args, name));
                return Ok(Reply::header_edits(&edits));
            }
            _ => return Err(misuse()),
        }
        Ok(Reply::nothing())
    }
}
