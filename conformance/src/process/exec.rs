//! What is done between fork and exec: no shell for a file that is no program, and a large stack.

use std::collections::BTreeMap;
use std::ffi::{CString, OsStr, OsString, c_char};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::{env, io, ptr};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// C strings, and the array of their addresses that ends in a null.
struct Strings {
    _owned: Vec<CString>,
    addresses: Vec<usize>,
}

impl Strings {
    fn new(strings: impl Iterator<Item = impl AsRef<OsStr>>) -> io::Result<Self> {
        let owned = strings.map(|string| CString::new(string.as_ref().as_bytes()));
        let owned = owned.collect::<Result<Vec<_>, _>>()?;
        let addresses = owned.iter().map(|it| it.as_ptr().expose_provenance());
        Ok(Self {
            addresses: addresses.chain([0]).collect(),
            _owned: owned,
        })
    }

    fn as_ptr(&self) -> *const *const c_char {
        self.addresses.as_ptr().cast()
    }

    fn first(&self) -> *const c_char {
        ptr::with_exposed_provenance(self.addresses[0])
    }
}

/// Makes `command`, which is complete and names its program by a path, fail where the kernel refuses
/// the file. The standard library calls `execvp`, which hands such a file to a shell.
#[expect(unsafe_code, reason = "only `pre_exec` can act between fork and exec")]
pub(super) fn without_shell_fallback(command: &mut Command) -> io::Result<()> {
    let words = [command.get_program()]
        .into_iter()
        .chain(command.get_args());
    let words = Strings::new(words)?;
    let mut variables: BTreeMap<_, _> = env::vars_os().map(|(k, v)| (k, Some(v))).collect();
    let changes = command.get_envs();
    variables.extend(changes.map(|(name, value)| (name.into(), value.map(OsString::from))));
    let entry =
        |(name, value): (OsString, Option<OsString>)| Some([name, value?].join("=".as_ref()));
    let variables = Strings::new(variables.into_iter().filter_map(entry))?;
    // SAFETY: the closure makes one system call, with arrays that it owns.
    unsafe {
        command.pre_exec(move || {
            libc::execve(words.first(), words.as_ptr(), variables.as_ptr());
            Err(io::Error::last_os_error())
        });
    }
    Ok(())
}

/// As much as the runtime's own stack has, or the most that this process may give a child.
pub(crate) fn largest_stack() -> u64 {
    getrlimit(Resource::Stack)
        .maximum
        .unwrap_or(u64::MAX)
        .min(1 << 30)
}

#[expect(unsafe_code, reason = "only `pre_exec` can act between fork and exec")]
pub(crate) fn with_largest_stack(command: &mut Command) {
    let limit = Rlimit {
        current: Some(largest_stack()),
        ..getrlimit(Resource::Stack)
    };
    // SAFETY: the closure makes one system call, with a value that it owns.
    unsafe {
        command.pre_exec(move || Ok(setrlimit(Resource::Stack, limit)?));
    }
}
