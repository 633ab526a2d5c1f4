//! A process between Tribunal and a user's command, which ends all that the command starts.
//!
//! A process group is not enough. `timeout` and `setsid` leave it, and nobody is left to signal it
//! once Tribunal has been killed. A subreaper inherits every orphan below it, so it misses none.
//!
//! All of this runs between `fork` and `exec`, and so neither allocates nor locks.

#![expect(
    unsafe_code,
    reason = "the standard library cannot fork or wait for a signal"
)]

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::{io, ptr};

use rustix::fs::{Mode, OFlags, RawDir, open, openat};
use rustix::process::{self, DumpableBehavior, Pid, Signal, WaitOptions, WaitStatus};

use super::lifetime::die_with;
use super::stat::Stat;

/// Asks a subreaper to kill all below it, and to end.
pub(super) const END: Signal = Signal::TERM;

/// Makes the child of `command` a subreaper, whose own child runs the command in a new process
/// group. The subreaper ends as that one does, once nothing else is left.
pub(super) fn interpose(command: &mut Command) {
    let tribunal = process::getpid();
    let split = move || {
        set_blocked_signals(libc::sigfillset);
        die_with(tribunal, END)?;
        let subreaper = process::getpid();
        // An emulator may refuse, and the process group is then all that can be ended.
        _ = process::set_child_subreaper(Some(subreaper));
        // SAFETY: this process has one thread, and both sides go on to system calls alone.
        match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                process::setpgid(None, None)?;
                set_blocked_signals(libc::sigemptyset);
                die_with(subreaper, Signal::KILL)
            }
            child => watch(Pid::from_raw(child).ok_or(io::ErrorKind::InvalidData)?),
        }
    };
    // SAFETY: the closure makes system calls only.
    unsafe { command.pre_exec(split) };
}

/// Sets the signal mask to what `fill` makes, and gives that.
fn set_blocked_signals(fill: unsafe extern "C" fn(*mut libc::sigset_t) -> i32) -> libc::sigset_t {
    let mut signals = MaybeUninit::zeroed();
    // SAFETY: `fill` initialises the set.
    unsafe {
        fill(signals.as_mut_ptr());
        libc::sigprocmask(libc::SIG_SETMASK, signals.as_ptr(), ptr::null_mut());
        signals.assume_init()
    }
}

fn watch(command: Pid) -> ! {
    // Under another name, it survives a `killall -9 tribunal` and still does its job.
    _ = rustix::thread::set_name(c"subreaper");
    close_files();
    let signals = set_blocked_signals(libc::sigfillset);
    let mut status = None;
    while status.is_none() {
        // SAFETY: the set is initialised, and no details are asked for.
        if unsafe { libc::sigwaitinfo(&signals, ptr::null_mut()) } == END.as_raw() {
            break;
        }
        while let Ok(Some((child, ended))) = process::wait(WaitOptions::NOHANG) {
            status = status.or((child == command).then_some(ended));
        }
    }
    // No process can take the number of a group that still has a member.
    _ = process::kill_process_group(command, Signal::KILL);
    // Each death hands this process the next generation.
    while let Ok(ended) = process::wait(WaitOptions::NOHANG) {
        if ended.is_none() && (!kill_children() || process::wait(WaitOptions::empty()).is_err()) {
            break;
        }
    }
    end_as(status)
}

/// A pipe or a lock of Tribunal's that stayed open here would not be released.
fn close_files() {
    // SAFETY: nothing that owned a descriptor runs in this process again.
    unsafe {
        if libc::syscall(libc::SYS_close_range, 0, u32::MAX, 0) != 0 {
            let limit = process::getrlimit(process::Resource::Nofile).current;
            for file in 0..limit.unwrap_or(u64::MAX).min(1 << 16) {
                libc::close(file as i32);
            }
        }
    }
}

/// Whether there was any child that could be killed.
fn kill_children() -> bool {
    let Ok(folder) = open(c"/proc", OFlags::DIRECTORY, Mode::empty()) else {
        return false;
    };
    let mut buffer = [MaybeUninit::uninit(); 4096];
    let mut entries = RawDir::new(&folder, &mut buffer);
    let (this, mut has_killed) = (process::getpid().as_raw_nonzero().get(), false);
    while let Some(Ok(entry)) = entries.next() {
        let child = stat(&folder, entry.file_name()).filter(|stat| stat.parent == this);
        if let Some(child) = child.and_then(|stat| Pid::from_raw(stat.id)) {
            has_killed |= process::kill_process(child, Signal::KILL).is_ok();
        }
    }
    has_killed
}

fn stat(proc: impl AsFd, name: &CStr) -> Option<Stat> {
    let folder = openat(proc, name, OFlags::DIRECTORY, Mode::empty()).ok()?;
    let file = openat(folder, c"stat", OFlags::RDONLY, Mode::empty()).ok()?;
    let mut bytes = [0; 1024];
    let length = rustix::io::read(file, &mut bytes).ok()?;
    Stat::parse(&bytes[..length])
}

fn end_as(status: Option<WaitStatus>) -> ! {
    let signal = status.map_or(Some(libc::SIGKILL), WaitStatus::terminating_signal);
    _ = process::set_dumpable_behavior(DumpableBehavior::NotDumpable);
    // SAFETY: the calls take only numbers.
    unsafe {
        if let Some(signal) = signal {
            libc::signal(signal, libc::SIG_DFL);
            libc::kill(libc::getpid(), signal);
            set_blocked_signals(libc::sigemptyset);
        }
        libc::_exit(status.and_then(WaitStatus::exit_status).unwrap_or(1))
    }
}
