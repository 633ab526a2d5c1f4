//! External compilers that are wrong on purpose, each reported as what it is.

use std::fs;
use std::time::Duration;

use tribunal_conformance::Fault::*;
use tribunal_conformance::Standing::{self, Agrees, Dissents};
use tribunal_conformance::{Config, Judge, Limits, Status, Testimony, Trial, parse_cases};
use tribunal_frontend::{Language, Program};

const VALID: &str = "int main() { rp(1); return 263; }";
const TRAPPING: &str = "int main() { return 1 / 0; }";
const INVALID: &str = "int main( {";

fn backend(entry: &str) -> Judge {
    let text = format!("[backend.mine]\ninput = 'source'\nlangs = ['reaver', 'zirco']\n{entry}");
    Config::parse("tribunal.toml", &text)
        .unwrap()
        .judge("mine")
        .unwrap()
}

/// A command that runs `script` with the input as `$0` and the output as `$1`.
fn shell(script: &str) -> String {
    format!("['sh', '-c', '''{script} ''', '{{input}}', '{{output}}']")
}

fn compiler(script: &str) -> Judge {
    backend(&format!("compile = {}", shell(script)))
}

/// A compiler whose every program behaves as `script` does.
fn program(script: &str) -> Judge {
    backend(&format!(
        "compile = {}\nrun = {}",
        shell("true"),
        shell(script)
    ))
}

fn interpreter(script: &str) -> Judge {
    backend(&format!("run = {}", shell(script)))
}

fn hear(judge: Judge, program: Program) -> Testimony {
    let limits = Limits::default().with_timeout(Duration::from_millis(500));
    let mut verdict = Trial::new(program, limits).unwrap().hear(&[judge]).unwrap();
    verdict.testimonies.remove(1)
}

#[track_caller]
fn check(judge: Judge, source: &str, standing: Standing) -> String {
    let testimony = hear(judge, Program::new(Language::Reaver, "test.rv", source));
    assert_eq!(
        testimony.standing, standing,
        "{:?}",
        testimony.outcome.ending
    );
    testimony.outcome.ending.to_string()
}

#[test]
fn programs() {
    check(program("echo 1; echo chatter >&2; exit 7"), VALID, Agrees);
    check(program("echo 1; exit 8"), VALID, Dissents(WrongResult));
    check(program("echo 2; exit 7"), VALID, Dissents(WrongOutput));
    check(program("yes"), VALID, Dissents(EndlessOutput));
    let ending = check(program("echo 1; kill -SEGV $$"), VALID, Dissents(Crash));
    assert_eq!(ending, "crashed: SIGSEGV");
}

#[test]
fn hangs_of_every_kind() {
    let scripts = [
        "while :; do :; done",
        "(while :; do :; done); true",
        "sleep 1000",
        "yes >&2",
        "exec >&- 2>&-; sleep 1000",
    ];
    for script in scripts {
        check(program(script), VALID, Dissents(Hang));
    }
}

#[test]
fn traps() {
    for script in [
        "kill -FPE $$",
        "kill -ABRT $$",
        "echo oops >&2; exit 1",
        "exit 134",
    ] {
        check(program(script), TRAPPING, Agrees);
    }
    check(program("exit 0"), TRAPPING, Dissents(WrongTrap));
    check(program("exit 3"), TRAPPING, Dissents(WrongTrap));
    check(program("kill -SEGV $$"), TRAPPING, Dissents(Crash));
    let by_code = backend(&format!("trap_exit = 3\nrun = {}", shell("exit 3")));
    check(by_code, TRAPPING, Agrees);
}

#[test]
fn compilers() {
    check(compiler("exit 1"), INVALID, Agrees);
    check(compiler("true"), INVALID, Dissents(AcceptsInvalid));
    check(compiler("kill -SEGV $$"), INVALID, Dissents(CompilerCrash));
    check(compiler("sleep 1000"), VALID, Dissents(CompilerHang));
    let ending = check(
        compiler("echo $0: bad >&2; exit 1"),
        VALID,
        Dissents(RejectsValid),
    );
    assert_eq!(ending, "rejected: main.rv: bad");
    let ending = check(compiler("true"), VALID, Dissents(CompilerCrash));
    assert!(ending.contains("wrote nothing to {output}"));
}

#[test]
fn interpreters() {
    check(interpreter("echo 1; exit 7"), VALID, Agrees);
    check(
        interpreter("echo syntax error >&2; exit 1"),
        INVALID,
        Agrees,
    );
    check(interpreter("exit 1"), INVALID, Dissents(AcceptsInvalid));
    check(interpreter("kill -SEGV $$"), INVALID, Dissents(Crash));
    check(interpreter("sleep 1000"), INVALID, Dissents(Hang));
}

#[test]
fn the_whole_process_group_ends_with_the_program() {
    let folder = tempfile::tempdir().unwrap();
    let note = folder.path().join("pid");
    let script = format!("sleep 1000 & echo $! > {}; echo 1; exit 7", note.display());
    check(program(&script), VALID, Agrees);
    let stat = format!("/proc/{}/stat", fs::read_to_string(note).unwrap().trim());
    let is_gone = || {
        std::thread::sleep(Duration::from_millis(10));
        !fs::read_to_string(&stat).is_ok_and(|stat| !stat.contains(") Z "))
    };
    assert!((0..1000).any(|_| is_gone()));
}

#[test]
fn a_program_killed_from_outside_runs_again() {
    let script = "mkdir $1.first && kill -KILL $$; echo 1; exit 7";
    check(program(script), VALID, Agrees);
}

#[test]
fn modules_lie_beside_the_input() {
    let main = "using \"two\"; fn main(): int -> two::value();";
    let module = ("two.zr".to_owned(), "fn value(): int -> 2;".to_owned());
    let program = Program::new(Language::Zirco, "main.zr", main).with_modules([module]);
    let judge = interpreter("grep -q value $(dirname $0)/two.zr && exit 2");
    assert_eq!(hear(judge, program).standing, Agrees);
}

#[test]
fn a_missing_program_is_one_error_and_no_verdict() {
    for (program, reason) in [
        ("./absent", "no such file"),
        ("no-such-compiler", "not on the PATH"),
    ] {
        let text = format!("[backend.mine]\ninput = 'c'\nrun = ['{program}', '{{input}}']");
        let config = Config::parse("tribunal.toml", &text).unwrap();
        let error = config.judge("mine").unwrap_err().to_string();
        assert!(error.contains(program) && error.contains(reason), "{error}");
        assert!(config.judge("x64").is_ok());
    }
}

#[test]
fn expected_failures() {
    let status = |language: &str, fails_on: &str, listed: &str, code: u8| {
        let text = format!(
            "lang = '{language}'\n[[case]]\nname = 'seven'\nsource = 'int main() {{ return 7; }}'\n\
             result = 7\nfails_on = [{fails_on}]"
        );
        let cases = parse_cases("mine.toml", &text).unwrap();
        let run = shell(&format!("exit {code}"));
        let judge = backend(&format!("expected_failures = [{listed}]\nrun = {run}"));
        cases[0].run(&[judge], Limits::default()).unwrap().status()
    };
    assert_eq!(status("reaver", "", "", 7), Status::Passed);
    assert_eq!(
        status("reaver", "'other'", "'mine: eight'", 0),
        Status::Failed
    );
    assert_eq!(status("rue", "", "", 7), Status::Unsupported);
    for (fails_on, listed) in [("'mine'", ""), ("", "'mine: seven'")] {
        assert_eq!(
            status("reaver", fails_on, listed, 0),
            Status::ExpectedFailure
        );
        assert_eq!(
            status("reaver", fails_on, listed, 7),
            Status::UnexpectedPass
        );
    }
}
