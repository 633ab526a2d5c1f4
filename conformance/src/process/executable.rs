//! Runs the bytes of an executable from memory, or from a temporary file on a host that forbids that.

use std::fs::{self, File, Permissions};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{io, thread};

use super::{Child, Scratch};
use crate::JudgeError;

static MEMORY_IS_FORBIDDEN: AtomicBool = AtomicBool::new(false);

pub(crate) struct Executable<'a> {
    bytes: &'a [u8],
    /// The folder that holds it, if it is on disk.
    scratch: Option<Scratch>,
}

impl<'a> Executable<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        let scratch = None;
        Self { bytes, scratch }
    }

    /// Starts it, with a command that `configure` has completed.
    pub(crate) fn spawn(&mut self, configure: impl Fn(&mut Command)) -> Result<Child, JudgeError> {
        let spawn = |path: &Path| {
            let mut command = Command::new(path);
            configure(&mut command);
            Child::spawn(&mut command)
        };
        if !MEMORY_IS_FORBIDDEN.load(Ordering::Relaxed) {
            let descriptor = |file: &File| format!("/proc/self/fd/{}", file.as_raw_fd());
            match memory_file(self.bytes).and_then(|file| spawn(descriptor(&file).as_ref())) {
                Ok(child) => return Ok(child),
                Err(_) => MEMORY_IS_FORBIDDEN.store(true, Ordering::Relaxed),
            }
        }
        self.spawn_from_disk(spawn)
    }

    /// Writes it to a file that lasts as long as this does.
    pub(crate) fn path(&mut self) -> Result<PathBuf, JudgeError> {
        let scratch = self.scratch.insert(Scratch::new()?);
        let path = scratch.write("program", self.bytes)?;
        fs::set_permissions(&path, Permissions::from_mode(0o700))
            .and_then(|()| std::path::absolute(path))
            .map_err(JudgeError::system("make a temporary file executable"))
    }

    fn spawn_from_disk(
        &mut self,
        spawn: impl Fn(&Path) -> io::Result<Child>,
    ) -> Result<Child, JudgeError> {
        let path = self.path()?;
        let mut child = spawn(&path);
        // A child that another thread is starting holds the file open for writing until its `exec`.
        for _ in 0..1000 {
            if !matches!(&child, Err(error) if error.kind() == io::ErrorKind::ExecutableFileBusy) {
                break;
            }
            thread::sleep(Duration::from_millis(2));
            child = spawn(&path);
        }
        child.map_err(JudgeError::system(
            "run a program from memory or from a temporary folder (set TMPDIR to one that allows it)",
        ))
    }
}

#[cfg(target_os = "linux")]
fn memory_file(bytes: &[u8]) -> io::Result<File> {
    use rustix::fs::{MemfdFlags, memfd_create};
    // Kernels before 6.3 refuse the flag that later ones may insist on.
    let create = |flags| memfd_create("program", flags | MemfdFlags::CLOEXEC);
    let descriptor = create(MemfdFlags::EXEC).or_else(|_| create(MemfdFlags::empty()))?;
    let mut file = File::from(descriptor);
    io::Write::write_all(&mut file, bytes)?;
    Ok(file)
}

#[cfg(not(target_os = "linux"))]
fn memory_file(_: &[u8]) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use super::super::{Budget, Exit, Reach, wait};
    use super::*;

    #[test]
    fn what_cannot_run_from_memory_runs_from_a_file_that_is_then_removed() {
        let mut executable = Executable::new(b"#!/bin/sh\nexit 7\n");
        let spawn = |path: &Path| Child::spawn(&mut Command::new(path));
        let child = executable.spawn_from_disk(spawn).unwrap();
        let budget = Budget {
            time: Duration::from_secs(10),
            output: 0,
        };
        let capture = wait(child, budget, Reach::Process).unwrap();
        assert_eq!(capture.exit, Exit::Code(7));

        let folder = executable.scratch.as_ref().unwrap().path().to_owned();
        drop(executable);
        assert!(!folder.exists());
    }
}
