//! Runs a child to its end or its limit, and collects what it prints, all on the calling thread.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::process::ExitStatusExt;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::process::{WaitId, WaitIdOptions, waitid};

use super::meter::Usage;
use super::{Child, Meter, Signal};
use crate::JudgeError;

/// The bytes of standard error that are kept from its start, and as many from its end.
const STDERR_BYTES: usize = 16 << 10;

/// How often to ask whether a child has ended, where the kernel cannot be asked to say so.
const BLIND_INTERVAL: Duration = Duration::from_millis(1);

/// What a child may use.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub(crate) time: Duration,
    pub(crate) output: usize,
}

/// Whose time counts against a child.
#[derive(Clone, Copy)]
pub(crate) enum Reach {
    Process,
    Group,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Code(u8),
    Signal(Signal),
    OutOfTime,
    TooMuchOutput,
}

pub(crate) struct Capture {
    pub(crate) exit: Exit,
    pub(crate) stdout: Vec<u8>,
    pub(crate) stderr: String,
}

impl Capture {
    /// The signal from outside that ended the child, or that a shell says ended its own.
    pub(crate) fn killer(&self) -> Option<Signal> {
        let signal = match self.exit {
            Exit::Signal(signal) => Some(signal),
            Exit::Code(code) => {
                Signal::from_exit_code(code).filter(|it| it.is_named_in(&self.stderr))
            }
            Exit::OutOfTime | Exit::TooMuchOutput => None,
        };
        signal.filter(|signal| signal.is_from_outside())
    }
}

/// Starts a child and waits for it. One that is killed from outside gets a second chance, since its
/// death says nothing about its code.
pub(crate) fn supervise(
    mut start: impl FnMut() -> Result<Child, JudgeError>,
    budget: Budget,
    reach: Reach,
) -> Result<Capture, JudgeError> {
    let capture = wait(start()?, budget, reach)?;
    match capture.killer() {
        Some(_) => wait(start()?, budget, reach),
        None => Ok(capture),
    }
}

/// Waits for a child, and reads whichever of its outputs are pipes.
pub(crate) fn wait(mut child: Child, budget: Budget, reach: Reach) -> Result<Capture, JudgeError> {
    let mut stdout = Stream::new(child.process.stdout.take());
    let mut stderr = Stream::new(child.process.stderr.take());
    let watched = watch(&child, &mut stdout, &mut stderr, budget, reach);
    let exit = watched.and_then(|cut_short| {
        let status = child.end()?;
        Ok(cut_short.unwrap_or(match status.signal() {
            Some(signal) => Exit::Signal(Signal(signal)),
            None => Exit::Code(status.code().unwrap_or_default() as u8),
        }))
    });
    if crate::is_interrupted() {
        return Err(JudgeError::Interrupted);
    }
    if child.deadline.is_some_and(|it| Instant::now() >= it) {
        return Err(JudgeError::Deadline);
    }
    stdout.bytes.truncate(budget.output);
    Ok(Capture {
        exit: exit.map_err(JudgeError::system("wait for a child process"))?,
        stdout: stdout.bytes,
        stderr: String::from_utf8_lossy(&stderr.bytes).into_owned(),
    })
}

/// Returns when the child has ended, or with the limit that it has passed.
fn watch(
    child: &Child,
    stdout: &mut Stream,
    stderr: &mut Stream,
    budget: Budget,
    reach: Reach,
) -> io::Result<Option<Exit>> {
    let notice = notice_of_end(child);
    let mut meter = Meter::new(budget.time);
    let mut next_sample = Instant::now() + meter.interval();
    // A group's usage takes a walk through all of `/proc`, and most commands end long before their limit.
    let (began, unmetered) = (Instant::now(), budget.time / 8);
    let mut has_ended = false;
    loop {
        // Once it has ended, all that it wrote is in the pipes. A stray process may hold them open.
        let timeout = match notice {
            _ if has_ended => Duration::ZERO,
            Some(_) => next_sample.saturating_duration_since(Instant::now()),
            None => BLIND_INTERVAL,
        };
        let [out, err, ended] = ready([&stdout.pipe, &stderr.pipe, &notice], timeout)?;
        if has_ended && !out && !err {
            return Ok(None);
        }
        if out && stdout.read()? > budget.output {
            return Ok(Some(Exit::TooMuchOutput));
        }
        if err && stderr.read()? > 2 * STDERR_BYTES {
            let end = stderr.bytes.len() - STDERR_BYTES;
            stderr.bytes.drain(STDERR_BYTES..end);
        }
        has_ended = ended || notice.is_none() && is_zombie(child)?;
        if Instant::now() >= next_sample {
            let usage = || match reach {
                Reach::Process => Usage::of_process(child.pid()),
                Reach::Group => Usage::of_group(child.pid()),
            };
            let is_spent = began.elapsed() >= unmetered && meter.is_spent(usage());
            if is_spent || child.deadline.is_some_and(|it| next_sample >= it) {
                return Ok((!has_ended).then_some(Exit::OutOfTime));
            }
            next_sample = Instant::now() + meter.interval();
        }
    }
}

/// Which of the descriptors that are open can be read, after at most `timeout`.
pub(super) fn ready(
    descriptors: [&Option<OwnedFd>; 3],
    timeout: Duration,
) -> io::Result<[bool; 3]> {
    let open = descriptors.into_iter().flatten();
    let mut polled: Vec<_> = open.map(|fd| PollFd::new(fd, PollFlags::IN)).collect();
    let timeout = Timespec::try_from(timeout).map_err(io::Error::other)?;
    rustix::io::retry_on_intr(|| poll(&mut polled, Some(&timeout)))?;
    let mut events = polled.iter().map(|fd| !fd.revents().is_empty());
    Ok(descriptors.map(|fd| fd.is_some() && events.next() == Some(true)))
}

/// A descriptor that becomes readable when the child ends.
fn notice_of_end(child: &Child) -> Option<OwnedFd> {
    cfg_select! {
        target_os = "linux" => {
            rustix::process::pidfd_open(child.pid(), rustix::process::PidfdFlags::empty()).ok()
        }
        _ => { None }
    }
}

fn is_zombie(child: &Child) -> io::Result<bool> {
    let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    Ok(waitid(WaitId::Pid(child.pid()), options)?.is_some())
}

/// One of a child's outputs.
pub(super) struct Stream {
    pub(super) pipe: Option<OwnedFd>,
    pub(super) bytes: Vec<u8>,
}

impl Stream {
    pub(super) fn new(pipe: Option<impl Into<OwnedFd>>) -> Self {
        let (pipe, bytes) = (pipe.map(Into::into), Vec::new());
        Self { pipe, bytes }
    }

    /// Takes what is waiting in the pipe, and gives the bytes held in all.
    pub(super) fn read(&mut self) -> io::Result<usize> {
        if let Some(pipe) = &self.pipe {
            self.bytes.reserve(1024);
            match rustix::io::read(pipe, rustix::buffer::spare_capacity(&mut self.bytes)) {
                Ok(0) => self.pipe = None,
                Ok(_) | Err(Errno::INTR) => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(self.bytes.len())
    }
}
