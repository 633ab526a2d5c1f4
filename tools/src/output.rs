//! Writes files so that each is whole or absent.

use std::fs::{self, Permissions};
use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use crate::{Failure, signals, terminal};

/// What a file holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Text,
    Object,
    Executable,
}

/// The path that stands for standard input or output.
pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Refuses an output that would replace one of `inputs`, or that has no folder to go in. It is
/// called before the work, so that none is lost.
pub(crate) fn check_destination(
    path: &Path,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), Failure> {
    let identity = |path: &Path| {
        let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file);
        metadata.map(|file| (file.dev(), file.ino()))
    };
    let is_input = |file| {
        inputs
            .into_iter()
            .any(|input| identity(input.as_ref()) == Some(file))
    };
    let reason = if is_standard_stream(path) {
        return Ok(());
    } else if identity(path).is_some_and(is_input) {
        "it is an input; choose another name for the output"
    } else if path.is_dir() {
        "it is a directory"
    } else if !folder_of(path).is_dir() {
        "its directory does not exist"
    } else {
        return Ok(());
    };
    Err(cannot_write(path, reason))
}

/// Writes `bytes` to `path`, or to standard output for `-`.
pub(crate) fn write(path: &Path, bytes: &[u8], content: Content) -> Result<(), Failure> {
    if !is_standard_stream(path) {
        return replace(path, bytes, content).map_err(|error| cannot_write(path, error));
    }
    if content != Content::Text && io::stdout().is_terminal() {
        return Err(Failure::new(
            "the output is binary, and would garble the terminal; use `-o FILE`",
        ));
    }
    terminal::print_bytes(bytes)
}

fn replace(path: &Path, bytes: &[u8], content: Content) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe is written to, and never replaced.
    if existing.as_ref().is_some_and(|file| !file.is_file()) || path.starts_with("/dev/stdout") {
        return fs::OpenOptions::new()
            .append(true)
            .open(path)?
            .write_all(bytes);
    }
    if existing
        .as_ref()
        .is_some_and(|file| file.permissions().readonly())
    {
        return Err(io::Error::other("it is read-only"));
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let mode = if content == Content::Executable {
        0o777
    } else {
        0o666
    };

    let _postponed = signals::postpone();
    let mut draft =
        tempfile::Builder::new()
            .prefix(".tribunal-")
            .make_in(folder_of(&target), |path| {
                fs::OpenOptions::new()
                    .write(true)
                    .create_new(true)
                    .mode(mode)
                    .open(path)
            })?;
    draft.as_file_mut().write_all(bytes)?;
    if let (Some(old), Content::Text) = (existing, content) {
        draft
            .as_file()
            .set_permissions(Permissions::from_mode(old.mode()))?;
    }
    // The draft's name then has the old file, which goes with it.
    if content != Content::Text && exchange(draft.path(), &target) {
        return Ok(());
    }
    draft.persist(target).map_err(|failure| failure.error)?;
    Ok(())
}

/// Whether the two files have changed places. Renaming one over the other makes some file systems
/// write it out at once, which takes longer than compiling a small program.
fn exchange(a: &Path, b: &Path) -> bool {
    cfg_select! {
        target_os = "linux" => {
            use rustix::fs::{CWD, RenameFlags, renameat_with};
            renameat_with(CWD, a, CWD, b, RenameFlags::EXCHANGE).is_ok()
        }
        _ => { false }
    }
}

fn folder_of(path: &Path) -> PathBuf {
    Path::new(".").join(path.parent().unwrap_or(path))
}

fn cannot_write(path: &Path, reason: impl std::fmt::Display) -> Failure {
    Failure::new(format!("cannot write `{}`: {reason}", path.display()))
}
