//! The two buffers that cross the boundary.

use crate::reply::Reply;
use alloc::vec::Vec;
use core::{
    cell::{RefCell, RefMut},
    mem,
};

#[panic_handler]
fn trap(_: &core::panic::PanicInfo<'_>) -> ! {
    core::arch::wasm32::unreachable()
}

pub(crate) struct Global<T>(RefCell<T>);

// SAFETY: the module is built without threads.
unsafe impl<T> Sync for Global<T> {}

impl<T> Global<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self(RefCell::new(value))
    }

    pub(crate) fn borrow_mut(&self) -> RefMut<'_, T> {
        self.0.borrow_mut()
    }
}

/// `SHORT_INPUT_BYTES` in instance.ts.
const SHORT_INPUT_BYTES: usize = 8192;

/// It never moves, so JavaScript encodes most messages straight into it.
static SHORT_INPUT: Global<[u8; SHORT_INPUT_BYTES]> = Global::new([0; SHORT_INPUT_BYTES]);
static LONG_INPUT: Global<Vec<u8>> = Global::new(Vec::new());
static OUTPUT: Global<Vec<u8>> = Global::new(Vec::new());

/// Where JavaScript is to write a message or an answer of this length.
#[unsafe(no_mangle)]
extern "C" fn input(length: usize) -> *mut u8 {
    if length <= SHORT_INPUT_BYTES {
        return SHORT_INPUT.borrow_mut().as_mut_ptr();
    }
    let mut input = LONG_INPUT.borrow_mut();
    input.resize(length, 0);
    input.as_mut_ptr()
}

/// A copy, since JavaScript writes its answer to a question over the message that led to it.
pub(crate) fn take_input(length: usize) -> Vec<u8> {
    SHORT_INPUT.borrow_mut().get(..length).map_or_else(|| mem::take(&mut *LONG_INPUT.borrow_mut()), Vec::from)
}

/// Keeps a reply until the next one, and returns its address.
pub(crate) fn output(reply: Reply) -> *const u8 {
    let mut output = OUTPUT.borrow_mut();
    *output = reply.into_bytes();
    output.as_ptr()
}
