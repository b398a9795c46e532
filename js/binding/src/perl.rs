//! What only the module of `edgesession/perl` understands.

use crate::{
    args::{Args, misuse},
    host::JavaScript,
};
use edgesession::{
    Result, Value,
    engine::{Engine, Options},
};

/// Takes an option that only this module has. False if it is not one.
pub(crate) fn set_option(_: &mut Options, _: &str, _: &Value) -> Result<bool> {
    Ok(false)
}

/// Runs a job that only this module has.
pub(crate) async fn run(_: &Engine<JavaScript>, _: &str, _: Args<'_>) -> Result<Value> {
    Err(misuse())
}
