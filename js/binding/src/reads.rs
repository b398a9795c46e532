//! The messages that leave a session as it is.

use crate::{
    args::Args,
    host::{JavaScript, Request},
    reply::{Reply, list, texts},
};
use alloc::{string::String, vec::Vec};
use edgesession::{
    Result, Value,
    engine::{Engine, Host, RESPONSE_HEADERS, State, is_plain_loopback},
};

/// `None` if the message is not one of these.
pub(crate) fn answer(engine: &Engine<JavaScript>, state: &State, name: &str, args: Args<'_>) -> Result<Option<Reply>> {
    let record = state.record();
    let limit = |limit: Option<i64>| limit.filter(|limit| *limit != 0).into();
    let value: Value = match name {
        "get" => return Ok(Some(Reply::stored(state.get(args.text(0)?)?))),
        "commitHeaders" => return Ok(Some(commit_headers(engine, state, args))),
        "has" => state.get(args.text(0)?)?.is_some().into(),
        "keys" => texts(state.keys()?),
        "id" => state.id().into(),
        "handle" => state.handle().into(),
        "name" => state.name().into(),
        "isNew" => state.is_new().into(),
        "isEmpty" => state.is_empty().into(),
        "isExpired" => state.is_expired().into(),
        "ctime" => record.map(|record| record.ctime).into(),
        "atime" => record.map(|record| record.atime).into(),
        "etime" => limit(record.map(|record| record.expire)),
        "lifetime" => limit(record.map(|record| record.lifetime)),
        "remoteAddr" => record.and_then(|record| record.remote_addr.as_deref()).into(),
        "user" => record.and_then(|record| record.user.as_deref()).into(),
        "ipMatch" => state.ip_match(args.optional_text(0)).into(),
        "dataref" => state.dataref()?,
        "dump" => state.dump().into(),
        "loadParam" => {
            let mut fields = Vec::new();
            for (name, values) in state.load_param(args.names(0)?.as_deref())? {
                fields.push(list([name.into(), texts(values)]));
            }
            fields.into()
        }
        "checkpoint" => state.checkpoint().into(),
        _ => return Ok(None),
    };
    Ok(Some(Reply::done(value)))
}

pub(crate) fn commit_headers(engine: &Engine<JavaScript>, state: &State, headers: Args<'_>) -> Reply {
    let existing = |name: &str| response_header(headers, name);
    Reply::header_edits(&state.commit_headers(engine.host.now(), &|| is_local(headers), &existing))
}

/// One of the headers that came with a message, in the order of `RESPONSE_HEADERS`.
pub(crate) fn response_header(headers: Args<'_>, name: &str) -> Option<String> {
    headers.optional_text(RESPONSE_HEADERS.iter().position(|known| *known == name)?).map(String::from)
}

/// A commit may come with none of the headers, or with only the first.
pub(crate) fn has_every_header(headers: Args<'_>) -> bool {
    headers.len() >= RESPONSE_HEADERS.len()
}

/// The request's origin follows the headers.
pub(crate) fn is_local(headers: Args<'_>) -> bool {
    is_plain_loopback(&Request { cookie: None, origin: headers.optional_text(RESPONSE_HEADERS.len()) })
}
