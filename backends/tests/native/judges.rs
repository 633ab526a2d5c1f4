//! Runs a module on every judge.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::Mutex;

use tribunal_backends::{REPORT_VARIABLE, backend, link};
use tribunal_ir::interp::{self, Ending, Limits};
use tribunal_ir::{Module, opt};

pub(crate) const NATIVE: [&str; 3] = [
    "x64",
    "cranelift",
    "cranelift:opt_level=none,has_avx=false,has_sse41=false",
];

/// A child forked while an executable is being written holds it open, and it then cannot be run.
static STARTING: Mutex<()> = Mutex::new(());

pub(crate) fn parse(text: &str) -> Module {
    tribunal_ir::parse(text).unwrap_or_else(|errors| panic!("{errors:?}"))
}

pub(crate) fn object(spec: &str, module: &Module) -> Vec<u8> {
    backend(spec).unwrap().compile(module).unwrap()
}

pub(crate) fn write_executable(path: &Path, bytes: &[u8]) {
    let _alone = STARTING.lock().unwrap();
    fs::write(path, bytes).unwrap();
    fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
}

pub(crate) fn output(command: &mut Command) -> Output {
    let piped = std::process::Stdio::piped;
    let alone = STARTING.lock().unwrap();
    let child = command
        .env(REPORT_VARIABLE, "1")
        .stdout(piped())
        .stderr(piped())
        .spawn();
    drop(alone);
    child.unwrap().wait_with_output().unwrap()
}

pub(crate) fn run_native(spec: &str, module: &Module) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("program");
    write_executable(&path, &link(&object(spec, module)).unwrap());
    output(&mut Command::new(path))
}

/// Each judge's name and what it prints, for a module that must return 0.
pub(crate) fn outputs(module: &Module) -> Vec<(&'static str, String)> {
    tribunal_ir::verify(module).unwrap();
    let mut interpreted = Vec::new();
    let run = interp::run(module, Limits::default(), &mut interpreted).unwrap();
    assert_eq!(run.ending, Ending::Returned(0));
    let mut optimised = module.clone();
    opt::optimise_verified(&mut optimised, opt::PIPELINE).unwrap();

    let native = NATIVE.map(|spec| (spec, run_native(spec, module)));
    let native = (native
        .into_iter()
        .chain([("x64 -O1", run_native("x64", &optimised))]))
    .map(|(name, output)| {
        assert_eq!(
            String::from_utf8_lossy(&output.stderr),
            "returned 0\n",
            "{name}"
        );
        (name, output.stdout)
    });
    let all = [("interp", interpreted)].into_iter().chain(native);
    all.map(|(name, bytes)| (name, String::from_utf8(bytes).unwrap()))
        .collect()
}

/// Checks that every judge prints the `expected` lines. `describe` says what a line was about.
pub(crate) fn check_lines(
    module: &Module,
    expected: &[String],
    describe: impl Fn(usize) -> String,
) {
    for (judge, output) in outputs(module) {
        for (index, (line, expected)) in output.lines().zip(expected).enumerate() {
            assert!(
                line == expected,
                "{judge}: {} gave {line}, not {expected}",
                describe(index)
            );
        }
        assert_eq!(output.lines().count(), expected.len(), "{judge}");
    }
}
