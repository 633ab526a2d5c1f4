//! `test`, for a compiler that fails many cases.

use crate::sandbox::{BUILD, Sandbox};

const TEST: &str = "test ops.toml --backend mine";

/// It refuses `%`, in words that differ, and takes `<=` for `<`.
fn young() -> Sandbox {
    let script = format!(
        "line=$(grep -n -m1 % \"$1\") && {{ echo \"$1:${{line%%:*}}: error: no \\`%\\` yet\" >&2; exit 1; }}
         sed -i 's/<=/< /g' \"$1\"; {BUILD}"
    );
    let sandbox = Sandbox::with_compiler("rue", &script, "# The end.");
    let case = |index, source: &str, result| {
        format!(
            "[[case]]\nname = '{index}'\nsource = '''fn main() {{{source} }}'''\nresult = {result}\n"
        )
    };
    let cases = [
        ("\n\n 10 + 7 % 4", 13),
        ("7 % 4", 3),
        ("\n9 % 5", 4),
        ("1 <= 1", 1),
        ("5 + (2 <= 2)", 6),
        ("1 + 2", 3),
        ("1 < 2", 1),
    ];
    let cases: String = (0..)
        .zip(cases)
        .map(|(index, it)| case(index, it.0, it.1))
        .collect();
    sandbox.write("ops.toml", format!("lang = 'rue'\n{cases}"));
    sandbox
}

#[test]
fn failures_are_grouped_and_only_the_first_of_each_is_detailed() {
    let sandbox = young();
    let groups = sandbox.run(&format!("{TEST} --format json")).json()["groups"].take();
    let expected = serde_json::json!([
        { "cause": "mine: rejects-valid (error: no `%` yet)", "cases": ["ops: 1", "ops: 2", "ops: 0"] },
        { "cause": "mine: wrong code with less-or-equal", "cases": ["ops: 3", "ops: 4"] },
    ]);
    assert_eq!(groups, expected);
    let details = |flags| {
        sandbox
            .run(&format!("{TEST} {flags}"))
            .stdout
            .matches("repeat:")
            .count()
    };
    assert_eq!([details(""), details("-v"), details("-q")], [2, 5, 0]);
}

#[test]
fn what_failed_last_time_runs_again() {
    let sandbox = young();
    sandbox
        .run(&format!("{TEST} --failed"))
        .check(0, &["nothing failed last time"]);
    sandbox.run(TEST).check(1, &["2 passed, 5 failed"]);
    sandbox
        .run(&format!("{TEST} --filter ': 3'"))
        .check(1, &["0 passed, 1 failed"]);
    sandbox
        .run("test ops.toml --failed")
        .check(2, &["add `--backend mine`"]);
    sandbox.write("compile.sh", BUILD);
    sandbox
        .run(&format!("{TEST} --failed"))
        .check(0, &["5 passed"]);
    sandbox
        .run(&format!("{TEST} --failed"))
        .check(0, &["nothing failed last time"]);
}

#[test]
fn todays_failures_can_be_written_down_as_expected() {
    let sandbox = young();
    sandbox
        .run(&format!("{TEST} --expect-failures"))
        .check(0, &["to fail 5 cases"]);
    sandbox.run(TEST).check(0, &["5 failed as expected"]);
    sandbox.write("compile.sh", BUILD);
    sandbox.run(TEST).check(1, &["unexpected pass"]);
    sandbox
        .run(&format!("{TEST} --filter ': 0' --expect-failures"))
        .check(0, &["to fail 4 cases"]);
    let config = sandbox.read("tribunal.toml");
    assert!(
        config.contains("# The end.") && config.contains("\n    \"ops: 1\",\n"),
        "{config}"
    );
    sandbox
        .run("test --expect-failures")
        .check(2, &["from the config file"]);
}

#[test]
fn a_name_that_means_nothing_gets_a_warning_with_the_nearest() {
    let sandbox = Sandbox::with_compiler("rue", BUILD, "expected_failures = ['ops: zreo']");
    sandbox.write(
        "ops.toml",
        "lang = 'rue'\n[[case]]\nname = 'zero'\nsource = 'fn main() { 0 }'\nfails_on = ['mien']",
    );
    sandbox
        .run(TEST)
        .check(0, &["the nearest is `ops: zero`", "the nearest is `mine`"]);
}

#[test]
fn a_compiler_that_gives_no_code_is_tested_for_that_much() {
    let cases = "lang = 'rue'\n[[case]]\nname = 'valid'\nsource = 'fn main() { 3 }'\nresult = 3\n\
                 [[case]]\nname = 'syntax'\nsource = 'fn main() { ) }'\nerror = {}\n\
                 [[case]]\nname = 'names'\nsource = 'fn main() { x }'\nerror = {}\n";
    let parser = "! grep -q '{ )' \"$1\"";
    for (script, stage, status, summary) in [
        (parser, "parse", 0, "2 passed, 0 failed, 1 skipped"),
        (parser, "check", 1, "2 passed, 1 failed"),
        ("tribunal check \"$1\"", "check", 0, "3 passed"),
    ] {
        let sandbox = Sandbox::with_compiler("rue", script, &format!("stops_after = '{stage}'"));
        sandbox.write("ops.toml", cases);
        sandbox.run(TEST).check(status, &[summary]);
    }
}

#[test]
fn a_failure_shows_the_programs_standard_error() {
    let script = "printf '#!/bin/sh\\necho bad frame >&2; exit 9' > \"$2\"; chmod +x \"$2\"";
    let sandbox = Sandbox::with_compiler("rue", script, "");
    sandbox.write("p.rue", "fn main() { 1 }");
    sandbox
        .run("diff p.rue --backend mine")
        .check(1, &["on standard error", "| bad frame"]);
    sandbox
        .run("fuzz --backend mine --count 1 --without traps")
        .check(1, &["standard error", "| bad frame"]);
}

#[test]
fn an_entry_that_is_removed_takes_its_own_comments_with_it() {
    let sandbox = young();
    let list = "expected_failures = [ # all
    'ops: 0', # zero
    # before five
    'ops: 5', # five
    # before one
    'ops: 1', # one
    'ops: 6' # six
]";
    sandbox.write("tribunal.toml", sandbox.read("tribunal.toml") + list);
    sandbox
        .run(&format!(
            "{TEST} --filter ': 5' --filter ': 6' --expect-failures"
        ))
        .check(0, &[]);
    let config = sandbox.read("tribunal.toml");
    let left = "[ # all\n    'ops: 0', # zero\n    # before one\n    'ops: 1' # one\n]";
    assert!(config.contains(left), "{config}");
}

#[test]
fn no_output_replaces_the_config_file_or_a_page_of_the_users() {
    let sandbox = young();
    let config = sandbox.read("tribunal.toml");
    sandbox.write("p.rue", "fn main() { 1 }");
    for command in [
        "test ops.toml --junit",
        "test ops.toml --html",
        "build p.rue -o",
        "runtime -o",
    ] {
        sandbox
            .run(&format!("{command} tribunal.toml"))
            .check(2, &["it is an input"]);
    }
    sandbox.write("site/report.html", "mine");
    sandbox
        .run("sweep --filter iadd.i8 -o site")
        .check(2, &["would be replaced"]);
    assert_eq!(
        [
            sandbox.read("tribunal.toml"),
            sandbox.read("site/report.html")
        ],
        [&config, "mine"]
    );
    for _ in 0..2 {
        sandbox.run("sweep --filter iadd.i8 -o fresh").check(0, &[]);
    }
}
