//! What every compiled program is linked with: its start and end, output, heap and traps.
//!
//! This is a crate of its own, which `build.rs` compiles. It needs no C library. It runs on one
//! thread, and its one signal handler never returns, so its globals are plain cells.

#![no_std]

mod float;
mod heap;
mod intrinsics;
mod output;
mod process;
mod resident;
mod system;
mod traps;

use core::cell::Cell;

/// A global variable. It must start as zeros, since the link step makes any other data read-only.
struct Global<T>(Cell<T>);

// SAFETY: a program has only one thread.
unsafe impl<T> Sync for Global<T> {}

impl<T> Global<T> {
    const fn new(value: T) -> Self {
        Self(Cell::new(value))
    }
}

impl<T> core::ops::Deref for Global<T> {
    type Target = Cell<T>;

    fn deref(&self) -> &Cell<T> {
        &self.0
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    process::fail("fault in the runtime")
}
