//! Runs a module on every judge.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::Mutex;

use tribunal_backends::{REPORT_VARIABLE, Target, backend, link};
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

/// The architectures besides x86-64 whose emulator is installed.
pub(crate) fn emulated() -> impl Iterator<Item = &'static str> {
    let is_installed = |name: &&str| {
        let _alone = STARTING.lock().unwrap();
        let found = Command::new(format!("qemu-{name}"))
            .arg("--version")
            .output();
        found
            .inspect_err(|_| skip(&format!("{name}: qemu-user is not installed")))
            .is_ok()
    };
    let others = Target::ALL.into_iter().filter(|it| !it.is_x86_64());
    others.map(|target| target.name).filter(is_installed)
}

pub(crate) fn run_object(object: &[u8]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("program");
    write_executable(&path, &link(object).unwrap());
    match Target::of(object).unwrap() {
        target if target.is_x86_64() => output(&mut Command::new(path)),
        target => output(Command::new(format!("qemu-{}", target.name)).arg(path)),
    }
}

pub(crate) fn run_native(spec: &str, module: &Module) -> Output {
    run_object(&object(spec, module))
}

/// What `module` prints on each emulated target, which has a runtime of its own.
pub(crate) fn emulated_outputs(module: &Module) -> impl Iterator<Item = (&'static str, String)> {
    emulated().map(|name| {
        let output = run_native(&format!("cranelift:target={name},baseline"), module);
        (name, String::from_utf8(output.stdout).unwrap())
    })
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

/// Says so straight on the stream, which the harness does not capture. CI allows no skip.
fn skip(reason: &str) {
    assert!(std::env::var_os("TRIBUNAL_NO_SKIPS").is_none(), "{reason}");
    _ = writeln!(io::stderr(), "skipped {reason}");
}
