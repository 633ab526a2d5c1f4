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

pub enum Trap {
    DivisionByZero,
    Other,
}

/// The trap of the instruction at `address`.
pub fn at(address: usize) -> Option<Trap> {
    let mut word = (&raw const TABLE).cast::<usize>();
    let mut next = || {
        // SAFETY: the walk below follows the table's counts, and stops at its last word.
        let value = unsafe { word.read_volatile() };
        word = word.wrapping_add(1);
        value
    };
    while let function @ 1.. = next() {
        for _ in 0..next() {
            match next() {
                entry if function + (entry >> 1) != address => {}
                entry if entry & 1 == 1 => return Some(Trap::DivisionByZero),
                _ => return Some(Trap::Other),
            }
        }
    }
    None
}
