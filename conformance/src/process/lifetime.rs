//! A register of live children and temporary folders, so that an interrupt can remove them all.

use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{self, Command, ExitStatus};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, Once, PoisonError, RwLock};
use std::time::{Duration, Instant};
use std::{fs, io, mem, ptr, thread};

use rustix::process::{Pid, Resource, Rlimit, Signal};

use crate::JudgeError;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Shared while something is made and registered, so that an interrupt cannot fall between the two.
static GATE: RwLock<()> = RwLock::new(());
static CHILDREN: Mutex<Vec<(Pid, Role)>> = Mutex::new(Vec::new());
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Kills every child and removes every temporary file. From then on each trial in this process ends
/// in [`JudgeError::Interrupted`]. Call it from a thread, not from a signal handler.
pub fn interrupt() {
    let _closed = GATE.write();
    INTERRUPTED.store(true, Ordering::SeqCst);
    for &(child, role) in lock(&CHILDREN).iter() {
        kill(child, role);
    }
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

#[derive(Clone, Copy)]
enum Role {
    Program,
    #[cfg(target_os = "linux")]
    Subreaper,
}

/// Kills a child, with its process group or with all that is below it. It is left to be reaped.
fn kill(child: Pid, role: Role) {
    use rustix::process::{kill_process, kill_process_group};
    match role {
        Role::Program => {
            _ = kill_process_group(child, Signal::KILL);
            _ = kill_process(child, Signal::KILL);
        }
        #[cfg(target_os = "linux")]
        Role::Subreaper => {
            use rustix::process::{WaitId, WaitIdOptions, waitid};
            _ = kill_process(child, super::subreaper::END);
            _ = kill_process(child, Signal::CONT);
            let options = WaitIdOptions::EXITED | WaitIdOptions::NOWAIT;
            _ = rustix::io::retry_on_intr(|| waitid(WaitId::Pid(child), options));
        }
    }
}

/// Undoes an inherited SIGCHLD that is ignored, under which the kernel discards how children end.
#[expect(unsafe_code, reason = "no safe call restores a signal's default")]
pub(super) fn keep_exit_statuses() {
    static DONE: Once = Once::new();
    // SAFETY: zeroes are a valid `sigaction`, and no handler is installed or removed.
    DONE.call_once(|| unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(libc::SIGCHLD, ptr::null(), &mut action);
        if action.sa_sigaction == libc::SIG_IGN {
            libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        }
    });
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
    role: Role,
    is_reaped: bool,
    pub(super) deadline: Option<Instant>,
}

/// What becomes of a file that the kernel does not take for a program.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fallback {
    /// A shell reads it, as a script without a `#!` line.
    Shell,
    None,
}

impl Child {
    pub(crate) fn spawn(command: &mut Command) -> io::Result<Self> {
        Self::spawn_as(command, Role::Program)
    }

    /// Starts a user's command, so that nothing that it starts outlives it or Tribunal.
    pub(crate) fn spawn_tree(mut command: Command, fallback: Fallback) -> io::Result<Self> {
        // Out of the terminal's reach, so that Ctrl-C is never taken for a crash.
        command.process_group(0);
        let role = cfg_select! {
            target_os = "linux" => {{
                super::subreaper::interpose(&mut command);
                Role::Subreaper
            }}
            _ => {{
                bind_to_parent(&mut command);
                Role::Program
            }}
        };
        if fallback == Fallback::None {
            super::exec::without_shell_fallback(&mut command)?;
        }
        Self::spawn_as(&mut command, role)
    }

    /// This child, to be waited for until `deadline` at the latest.
    pub(crate) fn until(mut self, deadline: Option<Instant>) -> Self {
        self.deadline = deadline;
        self
    }

    fn spawn_as(command: &mut Command, role: Role) -> io::Result<Self> {
        keep_exit_statuses();
        unless_interrupted(|| {
            let process = command.spawn()?;
            lock(&CHILDREN).push((Pid::from_child(&process), role));
            Ok(Self {
                process,
                role,
                is_reaped: false,
                deadline: None,
            })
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
            kill(pid, self.role);
            lock(&CHILDREN).retain(|&(child, _)| child != pid);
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
    // SAFETY: the closure makes system calls only, and neither allocates nor locks.
    unsafe { command.pre_exec(move || die_with(parent, Signal::KILL)) };
}

/// Has the calling process dump no core, and get `signal` when `parent` dies.
pub(super) fn die_with(parent: Pid, signal: Signal) -> io::Result<()> {
    let nothing = Rlimit {
        current: Some(0),
        maximum: Some(0),
    };
    _ = rustix::process::setrlimit(Resource::Core, nothing);
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(signal)).ok();
    // No signal comes for a parent that has died already.
    if rustix::process::getppid() != Some(parent) {
        rustix::process::kill_process(rustix::process::getpid(), signal)?;
    }
    Ok(())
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
        written.map_err(JudgeError::system("write a temporary file (see TMPDIR)"))?;
        Ok(path)
    }

    /// Fails if its file system has less than `bytes` of room, or has none for a few more files.
    pub(crate) fn check_free_space(&self, bytes: u64) -> Result<(), JudgeError> {
        let Ok(disk) = rustix::fs::statvfs(&self.0) else {
            return Ok(());
        };
        let blocks = match rustix::process::geteuid().is_root() {
            true => disk.f_bfree,
            false => disk.f_bavail,
        };
        // A file system that keeps no count gives a total of 0.
        let is_full = disk.f_blocks > 0 && blocks.saturating_mul(disk.f_frsize) < bytes
            || disk.f_files > 0 && disk.f_ffree < 8;
        self.refuse_if(is_full, "compile in the temporary folder", "is full")
    }

    /// Fails if its file system lets no program run.
    pub(crate) fn check_executable(&self) -> Result<(), JudgeError> {
        let flags = rustix::fs::statvfs(&self.0).map(|disk| disk.f_flag);
        let is_forbidden = cfg_select! {
            target_os = "linux" => {
                flags.is_ok_and(|it| it.contains(rustix::fs::StatVfsMountFlags::NOEXEC))
            }
            _ => { false }
        };
        let action = "run a program in the temporary folder";
        self.refuse_if(is_forbidden, action, "is mounted `noexec`")
    }

    fn refuse_if(&self, is_so: bool, action: &'static str, state: &str) -> Result<(), JudgeError> {
        let folder = self.0.parent().unwrap_or(&self.0).display();
        match is_so {
            true => Err(JudgeError::System {
                action,
                reason: format!("`{folder}` {state}; set TMPDIR to another"),
            }),
            false => Ok(()),
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        remove(&self.0);
        lock(&FOLDERS).retain(|folder| *folder != self.0);
    }
}
