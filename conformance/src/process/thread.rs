//! Watches a thread of this process, and stops one that will not stop.

use std::fs;

use rustix::process::Pid;

use super::meter::Usage;

/// A thread of this process, if the system says which.
pub(crate) struct Thread(Option<Pid>);

impl Thread {
    pub(crate) fn current() -> Self {
        let link = fs::read_link("/proc/thread-self").ok();
        let id = link.and_then(|link| link.file_name()?.to_str()?.parse().ok());
        Self(id.and_then(Pid::from_raw))
    }

    pub(crate) fn usage(&self) -> Usage {
        self.0.map(Usage::of_thread).unwrap_or_default()
    }

    /// Has it run where the calling thread may.
    pub(crate) fn bring_along(&self) {
        #[cfg(target_os = "linux")]
        self.0.into_iter().for_each(super::affinity::bring_along);
    }

    /// Puts it to sleep for good where that is safe, and otherwise leaves it only the processor
    /// time that nobody else wants.
    pub(crate) fn abandon(&self) {
        const LOWEST_PRIORITY: i32 = 19;
        let Some(id) = self.0 else { return };
        #[cfg(all(
            target_os = "linux",
            target_arch = "x86_64",
            not(target_feature = "crt-static")
        ))]
        freezer::freeze(id);
        _ = rustix::process::setpriority_process(Some(id), LOWEST_PRIORITY);
    }
}

/// The memory that this process holds, or 0 if the system does not say.
pub(crate) fn resident_bytes() -> u64 {
    let text = fs::read_to_string("/proc/self/statm").unwrap_or_default();
    let pages = text.split(' ').nth(1).and_then(|pages| pages.parse().ok());
    pages.unwrap_or(0) * rustix::param::page_size() as u64
}

/// Freezes a thread inside a signal handler. It is caught in this program's own code and never in
/// the C library's, where it might hold a lock that every thread needs.
#[cfg(all(
    target_os = "linux",
    target_arch = "x86_64",
    not(target_feature = "crt-static")
))]
#[expect(unsafe_code, reason = "only a signal handler can stop another thread")]
mod freezer {
    use std::ffi::{c_int, c_void};
    use std::sync::atomic::{AtomicI32, Ordering};
    use std::time::Duration;
    use std::{mem, ptr, thread};

    use rustix::process::{Pid, getpid};

    const ATTEMPTS: usize = 200;

    static LAST_FROZEN: AtomicI32 = AtomicI32::new(0);

    // The linker defines these as the bounds of the program's code.
    unsafe extern "C" {
        static __executable_start: u8;
        static etext: u8;
    }

    pub(super) fn freeze(thread: Pid) {
        let signal = libc::SIGRTMAX() - 1;
        let handler: extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void) = sleep_if_safe;
        // SAFETY: zeros are a valid `sigaction`, and the handler has the type that `SA_SIGINFO` asks for.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = handler as usize;
            action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
            libc::sigaction(signal, &action, ptr::null_mut());
        }
        let (process, thread) = (
            getpid().as_raw_nonzero().get(),
            thread.as_raw_nonzero().get(),
        );
        for _ in (0..ATTEMPTS).take_while(|_| LAST_FROZEN.load(Ordering::SeqCst) != thread) {
            // SAFETY: the call takes only numbers, and the signal has a handler.
            unsafe { libc::syscall(libc::SYS_tgkill, process, thread, signal) };
            thread::sleep(Duration::from_micros(200));
        }
    }

    extern "C" fn sleep_if_safe(_: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
        // SAFETY: with `SA_SIGINFO` the kernel passes the interrupted thread's context.
        let registers = unsafe { &(*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs };
        let own_code = (&raw const __executable_start).addr()..(&raw const etext).addr();
        if own_code.contains(&(registers[libc::REG_RIP as usize] as usize)) {
            // SAFETY: the call takes nothing and cannot fail.
            let thread = unsafe { libc::syscall(libc::SYS_gettid) };
            LAST_FROZEN.store(thread as i32, Ordering::SeqCst);
            loop {
                rustix::event::pause();
            }
        }
    }
}
