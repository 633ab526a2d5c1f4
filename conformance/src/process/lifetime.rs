//! A register of live children and temporary folders, so that an interrupt can remove them all.

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{self, Command, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};
use std::time::Duration;
use std::{fs, io, thread};

use rustix::process::{Pid, Resource, Rlimit, Signal};

use crate::JudgeError;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Shared while something is made and registered, so that an interrupt cannot fall between the two.
static GATE: RwLock<()> = RwLock::new(());
static CHILDREN: Mutex<Vec<Pid>> = Mutex::new(Vec::new());
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Kills every child and removes every temporary file. From then on each trial in this process ends
/// in [`JudgeError::Interrupted`]. Call it from a thread, not from a signal handler.
pub fn interrupt() {
    let _closed = GATE.write();
    INTERRUPTED.store(true, Ordering::SeqCst);
    lock(&CHILDREN).iter().copied().for_each(kill);
    lock(&FOLDERS).iter().for_each(|folder| remove(folder));
}

/// Whether [`interrupt`] has been called.
pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::SeqCst)
}

fn lock<T>(register: &Mutex<T>) -> MutexGuard<'_, T> {
    register.lock().unwrap_or_else(PoisonError::into_inner)
}

fn unless_interrupted<T>(make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let _open = GATE.read();
    if is_interrupted() {
        return Err(io::ErrorKind::Interrupted.into());
    }
    make()
}

/// Kills a child, and its process group if it leads one.
fn kill(child: Pid) {
    _ = rustix::process::kill_process_group(child, Signal::KILL);
    _ = rustix::process::kill_process(child, Signal::KILL);
}

fn remove(folder: &Path) {
    // A process that has just been killed may still finish creating a file.
    for _ in 0..20 {
        match fs::remove_dir_all(folder) {
            Err(error) if error.kind() == io::ErrorKind::DirectoryNotEmpty => {
                thread::sleep(Duration::from_millis(5));
            }
            _ => return,
        }
    }
}

/// A child process that is killed, with its group, when this is dropped.
pub(crate) struct Child {
    pub(super) process: process::Child,
    is_reaped: bool,
}

impl Child {
    pub(crate) fn spawn(command: &mut Command) -> io::Result<Self> {
        unless_interrupted(|| {
            let process = command.spawn()?;
            lock(&CHILDREN).push(Pid::from_child(&process));
            let is_reaped = false;
            Ok(Self { process, is_reaped })
        })
    }

    pub(super) fn pid(&self) -> Pid {
        Pid::from_child(&self.process)
    }

    /// Kills what is left of it. That comes before the wait, after which its number may be another's.
    pub(super) fn end(&mut self) -> io::Result<ExitStatus> {
        if !self.is_reaped {
            self.is_reaped = true;
            let pid = self.pid();
            kill(pid);
            lock(&CHILDREN).retain(|&child| child != pid);
        }
        self.process.wait()
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        _ = self.end();
    }
}

/// Makes the child of `command` dump no core, and die with this thread even after `kill -9`.
///
/// This costs a `fork`. Tribunal's own executables do the same for themselves.
#[expect(unsafe_code, reason = "only `pre_exec` can act between fork and exec")]
pub(crate) fn bind_to_parent(command: &mut Command) {
    let parent = rustix::process::getpid();
    let bind = move || {
        let nothing = Rlimit {
            current: Some(0),
            maximum: Some(0),
        };
        _ = rustix::process::setrlimit(Resource::Core, nothing);
        #[cfg(target_os = "linux")]
        rustix::process::set_parent_process_death_signal(Some(Signal::KILL)).ok();
        // No signal comes for a parent that has died already.
        if rustix::process::getppid() != Some(parent) {
            rustix::process::kill_process(rustix::process::getpid(), Signal::KILL)?;
        }
        Ok(())
    };
    // SAFETY: the closure makes system calls only, and neither allocates nor locks.
    unsafe { command.pre_exec(bind) };
}

/// A temporary folder that is removed when this is dropped.
pub(crate) struct Scratch(PathBuf);

impl Scratch {
    pub(crate) fn new() -> Result<Self, JudgeError> {
        let scratch = unless_interrupted(|| {
            let folder = tempfile::TempDir::with_prefix("tribunal-")?.keep();
            lock(&FOLDERS).push(folder.clone());
            Ok(Self(folder))
        });
        scratch.map_err(JudgeError::system("create a temporary folder (see TMPDIR)"))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    /// Writes a file in the folder, and gives its path.
    pub(crate) fn write(
        &self,
        name: impl AsRef<Path>,
        bytes: &[u8],
    ) -> Result<PathBuf, JudgeError> {
        let path = self.0.join(name);
        let written = unless_interrupted(|| {
            fs::create_dir_all(path.parent().unwrap_or(&self.0))?;
            fs::write(&path, bytes)
        });
        written.map_err(JudgeError::system("write a temporary file"))?;
        Ok(path)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        remove(&self.0);
        lock(&FOLDERS).retain(|folder| *folder != self.0);
    }
}
