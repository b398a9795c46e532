//! The allocator. A request takes and frees about the same small blocks as the one before, so some are kept at hand.

use core::{
    alloc::{GlobalAlloc, Layout},
    cell::Cell,
    ptr,
};
use talc::wasm::{WasmDynamicTalc, new_wasm_dynamic_allocator};

/// Small blocks come in powers of two between these, and are all aligned to the first.
const SMALLEST: usize = 16;
const LARGEST: usize = 4096;
/// Of each size, which makes 256 KiB at most.
const MOST_SPARES: usize = 32;

/// Free blocks of one size. Each starts with the address of the next.
struct Spares {
    first: Cell<*mut u8>,
    count: Cell<usize>,
}

struct Heap {
    talc: WasmDynamicTalc,
    /// By the logarithm of their size.
    spares: [Spares; LARGEST.ilog2() as usize + 1],
}

// SAFETY: the module is built without threads.
unsafe impl Sync for Heap {}

#[global_allocator]
static HEAP: Heap = Heap {
    talc: new_wasm_dynamic_allocator(),
    spares: [const { Spares { first: Cell::new(ptr::null_mut()), count: Cell::new(0) } }; _],
};

impl Heap {
    /// The block that serves a layout, and its spares if it is small.
    fn block(&self, layout: Layout) -> (Layout, Option<&Spares>) {
        if layout.size() > LARGEST || layout.align() > SMALLEST {
            return (layout, None);
        }
        let size = layout.size().max(SMALLEST).next_power_of_two();
        // SAFETY: the alignment is a power of two, and the size is small.
        (unsafe { Layout::from_size_align_unchecked(size, SMALLEST) }, self.spares.get(size.trailing_zeros() as usize))
    }
}

// SAFETY: a layout always maps to the same block, which is at least as large and as aligned. Talc sees only blocks, and
// a spare is one that it still counts as in use.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        match self.block(layout) {
            (_, Some(spares)) if spares.count.get() > 0 => {
                spares.count.update(|count| count - 1);
                spares.first.replace(unsafe { spares.first.get().cast::<*mut u8>().read() })
            }
            (block, _) => unsafe { self.talc.alloc(block) },
        }
    }

    unsafe fn dealloc(&self, address: *mut u8, layout: Layout) {
        match self.block(layout) {
            (_, Some(spares)) if spares.count.get() < MOST_SPARES => {
                spares.count.update(|count| count + 1);
                unsafe { address.cast::<*mut u8>().write(spares.first.replace(address)) }
            }
            (block, _) => unsafe { self.talc.dealloc(address, block) },
        }
    }
}
