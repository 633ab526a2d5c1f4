//! A forked copy of this process that answers requests, and whose death harms nobody.
//!
//! A fork is dear and a request is cheap, so each thread keeps its worker. The worker has the
//! services that existed when it was forked, and is forked again when a new one is asked for.

use std::any::TypeId;
use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, PipeReader, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, Resource, Rlimit, WaitOptions};

use super::meter::Usage;
use super::{Companion, Meter, Signal};
use crate::JudgeError;

/// What a program's main thread usually has, so that an overflow here repeats elsewhere.
const STACK_BYTES: usize = 8 << 20;

/// A worker that has taken this much more memory while it was watched is not going to finish.
pub(crate) const RUNAWAY_BYTES: u64 = 4 << 30;

const MOST_SERVICES: usize = 64;
const MOST_STDERR_BYTES: usize = 16 << 10;

/// Another thread may hold a lock at the moment of the fork, and the worker then never starts.
const START_TIME: Duration = Duration::from_millis(500);
const START_ATTEMPTS: usize = 20;

/// Tells one service from another: its types, its code, and the object that it works on.
pub(crate) type ServiceId = (TypeId, usize, usize);

/// Turns a request into its answer.
pub(crate) type Service = Box<dyn Fn(&[u8]) -> Vec<u8> + Send + Sync>;

/// Why a worker gave no answer.
pub(crate) enum Death {
    /// It ended, of this signal if of any, having written this to standard error.
    Ended(Option<Signal>, String),
    OutOfTime,
    OutOfMemory,
}

#[derive(Default)]
struct Services {
    known: Vec<(ServiceId, Service)>,
    worker: Option<Worker>,
}

thread_local! {
    static SERVICES: RefCell<Services> = RefCell::default();
}

/// Has this thread's worker answer `request`, in at most `limit` of its own time.
pub(crate) fn request(
    id: ServiceId,
    service: impl FnOnce() -> Service,
    request: &[u8],
    limit: Duration,
) -> Result<Result<Vec<u8>, Death>, JudgeError> {
    let answer = SERVICES.with_borrow_mut(|services| {
        let index = services.index(id, service);
        match services.ask(index, request, limit)? {
            // An earlier request, or somebody outside, may be what killed it.
            Err(Death::Ended(..)) => services.ask(index, request, limit),
            answer => Ok(answer),
        }
    });
    answer.map_err(JudgeError::system("run a compiler in a worker process"))
}

impl Services {
    fn index(&mut self, id: ServiceId, service: impl FnOnce() -> Service) -> usize {
        let index = self.known.iter().position(|(known, _)| *known == id);
        index.unwrap_or_else(|| {
            self.worker = None;
            if self.known.len() == MOST_SERVICES {
                self.known.clear();
            }
            self.known.push((id, service()));
            self.known.len() - 1
        })
    }

    fn ask(
        &mut self,
        index: usize,
        request: &[u8],
        limit: Duration,
    ) -> io::Result<Result<Vec<u8>, Death>> {
        let mut worker = match self.worker.take() {
            Some(worker) => worker,
            None => Worker::start(&self.known)?,
        };
        worker.thread.bring_along();
        // If it has died, waiting for the answer tells how.
        _ = send(&worker.socket, index, request);
        let answer = worker.answer(limit)?;
        self.worker = answer.is_ok().then_some(worker);
        Ok(answer)
    }
}

struct Worker {
    pid: Pid,
    /// The thread that answers.
    thread: Companion,
    socket: UnixStream,
    stderr: PipeReader,
    is_reaped: bool,
}

impl Worker {
    fn start(services: &[(ServiceId, Service)]) -> io::Result<Self> {
        for _ in 0..START_ATTEMPTS {
            let mut worker = Self::fork(services)?;
            if let Ok(greeting) = worker.answer(START_TIME)? {
                let thread = greeting.first_chunk().copied().map(i32::from_ne_bytes);
                worker.thread =
                    Companion::new(thread.and_then(Pid::from_raw).unwrap_or(worker.pid));
                return Ok(worker);
            }
        }
        Err(io::Error::other("it does not start"))
    }

    #[expect(unsafe_code, reason = "the standard library cannot fork")]
    fn fork(services: &[(ServiceId, Service)]) -> io::Result<Self> {
        let ((socket, theirs), (stderr, their_stderr)) = (UnixStream::pair()?, io::pipe()?);
        let parent = rustix::process::getpid();
        super::lifetime::keep_exit_statuses();
        // SAFETY: the child has a copy of this thread alone, and never returns into its frames. At
        // worst it waits for a lock that another thread held, and is killed for that.
        match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            0 => {
                let work = || {
                    detach(parent, theirs.as_raw_fd(), their_stderr.as_raw_fd());
                    serve(services, &theirs)
                };
                let status = panic::catch_unwind(AssertUnwindSafe(work)).map_or(1, |_| 0);
                // SAFETY: it ends the process, without the parent's exit handlers.
                unsafe { libc::_exit(status) }
            }
            pid => {
                let pid = Pid::from_raw(pid).expect("a child's number is positive");
                Ok(Self {
                    pid,
                    thread: Companion::new(pid),
                    socket,
                    stderr,
                    is_reaped: false,
                })
            }
        }
    }

    fn answer(&mut self, limit: Duration) -> io::Result<Result<Vec<u8>, Death>> {
        let mut meter = Meter::resuming(limit);
        let mut next_sample = Instant::now() + meter.interval();
        let (mut words, mut memory_at_first) = (Vec::new(), None);
        loop {
            let [has_answered, has_written] = self.poll(next_sample)?;
            if crate::is_interrupted() {
                return Err(io::ErrorKind::Interrupted.into());
            }
            if has_written && self.read_stderr(&mut words)? && has_answered {
                continue;
            }
            if has_answered {
                return Ok(match receive(&self.socket) {
                    Ok((_, answer)) => Ok(answer),
                    Err(_) => {
                        let signal = self.end();
                        while self.poll(Instant::now())?[1] && self.read_stderr(&mut words)? {}
                        Err(Death::Ended(signal, String::from_utf8_lossy(&words).into()))
                    }
                });
            }
            if Instant::now() >= next_sample {
                let memory = self.resident_bytes();
                if memory > *memory_at_first.get_or_insert(memory) + RUNAWAY_BYTES {
                    return Ok(Err(Death::OutOfMemory));
                } else if meter.is_spent(self.usage()) {
                    return Ok(Err(Death::OutOfTime));
                }
                next_sample = Instant::now() + meter.interval();
            }
        }
    }

    /// Whether the socket and standard error can be read, by `deadline` at the latest.
    fn poll(&self, deadline: Instant) -> io::Result<[bool; 2]> {
        let mut polled = [
            PollFd::new(&self.socket, PollFlags::IN),
            PollFd::new(&self.stderr, PollFlags::IN),
        ];
        let timeout = deadline.saturating_duration_since(Instant::now());
        let timeout = Timespec::try_from(timeout).map_err(io::Error::other)?;
        rustix::io::retry_on_intr(|| poll(&mut polled, Some(&timeout)))?;
        Ok(polled.map(|fd| !fd.revents().is_empty()))
    }

    /// Keeps the start of what is waiting in standard error, and says whether anything was.
    fn read_stderr(&mut self, words: &mut Vec<u8>) -> io::Result<bool> {
        let mut buffer = [0; 4096];
        let count = self.stderr.read(&mut buffer)?;
        words.extend(&buffer[..count]);
        words.truncate(MOST_STDERR_BYTES);
        Ok(count > 0)
    }

    fn usage(&self) -> Usage {
        Usage::of_process(self.pid)
    }

    /// The memory that it holds, or 0 if the system does not say.
    fn resident_bytes(&self) -> u64 {
        let path = format!("/proc/{}/statm", self.pid.as_raw_nonzero());
        let text = fs::read_to_string(path).unwrap_or_default();
        let pages = text.split(' ').nth(1).and_then(|pages| pages.parse().ok());
        pages.unwrap_or(0) * rustix::param::page_size() as u64
    }

    /// Kills what is left of it, and gives the signal that it died of.
    fn end(&mut self) -> Option<Signal> {
        if std::mem::replace(&mut self.is_reaped, true) {
            return None;
        }
        _ = rustix::process::kill_process(self.pid, rustix::process::Signal::KILL);
        let wait = || rustix::process::waitpid(Some(self.pid), WaitOptions::empty());
        let (_, status) = rustix::io::retry_on_intr(wait).ok()??;
        status.terminating_signal().map(Signal)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.end();
    }
}

/// Lets go of the parent's terminal, signal handlers and files, and asks to die with it. A pipe or
/// a lock that stayed open here would never be released.
#[expect(unsafe_code, reason = "the descriptors' owners are in other threads")]
fn detach(parent: Pid, socket: RawFd, stderr: RawFd) {
    let nothing = Rlimit {
        current: Some(0),
        maximum: Some(0),
    };
    _ = rustix::process::setrlimit(Resource::Core, nothing);
    _ = rustix::process::setpgid(None, None);
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL)).ok();
    let null = File::options().read(true).write(true).open("/dev/null");
    let null = null.map_or(stderr, std::os::fd::IntoRawFd::into_raw_fd);
    let listed = fs::read_dir("/dev/fd").map(|entries| {
        let names = entries.flatten().map(|entry| entry.file_name());
        names
            .filter_map(|name| name.to_str()?.parse().ok())
            .collect()
    });
    let open: Vec<RawFd> = listed.unwrap_or_else(|_| (0..1024).collect());
    // SAFETY: the calls take only numbers, and nothing that owned a descriptor runs here again.
    unsafe {
        if rustix::process::getppid() != Some(parent) {
            libc::_exit(0);
        }
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGQUIT, libc::SIGHUP] {
            libc::signal(signal, libc::SIG_DFL);
        }
        for (from, to) in [(null, 0), (null, 1), (stderr, 2)] {
            libc::dup2(from, to);
        }
        for file in open.into_iter().filter(|&it| it > 2 && it != socket) {
            libc::close(file);
        }
    }
}

fn serve(services: &[(ServiceId, Service)], socket: &UnixStream) -> io::Result<()> {
    // The parent's pools have no threads here, and a parallel compiler needs one that has.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
    let pool = pool
        .stack_size(STACK_BYTES)
        .build()
        .map_err(io::Error::other)?;
    let (done, awaited) = std::sync::mpsc::channel();
    pool.in_place_scope(|scope| {
        scope.spawn(move |_| {
            let answer_all = || -> io::Result<()> {
                send(socket, 0, &thread_id().to_ne_bytes())?;
                loop {
                    let (index, request) = receive(socket)?;
                    send(socket, index, &services[index].1(&request))?;
                }
            };
            _ = done.send(answer_all());
        });
        // Waiting in the scope itself would have this thread take up the parent's pending jobs.
        awaited.recv().map_err(io::Error::other)?
    })
}

/// The system's number for the calling thread, or 0.
fn thread_id() -> i32 {
    cfg_select! {
        target_os = "linux" => { rustix::thread::gettid().as_raw_nonzero().get() }
        _ => { 0 }
    }
}

fn send(mut socket: &UnixStream, index: usize, bytes: &[u8]) -> io::Result<()> {
    let header = [index, bytes.len()].map(usize::to_ne_bytes);
    socket.write_all(&[header.as_flattened(), bytes].concat())
}

/// The other side sends nothing more until it has an answer, so this can read beyond the header.
fn receive(socket: &UnixStream) -> io::Result<(usize, Vec<u8>)> {
    let mut socket = io::BufReader::with_capacity(32 << 10, socket);
    let mut header = [[0; size_of::<usize>()]; 2];
    socket.read_exact(header.as_flattened_mut())?;
    let [index, length] = header.map(usize::from_ne_bytes);
    let mut bytes = vec![0; length];
    socket.read_exact(&mut bytes)?;
    Ok((index, bytes))
}
