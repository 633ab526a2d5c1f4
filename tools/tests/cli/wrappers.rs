//! Verdicts on compilers that are behind scripts, crash or write no executable, and on a host that
//! is short of memory, disk or processor time.

use crate::sandbox::{BUILD, Sandbox, c_backend};

const WRAPPED: &str = r#"run = ['sh', '-c', '"$0"; exit $?', '{output}']"#;

const RUE_CASES: &str = "lang = 'rue'
[[case]]\nname = 'zero'\nsource = 'fn main() { 0 }'\nresult = 0
[[case]]\nname = 'trap'\nsource = 'fn main() { 1 / 0 }'\ntrap = 'division-by-zero'
[[case]]\nname = 'like a signal'\nsource = 'fn main() { 139 }'\nresult = 139
[[case]]\nname = 'like a shell'\nsource = 'fn main() { 127 }'\nresult = 127
[[case]]\nname = 'deep'\nsource = 'fn f(n) { 1 + f(n) } fn main() { f(0) }'\nlimit = 'stack-overflow'
[[case]]\nname = 'invalid'\nsource = 'fn main() { x }'\nerror = {}
";

const TEST: &str = "test cases.toml --backend mine";

fn with_cases(script: &str, more: &str) -> Sandbox {
    let sandbox = Sandbox::with_compiler("rue", script, more);
    sandbox.write("cases.toml", RUE_CASES);
    sandbox
}

#[test]
fn a_correct_compiler_passes_behind_a_script() {
    let sandbox = with_cases(&format!("{BUILD}; exit $?"), WRAPPED);
    sandbox.run(TEST).check(0, &["6 passed"]);
    sandbox.write(
        "tribunal.toml",
        c_backend(r#"'sh', '-c', 'cc "$@"; exit $?', 'cc'"#) + WRAPPED,
    );
    sandbox
        .run("test cases.toml --backend c -O0")
        .check(0, &["6 passed"]);
}

#[test]
fn a_crash_is_no_diagnostic() {
    let crashes = [
        ("sh -c 'kill -SEGV $$'; exit $?", "SIGSEGV"),
        ("exit 134", "SIGABRT"),
        (
            "echo \"thread 'main' panicked at src/main.rs:3:9:\" >&2; exit 101",
            "src/main.rs:3:9",
        ),
        (
            "echo 'Traceback (most recent call last):\nKeyError: 1' >&2; exit 1",
            "KeyError",
        ),
        (
            "echo 'Exception in thread \"main\" java.lang.Error' >&2; exit 1",
            "java.lang",
        ),
        (
            "echo 'cc: a.c:3: f: Assertion n failed.' >&2; exit 1",
            "Assertion",
        ),
        (
            "echo '==1==ERROR: AddressSanitizer: SEGV' >&2; exit 1",
            "AddressSanitizer",
        ),
        (
            "echo 'internal compiler error: in lower' >&2; exit 1",
            "in lower",
        ),
        (
            "echo \"rue.rb:3:in 'lower': undefined method (NoMethodError)\" >&2; exit 1",
            "NoMethodError",
        ),
        (
            "echo 'rue: Prelude.head: empty list' >&2; exit 1",
            "empty list",
        ),
        ("echo 'Segmentation fault' >&2; exit 1", "Segmentation"),
        (
            "echo 'a.c, line 3: compiler error: bad tree' >&2; exit 1",
            "bad tree",
        ),
    ];
    for (script, cause) in crashes {
        let ran = with_cases(script, "").run(TEST);
        ran.check(
            1,
            &["6 cases: mine: compiler-crash", cause, "0 passed, 6 failed"],
        );
    }
    for more in ["crash_patterns = ['^OOPS']", "diagnostic_exits = [1]"] {
        with_cases("echo OOPS; exit 3", more)
            .run(TEST)
            .check(1, &["compiler-crash", "0 passed"]);
    }
    let ran = with_cases("exit 101", "diagnostic_exits = [101]").run(TEST);
    ran.check(1, &["rejects-valid", "1 passed"]);
    let ran = with_cases("", "crash_patterns = ['(']").run(TEST);
    ran.check(2, &["tribunal.toml:5:", "not a regular expression"]);
}

#[test]
fn an_output_that_is_no_program_fails_and_is_named() {
    let outputs = [
        (": > \"$2\"", "an empty file"),
        ("printf '.text\\nmain:\\n ret\\n' > \"$2\"", "assembly text"),
        (
            "tribunal build \"$1\" --emit obj -o \"$2\"",
            "has not been linked",
        ),
    ];
    for (script, words) in outputs {
        for run in ["", WRAPPED] {
            let sandbox = with_cases(&format!("{script}; chmod +x \"$2\""), run);
            let ran = sandbox.run(&format!("{TEST} --filter zero --filter trap"));
            ran.check(1, &[words, "0 passed, 2 failed"]);
        }
    }
    let ran = with_cases("", WRAPPED).run(&format!("{TEST} --filter trap"));
    ran.check(1, &["but wrote nothing to {output}"]);
    let script = "printf '#!/bin/sh\\nexit 0' > \"$2\"; chmod +x \"$2\"";
    with_cases(script, "")
        .run(&format!("{TEST} --filter zero"))
        .check(0, &[]);
}

#[test]
fn a_fault_of_the_machine_is_not_the_compilers() {
    with_cases("no-such-compiler", "")
        .run(TEST)
        .check(2, &["exited with 127", "no-such-compiler"]);
    with_cases("./compile.sh", "")
        .run(TEST)
        .check(2, &["exited with 126"]);
    let full = "echo 'as: No space left on device' >&2; exit 1";
    with_cases(full, "").run(TEST).check(2, &["TMPDIR"]);
    for script in ["kill -KILL $$", "sh -c 'kill -KILL $$'; exit $?"] {
        with_cases(script, "")
            .run(TEST)
            .check(2, &["0 failed, 6 inconclusive", "killed from outside"]);
    }
    let sandbox = with_cases(BUILD, "");
    for (options, words) in [("noexec", "`noexec`"), ("size=8k", "TMPDIR")] {
        let mount = format!("unshare -Urm sh -c 'mount -t tmpfs -o {options} none .tmp");
        match sandbox.sh(&format!("{mount}'")).status {
            0 => {
                _ = sandbox
                    .sh(&format!("{mount} && tribunal {TEST} --filter zero'"))
                    .check(2, &[words])
            }
            _ => crate::sandbox::skip("there is no mount namespace"),
        }
    }
}

#[test]
fn little_address_space_is_enough() {
    let ran = Sandbox::new(&[])
        .sh("ulimit -v 2000000; tribunal test --lang holymer --filter examples -j2");
    ran.check(0, &[" 0 failed"]);
}

#[test]
fn an_ignored_sigchld_changes_nothing() {
    let line = format!("env --ignore-signal=CHLD tribunal {TEST} --backend cranelift");
    with_cases(BUILD, "").sh(&line).check(0, &["6 passed"]);
}

#[test]
fn what_a_script_starts_does_not_outlive_it() {
    let script = format!("setsid sleep 1000 > /dev/null 2>&1 & echo $! > pid; {BUILD}");
    let sandbox = with_cases(&script, "");
    sandbox.run(&format!("{TEST} --filter zero")).check(0, &[]);
    sandbox.sh("kill -0 $(cat pid)").check(1, &[]);
}

#[test]
fn a_starved_thread_is_not_asleep() {
    // The program's first thread waits, and its second has nearly no share of the processor.
    let config = c_backend("'cc'") + "run = ['taskset', '1', 'nice', '-n', '19', '{output}']";
    let program = "int main() { int i; while (i < 20000000) i = i + 1; return 7; }";
    let sandbox = Sandbox::new(&[("tribunal.toml", &config), ("p.rv", program)]);
    let rival = "taskset 1 timeout 6 sh -c 'while :; do :; done' > /dev/null 2>&1";
    let ran = sandbox.sh(&format!(
        "{rival} & tribunal diff p.rv --backend c -O0 --timeout 2s"
    ));
    ran.check(0, &["the judges agree"]);
}
