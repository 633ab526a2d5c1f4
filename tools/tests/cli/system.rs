//! What the system can do to a command: full disks, closed pipes and signals.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::sandbox::{BACKENDS, SEVEN, Sandbox, eventually};

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let sandbox = Sandbox::new(&[("p.rv", "int main() { while (1) { rp(1); } }")]);
    let runs = BACKENDS.map(|backend| format!("run p.rv --backend {backend}"));
    let others = ["build p.rv --emit c", "test --list", "completions bash"];
    for arguments in runs.iter().map(String::as_str).chain(others) {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut command = sandbox.shell(&format!("read go; exec tribunal {arguments}"));
        let child = command
            .stdin(Stdio::piped())
            .stdout(writer)
            .stderr(Stdio::piped())
            .spawn();
        drop(reader);
        let output = child.unwrap().wait_with_output().unwrap();
        assert_eq!(
            output.status.signal(),
            Some(Signal::PIPE.as_raw()),
            "{arguments}"
        );
        assert_eq!(output.stderr, b"");
    }
}

#[test]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN)]);
    for arguments in [
        "build p.rv -o /dev/full",
        "diff p.rv > /dev/full",
        "test p.rv --junit /dev/full",
    ] {
        sandbox.run(arguments).check(2, &["No space left"]);
    }
    for backend in BACKENDS {
        let ran = sandbox.run(&format!("run p.rv --backend {backend} > /dev/full"));
        ran.check(134, &["runtime error: cannot write output"]);
    }
}

#[test]
fn an_output_is_whole_or_as_it_was() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN), ("bad.rv", "int"), ("out", "old")]);
    sandbox
        .sh("ulimit -f 1; tribunal build p.rv -o out")
        .check(2, &["cannot write `out`", "too large"]);
    sandbox.run("build bad.rv -o out").check(1, &[]);
    assert_eq!(sandbox.read("out"), "old");
    assert_eq!(sandbox.list("."), [".tmp", "bad.rv", "out", "p.rv"]);
}

#[test]
fn an_input_is_never_overwritten() {
    let sandbox = Sandbox::new(&[
        ("p.rv", SEVEN),
        ("bare", SEVEN),
        ("main.zr", "using \"two\"; fn main(): int -> two::f();"),
        ("two.zr", "fn f(): int -> 2;"),
    ]);
    std::os::unix::fs::symlink("p.rv", sandbox.path("link")).unwrap();
    let commands = [
        "build p.rv -o ./p.rv",
        "build p.rv -o link",
        "build bare --lang reaver",
        "build main.zr -o two.zr",
        "test p.rv --junit p.rv",
    ];
    for arguments in commands {
        sandbox.run(arguments).check(2, &["it is an input"]);
    }
}

#[test]
fn paths_that_will_not_do() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN), ("folder.rv/file", ""), ("locked", "")]);
    let faults = [
        ("check absent.rv", "`absent.rv`: there is no such file"),
        ("check folder.rv", "it is a directory"),
        ("test absent", "`absent`: there is no such file"),
        (
            "diff p.rv --config absent.toml",
            "`absent.toml`: there is no such file",
        ),
        ("build p.rv -o folder.rv", "it is a directory"),
        ("build p.rv -o absent/p", "its directory does not exist"),
        ("build p.rv -o /proc/p", "cannot write `/proc/p`"),
        ("build p.rv -o locked", "it is read-only"),
    ];
    sandbox.sh("chmod a-w locked").check(0, &[]);
    for (arguments, message) in faults {
        sandbox.run(arguments).check(2, &[message]);
    }
}

/// The live processes whose working directory is the sandbox.
fn processes_in(sandbox: &Sandbox) -> usize {
    let home = sandbox.path(".").canonicalize().unwrap();
    let entries = fs::read_dir("/proc").unwrap().flatten();
    let folders = entries.filter_map(|entry| fs::read_link(entry.path().join("cwd")).ok());
    folders.filter(|folder| *folder == home).count()
}

/// Sends `signal` to the command once `processes` are running, and checks that none is left.
fn interrupt(sandbox: &Sandbox, arguments: &str, processes: usize, signal: Signal) {
    let mut child = sandbox
        .shell(&format!("exec tribunal {arguments}"))
        .spawn()
        .unwrap();
    eventually(|| (processes_in(sandbox) >= processes).then_some(()));
    kill_process(Pid::from_child(&child), signal).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
    eventually(|| (processes_in(sandbox) == 0).then_some(()));
    assert!(sandbox.list(".tmp").is_empty());
}

#[test]
fn nothing_outlives_an_interrupt() {
    let config = "[backend.slow]\ninput = 'source'\nlangs = ['reaver']\n\
                  compile = ['sh', '-c', 'mktemp; sleep 1000 & sleep 1000; true', '{input}', '{output}']";
    let sandbox = Sandbox::new(&[
        ("p.rv", SEVEN),
        ("loop.rv", "int main() { while (1) { } }"),
        ("tribunal.toml", config),
    ]);
    for signal in [Signal::INT, Signal::TERM] {
        interrupt(&sandbox, "test p.rv --backend slow --timeout 1h", 4, signal);
        interrupt(&sandbox, "run loop.rv", 2, signal);
    }
    interrupt(&sandbox, "run loop.rv", 2, Signal::KILL);
}

#[test]
fn a_program_whose_runner_is_gone_does_not_start() {
    let sandbox = Sandbox::new(&[("loop.rv", "int main() { while (1) { } }")]);
    sandbox.run("build loop.rv -o loop").check(0, &[]);
    // The shell waits until a write fails, which shows that the pipe has no reader anywhere.
    let line = "trap '' PIPE; while echo >&2; do :; done; TRIBUNAL_REPORT=1 exec timeout 60 ./loop";
    let mut child = sandbox.shell(line).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stderr.take());
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::KILL.as_raw()));
}
