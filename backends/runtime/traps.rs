//! The table that tells a trap of CLIF code from a crash. `src/runtime.rs` gives its format.

use core::arch::global_asm;

// The empty table, for a program that brings none.
global_asm!(
    ".pushsection .rodata",
    ".balign 8",
    ".weak tribunal.rt.traps",
    "tribunal.rt.traps: .quad 0",
    ".popsection",
);

unsafe extern "C" {
    #[link_name = "tribunal.rt.traps"]
    static TABLE: [usize; 0];
}

/// The trap code of the instruction at `address`.
pub fn at(address: usize) -> Option<u8> {
    let mut word = (&raw const TABLE).cast::<usize>();
    let mut next = || {
        // SAFETY: the walk below follows the table's counts, and stops at its last word.
        let value = unsafe { word.read_volatile() };
        word = word.wrapping_add(1);
        value
    };
    while let function @ 1.. = next() {
        for _ in 0..next() {
            let entry = next();
            if function + (entry >> 8) == address {
                return Some(entry as u8);
            }
        }
    }
    None
}
