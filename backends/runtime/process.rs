//! How a program starts and ends.

use core::arch::{asm, naked_asm};
use core::fmt::Display;

use crate::system::{self, Access, Fault};
use crate::{Global, output, resident, traps};

/// Room for a million calls of a kilobyte each.
const STACK_SIZE: usize = 1 << 30;
/// For a program that the runner expects to overflow, where filling more would only take time.
const SHORT_STACK_SIZE: usize = 1 << 25;
/// Larger than any frame, so that generated code needs no stack probes.
const GUARD_SIZE: usize = 1 << 26;
const SIGNAL_STACK_SIZE: usize = 1 << 16;
/// How much stack a program uses before it gets huge pages, which are slow to clear.
const SHALLOW: usize = 1 << 22;

/// In the environment, this says that a runner is watching.
const REPORT_VARIABLE: &[u8] = b"TRIBUNAL_REPORT=";
const SHORT_STACK_REQUEST: &[u8] = b"TRIBUNAL_REPORT=short-stack\0";

static GUARD: Global<usize> = Global::new(0);
static REPORTING: Global<bool> = Global::new(false);

unsafe extern "C" {
    fn main() -> i64;
}

#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn _start() -> ! {
    naked_asm!("xor ebp, ebp", "mov rdi, rsp", "call {}", sym start)
}

/// `initial_stack` holds the argument count, the arguments, a null, and the environment.
unsafe extern "C" fn start(initial_stack: *const usize) -> ! {
    // SAFETY: that is the layout that the kernel gives it.
    let is_set = |start| unsafe { has_entry(initial_stack.add(*initial_stack + 2).cast(), start) };
    if is_set(REPORT_VARIABLE) {
        report();
        system::become_disposable();
    } else {
        output::flush_lines_on_a_terminal();
    }
    let top = make_stack(match is_set(SHORT_STACK_REQUEST) {
        true => SHORT_STACK_SIZE,
        false => STACK_SIZE,
    });
    // SAFETY: the stack is new.
    unsafe { run_main(top) }
}

/// Has the program tell a runner how it ends.
pub fn report() {
    REPORTING.set(true);
}

/// # Safety
/// `top` must be the aligned end of a stack that is in no other use.
pub unsafe fn run_main(top: usize) -> ! {
    // SAFETY: nothing returns here, so `main` may have any convention that takes no arguments and
    // leaves its result in rax.
    unsafe {
        asm!(
            "mov rsp, {top}", "xor ebp, ebp", "call {main}", "mov rdi, rax", "call {finish}",
            top = in(reg) top, main = sym main, finish = sym finish,
            options(noreturn),
        )
    }
}

/// # Safety
/// `environment` must be a null-terminated array of C strings.
unsafe fn has_entry(environment: *const *const u8, start: &[u8]) -> bool {
    // SAFETY: the walk stops at the null, and each comparison at the string's end at the latest.
    unsafe {
        let entries = (0..).map(|index| *environment.add(index));
        entries
            .take_while(|entry| !entry.is_null())
            .any(|entry| (start.iter().enumerate()).all(|(index, &byte)| *entry.add(index) == byte))
    }
}

/// Maps a stack and watches for its overflow, and gives its top.
fn make_stack(wanted: usize) -> usize {
    let (guard, top) = map_stack(wanted);
    GUARD.set(guard);
    let bottom = guard + GUARD_SIZE;
    system::prefer_huge_pages(bottom, (top - bottom).saturating_sub(SHALLOW));
    // SAFETY: the signal stack is in the new mapping, above the stack.
    unsafe { system::on_fault(fault, top, SIGNAL_STACK_SIZE) };
    top
}

/// Maps a guard, the stack and the signal stack, in rising order, and gives the start of the guard
/// and the top of the stack.
pub fn map_stack(wanted: usize) -> (usize, usize) {
    // Under a tight limit on address space, a smaller stack is better than none.
    let (guard, size) = (0..8)
        .map(|halvings| wanted >> halvings)
        .find_map(|size| {
            Some((
                system::reserve(GUARD_SIZE + size + SIGNAL_STACK_SIZE)?,
                size,
            ))
        })
        .unwrap_or_else(|| fail("out of memory"));
    // SAFETY: the guard is in the new mapping, below the stack.
    unsafe { system::protect(guard, GUARD_SIZE, Access::None) };
    (guard, guard + GUARD_SIZE + size)
}

extern "C" fn fault(signal: i32, fault: &Fault) -> ! {
    let signal = signal as usize;
    if signal != system::SIGSEGV {
        if let Some(code) = traps::at(fault.address) {
            trap(code);
        }
    } else if fault.address.wrapping_sub(GUARD.get()) < GUARD_SIZE {
        stack_overflow();
    }
    output::flush();
    system::die_of(signal)
}

extern "C" fn finish(value: i64) -> ! {
    output::flush_or_fail();
    if REPORTING.get() {
        output::last_words(format_args!("returned {value}\n"));
    }
    resident::leave();
    system::exit(value as u8)
}

pub fn fail(reason: impl Display) -> ! {
    output::flush();
    output::last_words(format_args!("runtime error: {reason}\n"));
    resident::leave();
    system::die_of(system::SIGABRT)
}

#[unsafe(export_name = "tribunal.rt.stack_overflow")]
extern "C" fn stack_overflow() -> ! {
    fail("stack overflow")
}

/// Exports a trap that may be called with the stack unaligned, as a function without a frame does.
macro_rules! trap_entry {
    ($name:ident $symbol:literal $trap:ident) => {
        #[unsafe(naked)]
        #[unsafe(export_name = $symbol)]
        extern "C" fn $name() -> ! {
            naked_asm!("push rbp", "mov rbp, rsp", "and rsp, -16", "call {}", "ud2", sym $trap)
        }
    };
}

trap_entry!(division_entry "tribunal.rt.division_by_zero" division_by_zero);
trap_entry!(unreachable_entry "tribunal.rt.unreachable" unreachable);
trap_entry!(coded_entry "tribunal.rt.trap" trap);

/// The codes are Cranelift's.
extern "C" fn trap(code: u8) -> ! {
    match code {
        1 => unreachable(),
        251 => fail("trap stk_ovf"),
        252 => fail("trap int_ovf"),
        253 => fail("trap heap_oob"),
        254 => division_by_zero(),
        255 => fail("trap bad_toint"),
        _ => fail(format_args!("trap user{code}")),
    }
}

extern "C" fn division_by_zero() -> ! {
    fail("division by zero")
}

extern "C" fn unreachable() -> ! {
    fail("unreachable code")
}
