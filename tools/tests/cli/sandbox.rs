//! An empty folder to run `tribunal` in.

use std::fs;
use std::io::{self, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

pub(crate) const BACKENDS: [&str; 3] = ["interp", "cranelift", "x64"];

/// Prints `1` and returns 7.
pub(crate) const SEVEN: &str = "int main() {\n    rp(1);\n    return 7;\n}\n";

/// The line of a script that compiles correctly.
pub(crate) const BUILD: &str = "tribunal build \"$1\" --backend x64 -O0 -j1 -o \"$2\"";

pub(crate) struct Sandbox(TempDir);

/// What a command did. Death by a signal has the status that a shell gives it.
#[derive(Debug, PartialEq)]
pub(crate) struct Ran {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Sandbox {
    pub(crate) fn new(files: &[(&str, &str)]) -> Self {
        let sandbox = Self(TempDir::new().unwrap());
        fs::create_dir(sandbox.path(".tmp")).unwrap();
        files
            .iter()
            .for_each(|(name, text)| sandbox.write(name, text));
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a folder, sorted. Temporary files go in `.tmp`.
    pub(crate) fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.collect();
        names.sort();
        names
    }

    /// A shell in the folder, with `tribunal` on its path.
    pub(crate) fn shell(&self, line: &str) -> Command {
        let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_tribunal"))
            .parent()
            .unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command
            .args(["-c", line])
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        command
            .env_clear()
            .env("PATH", path)
            .env("TMPDIR", self.path(".tmp"));
        command
    }

    pub(crate) fn sh(&self, line: &str) -> Ran {
        let output = self.shell(line).output().unwrap();
        let signal = output.status.signal().map(|signal| 128 + signal);
        Ran {
            status: output.status.code().or(signal).unwrap(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    /// A sandbox whose config has the backend `mine`, a compiler of `language` that is this script.
    /// It gets the input and the output as `$1` and `$2`. `more` is further lines of its table.
    pub(crate) fn with_compiler(language: &str, script: &str, more: &str) -> Self {
        let config = format!(
            "[backend.mine]\ninput = 'source'\nlangs = ['{language}']\n\
             compile = ['sh', 'compile.sh', '{{input}}', '{{output}}']\n{more}\n"
        );
        Self::new(&[("tribunal.toml", &config), ("compile.sh", script)])
    }

    /// Runs `tribunal` with `arguments` as a shell splits them.
    pub(crate) fn run(&self, arguments: &str) -> Ran {
        self.sh(&format!("exec tribunal {arguments}"))
    }
}

impl Ran {
    /// Checks the status, and that standard output or error holds each of `parts`.
    #[track_caller]
    pub(crate) fn check(self, status: i32, parts: &[&str]) -> Self {
        let all = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.status, status, "{all}");
        for part in parts {
            assert!(all.contains(part), "no {part:?} in:\n{all}");
        }
        self
    }

    #[track_caller]
    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub(crate) fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let mut attempts = (0..6000).map(|_| {
        thread::sleep(Duration::from_millis(10));
        attempt()
    });
    attempts
        .find_map(|result| result)
        .expect("it happens within a minute")
}

/// Whether `program` is installed. If not, it says that a test is skipped.
pub(crate) fn has(program: &str) -> bool {
    let is_installed = Command::new(program).arg("--version").output().is_ok();
    if !is_installed {
        let is_allowed = std::env::var_os("TRIBUNAL_NO_SKIPS").is_none();
        assert!(is_allowed, "{program} is not installed");
        skip(&format!("{program} is not installed"));
    }
    is_installed
}

/// Says why a test is skipped, straight to the stream, which the harness does not capture.
pub(crate) fn skip(reason: &str) {
    _ = writeln!(io::stderr(), "skipped a test: {reason}");
}

/// The config of the backend `c`, which is `compiler` with its flags.
pub(crate) fn c_backend(compiler: &str) -> String {
    format!(
        "[backend.c]\ninput = 'c'\ncompile = [{compiler}, '{{input}}', '-o', '{{output}}', '-lm']\n"
    )
}
