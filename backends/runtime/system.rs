//! The system calls of x86-64 Linux that the runtime makes.

use core::arch::asm;

pub const STDIN: usize = 0;
pub const STDOUT: usize = 1;
pub const STDERR: usize = 2;
pub const SIGILL: usize = 4;
pub const SIGABRT: usize = 6;
pub const SIGFPE: usize = 8;
const SIGKILL: usize = 9;
pub const SIGSEGV: usize = 11;

#[derive(Clone, Copy)]
enum Call {
    Read = 0,
    Write = 1,
    Poll = 7,
    Mmap = 9,
    Mprotect = 10,
    Munmap = 11,
    Sigaction = 13,
    Sigprocmask = 14,
    Ioctl = 16,
    Madvise = 28,
    Getpid = 39,
    Kill = 62,
    Sigaltstack = 131,
    Prctl = 157,
    ExitGroup = 231,
}

/// # Safety
/// Any memory that the call reads, writes or remaps must be fit for that.
unsafe fn call<const N: usize>(call: Call, given: [usize; N]) -> isize {
    let arg = |index: usize| given.get(index).copied().unwrap_or(0);
    let result;
    // SAFETY: this is the kernel's calling convention, and the caller vouches for the arguments.
    unsafe {
        asm!(
            "syscall",
            inlateout("rax") call as isize => result,
            in("rdi") arg(0), in("rsi") arg(1), in("rdx") arg(2),
            in("r10") arg(3), in("r8") arg(4), in("r9") arg(5),
            lateout("rcx") _, lateout("r11") _,
            options(nostack),
        );
    }
    result
}

/// Whether all of `bytes` could be written.
pub fn write_all(file: usize, mut bytes: &[u8]) -> bool {
    const EINTR: isize = -4;
    const EAGAIN: isize = -11;
    const POLLOUT: usize = 4;
    while !bytes.is_empty() {
        // SAFETY: the kernel only reads the slice.
        match unsafe { call(Call::Write, [file, bytes.as_ptr() as usize, bytes.len()]) } {
            written @ 1.. => bytes = &bytes[written as usize..],
            EINTR | EAGAIN => {
                let mut request = file | POLLOUT << 32;
                // SAFETY: `request` has the layout of one `pollfd`.
                unsafe { call(Call::Poll, [&raw mut request as usize, 1, usize::MAX]) };
            }
            _ => return false,
        }
    }
    true
}

/// Whether all of the range could be filled.
///
/// # Safety
/// It must be writable, and in no other use.
pub unsafe fn read_exact(file: usize, mut address: usize, size: usize) -> bool {
    let end = address + size;
    while address < end {
        // SAFETY: as the caller promises.
        match unsafe { call(Call::Read, [file, address, end - address]) } {
            count @ 1.. => address += count as usize,
            _ => return false,
        }
    }
    true
}

pub fn is_terminal(file: usize) -> bool {
    const TCGETS: usize = 0x5401;
    let mut settings = [0_u64; 8];
    // SAFETY: `settings` is larger than a `termios`.
    unsafe { call(Call::Ioctl, [file, TCGETS, &raw mut settings as usize]) == 0 }
}

/// The address of `size` zero bytes, which take no memory until they are touched.
pub fn reserve(size: usize) -> Option<usize> {
    const READ_WRITE: usize = 3;
    const PRIVATE_ANONYMOUS_NORESERVE: usize = 0x4022;
    let args = [
        0,
        size,
        READ_WRITE,
        PRIVATE_ANONYMOUS_NORESERVE,
        usize::MAX,
        0,
    ];
    // SAFETY: the kernel picks addresses that are not in use.
    usize::try_from(unsafe { call(Call::Mmap, args) }).ok()
}

/// Reserves that range, unless something is there already.
pub fn reserve_at(address: usize, size: usize) -> bool {
    const PRIVATE_ANONYMOUS_NORESERVE: usize = 0x4022;
    let args = [address, size, 0, PRIVATE_ANONYMOUS_NORESERVE, usize::MAX, 0];
    // SAFETY: the address is only a hint, which the kernel passes over if it is in use.
    unsafe { call(Call::Mmap, args) as usize == address }
}

/// # Safety
/// Nothing may use the range again.
pub unsafe fn release(address: usize, size: usize) {
    // SAFETY: as the caller promises.
    unsafe { call(Call::Munmap, [address, size]) };
}

pub fn next_page(address: usize) -> usize {
    address.next_multiple_of(1 << 12)
}

/// What may be done with memory. All but the first include reading.
pub enum Access {
    None = 0,
    Read = 1,
    Write = 3,
    Execute = 5,
}

/// # Safety
/// Nothing in the range may be in a use that `access` rules out.
pub unsafe fn protect(address: usize, size: usize, access: Access) {
    // SAFETY: as the caller promises.
    unsafe { call(Call::Mprotect, [address, size, access as usize]) };
}

pub fn prefer_huge_pages(address: usize, size: usize) {
    const MADV_HUGEPAGE: usize = 14;
    // SAFETY: the advice changes no contents.
    unsafe { call(Call::Madvise, [address, size, MADV_HUGEPAGE]) };
}

/// The part of a `siginfo_t` that a fault fills in.
#[repr(C)]
pub struct Fault {
    header: [u64; 2],
    pub address: usize,
}

/// Has the first segmentation fault, illegal instruction or arithmetic fault call `handler`, on a stack of its own.
///
/// # Safety
/// The stack must be writable and used for nothing else.
pub unsafe fn on_fault(handler: extern "C" fn(i32, &Fault) -> !, stack: usize, size: usize) {
    // SA_SIGINFO, SA_RESTORER (which x86-64 insists on) and SA_ONSTACK.
    const FLAGS: usize = 0x0c00_0004;
    let stack = [stack, 0, size];
    let action = [handler as usize, FLAGS, 0, 0];
    // SAFETY: the arrays have the layouts of a `stack_t` and the kernel's `sigaction`.
    unsafe {
        call(Call::Sigaltstack, [&raw const stack as usize, 0]);
        for signal in [SIGSEGV, SIGILL, SIGFPE] {
            call(Call::Sigaction, [signal, &raw const action as usize, 0, 8]);
        }
    }
    // A fault whose signal the parent left blocked would pass the handler by.
    unblock(1 << (SIGSEGV - 1) | 1 << (SIGILL - 1) | 1 << (SIGFPE - 1));
}

fn unblock(mask: u64) {
    const SIG_UNBLOCK: usize = 1;
    let args = [SIG_UNBLOCK, &raw const mask as usize, 0, 8];
    // SAFETY: the kernel only reads the mask.
    unsafe { call(Call::Sigprocmask, args) };
}

/// Asks to be killed when the parent ends, and to leave no core file.
pub fn become_disposable() {
    const PR_SET_PDEATHSIG: usize = 1;
    const PR_SET_DUMPABLE: usize = 4;
    // SAFETY: neither touches memory.
    unsafe {
        call(Call::Prctl, [PR_SET_PDEATHSIG, SIGKILL]);
        call(Call::Prctl, [PR_SET_DUMPABLE, 0]);
    }
    // No signal comes for a parent that has died already.
    if has_lost_its_reader(STDERR) {
        die_of(SIGKILL);
    }
}

fn has_lost_its_reader(pipe: usize) -> bool {
    const POLLERR: usize = 8;
    let mut request = pipe;
    // SAFETY: `request` has the layout of one `pollfd`.
    unsafe { call(Call::Poll, [&raw mut request as usize, 1, 0]) };
    (request >> 48) & POLLERR != 0
}

/// Dies of `signal`, even if the parent left it ignored or blocked.
pub fn die_of(signal: usize) -> ! {
    let default_action = [0_usize; 4];
    // SAFETY: the kernel only reads the action.
    unsafe {
        call(
            Call::Sigaction,
            [signal, &raw const default_action as usize, 0, 8],
        );
        unblock(1 << (signal - 1));
        call(Call::Kill, [call(Call::Getpid, []) as usize, signal]);
    }
    // The first process of a container is deaf to its own signals.
    exit(128 + signal as u8)
}

pub fn exit(status: u8) -> ! {
    loop {
        // SAFETY: it touches no memory.
        unsafe { call(Call::ExitGroup, [status.into()]) };
    }
}
