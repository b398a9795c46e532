//! The messages that may need the store.

use crate::{
    args::{Args, misuse},
    host::{JavaScript, Request},
    reads::{commit_headers, has_every_header},
    reply::{Reply, list, texts},
};
use alloc::{string::String, vec::Vec};
use edgesession::{
    Result, Value,
    engine::{Access, Engine, Scan, State},
};

pub(crate) async fn run(engine: &Engine<JavaScript>, state: &mut Option<State>, message: &[u8]) -> Result<Reply> {
    let (name, args) = Args::of_message(message);
    let Some(state) = state else { return run_for_manager(engine, state, name, args).await };
    match name {
        "commit" => {
            engine.commit(state).await?;
            if has_every_header(args) {
                return Ok(commit_headers(engine, state, args));
            }
        }
        "flush" => engine.flush(state).await?,
        "reload" => engine.reload(state).await?,
        "abort" => engine.abort(state).await,
        _ => return Err(misuse()),
    }
    Ok(Reply::nothing())
}

async fn run_for_manager(
    engine: &Engine<JavaScript>,
    state: &mut Option<State>,
    name: &str,
    args: Args<'_>,
) -> Result<Reply> {
    let result: Value = match name {
        "open" | "load" => {
            let (is_request, presented) = (args.flag(0), args.optional_text(1));
            let claims = if is_request {
                engine.config.claims_in(&Request { cookie: presented, origin: None })?
            } else {
                engine.config.claims_of_id(presented.unwrap_or(""))
            };
            let access = Access::new(args.optional_text(2), args.flag(3))?;
            let loaded =
                if name == "open" { engine.open(&claims, access).await } else { engine.load(&claims, access).await };
            state.insert(loaded?).is_idle().into()
        }
        "visit" => state.insert(engine.visit(args.text(0)?).await?).is_empty().into(),
        "scan" => {
            let mut scan = Scan::new(&engine.config, args.optional_text(0).map(String::from), args.count(1))?;
            let keys = engine.scan(&mut scan).await?;
            list([texts(keys), scan.cursor.into(), Value::Int(if scan.is_done { 0 } else { scan.remaining as i64 })])
        }
        "ofUser" => {
            let mut devices = Vec::new();
            for device in engine.of_user(args.text(0)?).await? {
                devices.push(list([
                    device.handle.into(),
                    device.ctime.into(),
                    device.atime.into(),
                    device.remote_addr.into(),
                ]));
            }
            devices.into()
        }
        "revokeUser" => {
            let except = if matches!(args.value(1), Value::Null) { None } else { Some(args.text(1)?) };
            Value::Int(engine.revoke_user(args.text(0)?, except).await? as i64)
        }
        "revoke" => engine.revoke(args.text(0)?).await?.into(),
        #[cfg(feature = "perl")]
        _ => crate::perl::run(engine, name, args).await?,
        #[cfg(not(feature = "perl"))]
        _ => return Err(misuse()),
    };
    Ok(Reply::done(result))
}
