//! The heap, and the two buffers that cross the boundary.

use crate::reply::Reply;
use alloc::vec::Vec;
use core::cell::{RefCell, RefMut};
use edgesession::Value;

#[global_allocator]
static ALLOCATOR: dlmalloc::GlobalDlmalloc = dlmalloc::GlobalDlmalloc;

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

static INPUT: Global<Vec<u8>> = Global::new(Vec::new());
static OUTPUT: Global<Vec<u8>> = Global::new(Vec::new());

/// Where JavaScript is to write its next message or answer.
#[unsafe(no_mangle)]
extern "C" fn input(length: usize) -> *mut u8 {
    let mut input = INPUT.borrow_mut();
    input.resize(length, 0);
    input.as_mut_ptr()
}

pub(crate) fn take_input() -> Value {
    Value::from_wire(&INPUT.borrow_mut()).unwrap_or(Value::Null)
}

/// Keeps a reply until the next one, and returns its address.
pub(crate) fn output(reply: Reply) -> *const u8 {
    let mut output = OUTPUT.borrow_mut();
    *output = reply.into_bytes();
    output.as_ptr()
}
