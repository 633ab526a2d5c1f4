//! Ends in good order on Ctrl-C, with no child or temporary file left behind.

use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{fs, process, thread};

use rustix::process::{Resource, Rlimit};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::Failure;

static RECEIVED: AtomicI32 = AtomicI32::new(0);
static IS_GRACEFUL: AtomicBool = AtomicBool::new(false);
static DEATH: Mutex<()> = Mutex::new(());

/// Starts the thread that answers signals.
pub(crate) fn watch() -> Result<(), Failure> {
    let hangup = Some(SIGHUP).filter(|&signal| !is_ignored(signal));
    let mut signals = Signals::new(
        [SIGINT, SIGTERM, SIGQUIT, SIGXFSZ]
            .into_iter()
            .chain(hangup),
    )?;
    thread::Builder::new().spawn(move || {
        // A file that outgrows its limit is reported by the write that fails.
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            RECEIVED.store(signal, Ordering::SeqCst);
            tribunal_conformance::interrupt();
            if !IS_GRACEFUL.swap(false, Ordering::SeqCst) {
                die_of(signal);
            }
        }
    })?;
    Ok(())
}

/// Lets the command outlive the first signal, which then only interrupts its trials.
pub(crate) fn finish_gracefully() {
    IS_GRACEFUL.store(true, Ordering::SeqCst);
}

/// No signal ends the process while this is held.
pub(crate) fn postpone() -> MutexGuard<'static, ()> {
    DEATH.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn die_if_signalled() {
    match RECEIVED.load(Ordering::SeqCst) {
        0 => {}
        signal => die_of(signal),
    }
}

/// Ends the process so that its parent sees `signal` as the cause, and dumps no core.
pub(crate) fn die_of(signal: i32) -> ! {
    tribunal_conformance::interrupt();
    let _postponed = postpone();
    let nothing = Rlimit {
        current: Some(0),
        maximum: Some(0),
    };
    _ = rustix::process::setrlimit(Resource::Core, nothing);
    _ = signal_hook::low_level::emulate_default_handler(signal);
    process::exit(128 + signal)
}

/// Whether the process was started with `signal` ignored, as `nohup` starts it.
fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}
