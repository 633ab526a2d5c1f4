//! Runs a compiler in this process in such a way that its panic or hang is only a result.
//!
//! Each calling thread has a worker thread that it can walk away from.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use crate::process::{Meter, Thread, resident_bytes};
use crate::{Ending, JudgeError};

/// Only the pages that are touched cost anything.
const STACK_BYTES: usize = 64 << 20;

/// A compiler that has taken this much more memory while it was watched is not going to finish.
const RUNAWAY_BYTES: u64 = 4 << 30;

type Job = Box<dyn FnOnce() + Send>;

thread_local! {
    static WORKER: RefCell<Option<Worker>> = const { RefCell::new(None) };
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
    static LAST_PANIC: Cell<String> = const { Cell::new(String::new()) };
}

/// What a stage of compilation gives, or the ending that it brings the program to.
pub(crate) type Stage<T> = Result<T, Ending>;

struct Worker {
    jobs: Sender<Job>,
    thread: Thread,
}

impl Worker {
    fn start() -> Result<Self, JudgeError> {
        // A pool of its own keeps a parallel compiler from waiting on the threads that wait on it.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1);
        let pool = pool.stack_size(STACK_BYTES).build();
        let pool = pool.map_err(JudgeError::system("start a thread"))?;
        let (jobs, queue) = mpsc::channel::<Job>();
        let (identity, introduction) = mpsc::channel();
        pool.spawn(move || {
            _ = identity.send(Thread::current());
            queue.into_iter().for_each(|job| job());
        });
        let thread = introduction.recv();
        let thread = thread.map_err(JudgeError::system("start a thread"))?;
        Ok(Self { jobs, thread })
    }
}

/// Runs `compiler` for at most `limit` of its own time.
pub(crate) fn contain<T: Send + 'static>(
    limit: Duration,
    compiler: impl FnOnce() -> Stage<T> + Send + 'static,
) -> Result<Stage<T>, JudgeError> {
    let worker = WORKER.take().map_or_else(Worker::start, Ok)?;
    worker.thread.bring_along();
    let (answer, awaited) = mpsc::sync_channel(1);
    let job = move || _ = answer.send(catch(compiler).flatten());
    let sent = worker.jobs.send(Box::new(job));
    sent.expect("a worker lives as long as its queue");

    let mut meter = Meter::resuming(limit);
    let mut memory_at_first = None;
    loop {
        if let Ok(stage) = awaited.recv_timeout(meter.interval()) {
            WORKER.set(Some(worker));
            return Ok(stage);
        }
        if crate::is_interrupted() {
            return Err(JudgeError::Interrupted);
        }
        let memory = resident_bytes();
        let is_runaway = memory > *memory_at_first.get_or_insert(memory) + RUNAWAY_BYTES;
        if meter.is_spent(worker.thread.usage()) || is_runaway {
            worker.thread.abandon();
            return Ok(Err(Ending::CompilerHung));
        }
    }
}

/// Runs `work` on this thread, and turns a panic into an ending without a word on standard error.
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> Stage<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if IS_CATCHING.get() {
                LAST_PANIC.set(describe(panic));
            } else {
                usual(panic);
            }
        }));
    });
    let was_catching = IS_CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(was_catching);
    result.map_err(|_| Ending::CompilerCrashed(LAST_PANIC.take()))
}

fn describe(panic: &panic::PanicHookInfo<'_>) -> String {
    let message = panic.payload_as_str().unwrap_or("no message");
    let Some(location) = panic.location() else {
        return format!("panicked: {message}");
    };
    // From the crate's folder on, so that the words are the same on every machine.
    let file = location.file();
    let folder = file.rfind("/src/").and_then(|end| file[..end].rfind('/'));
    let file = &file[folder.map_or(0, |slash| slash + 1)..];
    format!("panicked at {file}:{}: {message}", location.line())
}
