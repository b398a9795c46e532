//! The wasm module inside the npm package.
//!
//! JavaScript sends a message, which is a list of values that starts with a name, to a numbered slot, and gets a reply.
//! A slot holds one session or one job of a manager. It is only a cache: JavaScript keeps the messages that it sent,
//! and can rebuild the slot from them in this instance or in a new one.
#![cfg(target_arch = "wasm32")]
#![no_std]

extern crate alloc;

mod args;
mod edits;
mod heap;
mod host;
mod jobs;
mod memory;
mod options;
#[cfg(feature = "perl")]
mod perl;
mod reads;
mod reply;
mod slot;

use alloc::{sync::Arc, vec::Vec};
use args::Args;
use edgesession::{
    Result, Value,
    engine::{Config, RESPONSE_HEADERS},
};
use memory::Global;
use reply::{Reply, list};
use slot::Slot;

static CONFIGS: Global<Vec<Option<Arc<Config>>>> = Global::new(Vec::new());
static SLOTS: Global<Vec<Option<Slot>>> = Global::new(Vec::new());

fn place<T>(places: &mut Vec<Option<T>>, at: usize) -> &mut Option<T> {
    if places.len() <= at {
        places.resize_with(at + 1, || None);
    }
    &mut places[at]
}

/// Takes a message that concerns no session: a DSN to parse, or the options of the manager numbered `config`.
#[unsafe(no_mangle)]
pub extern "C" fn configure(config: usize, length: usize) -> *const u8 {
    let message = memory::take_input(length);
    let answer = || -> Result<Reply> {
        let (name, args) = Args::of_message(&message);
        if name != "options" {
            return options::answer(name, args);
        }
        let checked = Config::new(options::read(&args.value(0))?)?;
        let timeout = i64::from(checked.timeout_millis);
        let response_headers = RESPONSE_HEADERS.map(Value::from);
        let vary = checked.vary(None);
        *place(&mut CONFIGS.borrow_mut(), config) = Some(Arc::new(checked));
        Ok(Reply::done(list([timeout.into(), list(response_headers), vary.into()])))
    };
    memory::output(answer().unwrap_or_else(Reply::failed))
}

/// Makes a slot new, for the manager numbered `config`.
#[unsafe(no_mangle)]
pub extern "C" fn occupy(slot: usize, config: usize) {
    *place(&mut SLOTS.borrow_mut(), slot) = CONFIGS.borrow_mut()[config].clone().map(Slot::new);
}

/// Frees what a slot holds.
#[unsafe(no_mangle)]
pub extern "C" fn release(slot: usize) {
    SLOTS.borrow_mut()[slot] = None;
}

/// Takes a message for a slot, at `now` seconds since 1970. `random` saves asking for the stamp of a write.
#[unsafe(no_mangle)]
pub extern "C" fn call(slot: usize, now: f64, random: u32, length: usize) -> *const u8 {
    host::begin_message(now as i64, random);
    let reply = SLOTS.borrow_mut()[slot]
        .as_mut()
        .ok_or_else(args::misuse)
        .and_then(|slot| slot.take(memory::take_input(length)));
    memory::output(reply.unwrap_or_else(Reply::failed))
}
