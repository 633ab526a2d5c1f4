//! A process that runs one program after another, since starting one costs more than most do.
//!
//! The resident is this runtime alone, linked far from where programs lie. It puts each program
//! where the kernel would have, and calls `guest` in that program's own copy of the runtime. A fault
//! ends the resident, and the runner then starts the program by itself.

use core::arch::naked_asm;

use crate::system::{self, Access};
use crate::{Global, heap, process};

/// Where a program's code starts, and how far its segments may reach.
const PROGRAM: usize = 0x40_1000;
const PROGRAM_SIZE: usize = 1 << 25;
const STACK_SIZE: usize = 1 << 23;

/// In the resident, the top of the stack that programs get.
static STACK: Global<usize> = Global::new(0);
/// In the resident, where the last program's pages end.
static UNUSED: Global<usize> = Global::new(0);
/// In a guest, the resident's code and stack to go on with at its end.
static HOST: Global<Option<(usize, usize)>> = Global::new(None);

#[unsafe(naked)]
#[unsafe(export_name = "tribunal.rt.resident")]
extern "C" fn entry() -> ! {
    naked_asm!("xor ebp, ebp", "call {}", sym start)
}

extern "C" fn start() -> ! {
    system::become_disposable();
    STACK.set(process::map_stack(STACK_SIZE).1);
    if !system::reserve_at(PROGRAM, PROGRAM_SIZE) {
        system::exit(1);
    }
    serve()
}

/// A request is a guest's entry, the ends of its code, constants and variables, and the first two.
/// Each segment starts on the page after the one before.
extern "C" fn serve() -> ! {
    let mut header = [0_usize; 4];
    // SAFETY: the header is that large.
    unsafe { read(header.as_mut_ptr().addr(), size_of_val(&header)) };
    let [guest, text_end, constants_end, end] = header;
    let [constants, variables, unused] = [text_end, constants_end, end].map(system::next_page);
    if unused > PROGRAM + PROGRAM_SIZE {
        system::exit(1);
    }
    // SAFETY: the range is the mapping for programs, and the last program has ended.
    unsafe {
        system::protect(PROGRAM, unused - PROGRAM, Access::Write);
        read(PROGRAM, text_end - PROGRAM);
        read(constants, constants_end - constants);
        (variables as *mut u8).write_bytes(0, end - variables);
        system::protect(PROGRAM, constants - PROGRAM, Access::Execute);
        system::protect(constants, variables - constants, Access::Read);
        if let surplus @ 1.. = UNUSED.replace(unused).saturating_sub(unused) {
            system::protect(unused, surplus, Access::None);
        }
        let guest: extern "C" fn(usize, usize) -> ! = core::mem::transmute(guest);
        guest(serve as *const () as usize, STACK.get())
    }
}

/// # Safety
/// The range must be writable, and in no other use.
unsafe fn read(address: usize, size: usize) {
    // SAFETY: as the caller promises.
    if !unsafe { system::read_exact(system::STDIN, address, size) } {
        system::exit(0);
    }
}

#[unsafe(export_name = "tribunal.rt.guest")]
extern "C" fn guest(host: usize, stack: usize) -> ! {
    HOST.set(Some((host, stack)));
    process::report();
    // SAFETY: the resident has mapped that stack, and has no more use for what is on it.
    unsafe { process::run_main(stack) }
}

/// Goes back to the resident, if this is a guest that leaves no memory behind.
pub fn leave() {
    if let Some((host, stack)) = HOST.get()
        && heap::release()
    {
        // SAFETY: the program has ended, so its stack is free.
        unsafe {
            core::arch::asm!("mov rsp, {}", "call {}", in(reg) stack, in(reg) host, options(noreturn))
        }
    }
}
