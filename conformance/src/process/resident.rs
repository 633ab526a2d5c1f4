//! A child that runs one program after another, where starting a process costs more than they do.

use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::supervise::{Stream, ready};
use super::{Budget, Child, Companion};

/// No report is longer, so whatever writes more is not the runtime.
const REPORT_BYTES: usize = 1 << 10;

/// A child that takes no request for this long is stuck.
const WRITE_TIME: Duration = Duration::from_secs(1);

pub(crate) struct Resident {
    _child: Child,
    companion: Companion,
    /// A socket, since writing to one that is closed raises no signal.
    requests: UnixStream,
    stdout: Stream,
    stderr: Stream,
}

/// What a program printed, and the line with which the runtime reported its end.
type Reply = (Vec<u8>, String);

impl Resident {
    /// `start` starts the child, with a command that its argument completes.
    pub(crate) fn spawn(
        start: impl FnOnce(&dyn Fn(&mut Command)) -> Option<Child>,
    ) -> Option<Self> {
        let (requests, theirs) = UnixStream::pair().ok()?;
        requests.set_write_timeout(Some(WRITE_TIME)).ok()?;
        let mut child = start(&|command| {
            // With no input, it ends at once.
            command.stdin(
                theirs
                    .try_clone()
                    .map_or(Stdio::null(), |it| OwnedFd::from(it).into()),
            );
            command.stdout(Stdio::piped()).stderr(Stdio::piped());
        })?;
        Some(Self {
            stdout: Stream::new(child.process.stdout.take()),
            stderr: Stream::new(child.process.stderr.take()),
            companion: Companion::new(child.pid()),
            _child: child,
            requests,
        })
    }

    /// Sends a request and waits for the reply. After an error the child is of no more use.
    ///
    /// The time is by the clock, so that running out of it proves nothing about the program.
    pub(crate) fn exchange(&mut self, request: &[u8], budget: Budget) -> io::Result<Reply> {
        self.companion.bring_along();
        let deadline = Instant::now() + budget.time;
        self.requests.write_all(request)?;
        loop {
            // The report comes last, so once it is here all the output is in the pipe.
            let has_ended = self.stderr.bytes.ends_with(b"\n");
            let left = deadline.saturating_duration_since(Instant::now());
            let timeout = if has_ended { Duration::ZERO } else { left };
            let [out, err, _] = ready([&self.stdout.pipe, &self.stderr.pipe, &None], timeout)?;
            if has_ended && !out {
                let report = String::from_utf8_lossy(&self.stderr.bytes).into_owned();
                self.stderr.bytes.clear();
                return Ok((std::mem::take(&mut self.stdout.bytes), report));
            }
            if out && self.stdout.read()? > budget.output
                || err && self.stderr.read()? > REPORT_BYTES
                || self.stderr.pipe.is_none()
                || left.is_zero()
            {
                return Err(io::Error::other("it gave no reply"));
            }
        }
    }
}
