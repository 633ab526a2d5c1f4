//! `run`, `check` and `diff`.

use serde_json::json;

use crate::sandbox::{BACKENDS, SEVEN, Sandbox};

const CONFIG: &str = r#"
[backend.cc]
input = "c"
compile = ["cc", "{input}", "-o", "{output}", "-lm"]

[backend.noisy]
input = "source"
langs = ["reaver"]
run = ["sh", "-c", "printf '\\033[2J\\377\\n'; exit 7", "{input}"]
"#;

#[test]
fn run_ends_as_the_program_does_on_every_backend() {
    let endless = "int f(int n) { return f(n + 1) / 3 - n; } int main() { rp(1); return f(0); }";
    let programs = [
        ("int main() { rp(1); return 0 - 2; }", 254, ""),
        (
            "int main() { rp(1); return 1 / 0; }",
            134,
            "runtime error: division by zero\n",
        ),
        (endless, 134, "runtime error: stack overflow\n"),
    ];
    for (text, status, stderr) in programs {
        let sandbox = Sandbox::new(&[("p.rv", text), ("tribunal.toml", CONFIG)]);
        for backend in BACKENDS.into_iter().chain(["cc"]) {
            let ran = sandbox.run(&format!("run p.rv --backend {backend}"));
            assert_eq!(
                (ran.status, &*ran.stdout, &*ran.stderr),
                (status, "1\n", stderr),
                "{backend}"
            );
        }
        assert_eq!(sandbox.list("."), [".tmp", "p.rv", "tribunal.toml"]);
        assert!(sandbox.list(".tmp").is_empty());
    }
}

#[test]
fn run_keeps_its_own_failures_apart() {
    let sandbox = Sandbox::new(&[
        ("bad.rv", "int main() { return x; }"),
        ("loop.rv", "int main() { while (1) { } }"),
    ]);
    sandbox.run("run bad.rv").check(125, &["bad.rv:1:21"]);
    sandbox.run("run absent.rv").check(125, &["no such file"]);
    for backend in BACKENDS {
        let arguments = format!("run loop.rv --timeout 50ms --backend {backend}");
        sandbox
            .run(&arguments)
            .check(124, &["stopped at the timeout"]);
    }
}

#[test]
fn the_language_can_be_given() {
    let sandbox = Sandbox::new(&[("p.rue", SEVEN), ("p.rev", SEVEN)]);
    sandbox.run("run --lang reaver p.rue").check(7, &["1\n"]);
    sandbox
        .run("run --lang reaver - < p.rue")
        .check(7, &["1\n"]);
    sandbox.run("run - < p.rue").check(125, &["needs `--lang`"]);
    sandbox
        .run("run p.rev")
        .check(125, &["Tribunal reads .lk .rue .rv"]);
}

#[test]
fn check_reports_every_file() {
    let sandbox = Sandbox::new(&[
        ("good.rv", SEVEN),
        ("a.rue", "fn main() {\n  é }"),
        ("b.rue", "fn main() { y }"),
    ]);
    let ran = sandbox.run("check good.rv").check(0, &[]);
    assert_eq!(ran.stdout + &ran.stderr, "");
    sandbox
        .run("check a.rue good.rv b.rue")
        .check(1, &["a.rue:2:3", "b.rue:1:13"]);
    sandbox
        .run("check absent.rv b.rue")
        .check(2, &["absent.rv", "b.rue:1:13"]);

    let report = sandbox
        .run("check --format json good.rv b.rue")
        .check(1, &[])
        .json();
    let place = ["file", "line", "column", "end_line", "end_column"]
        .map(|key| &report["diagnostics"][0][key]);
    assert_eq!(json!(place), json!(["b.rue", 1, 13, 1, 14]));
    assert_eq!(
        sandbox.run("check --format json good.rv").json()["diagnostics"],
        json!([])
    );
    let report = sandbox
        .run("check --format json absent.rv")
        .check(2, &[])
        .json();
    assert_eq!(report["unreadable"][0]["file"], "absent.rv");
}

#[test]
fn diff_shows_every_judge() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN), ("bad.rv", "int main(")]);
    let expected = r#"interp                      returned 7  "1\n"
interp, on optimised IR     returned 7  "1\n"
cranelift                   returned 7  "1\n"
cranelift, on optimised IR  returned 7  "1\n"
x64                         returned 7  "1\n"
x64, on optimised IR        returned 7  "1\n"

the judges agree
"#;
    assert_eq!(sandbox.run("diff p.rv").check(0, &[]).stdout, expected);
    sandbox.run("diff bad.rv").check(1, &["bad.rv:1:"]);

    let report = sandbox
        .run("diff p.rv --backend x64 --passes inline,dead-code --format json")
        .json();
    assert_eq!(report["verdict"], "agree");
    assert_eq!(
        report["outcomes"][1]["judge"],
        "x64 --passes inline,dead-code"
    );
    assert_eq!(report["outcomes"][1]["result"], 7);
}

#[test]
fn diff_escapes_what_a_program_prints() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN), ("p.rue", ""), ("tribunal.toml", CONFIG)]);
    let parts = [
        "<- wrong-output",
        "- 1\n",
        r"+ \x1b[2J\xff",
        "odd one out: noisy",
    ];
    let ran = sandbox
        .run("diff p.rv --backend noisy --backend x64")
        .check(1, &parts);
    assert!(!ran.stdout.contains('\x1b'));
    sandbox
        .run("diff p.rue --backend noisy")
        .check(2, &["does not list rue"]);
}

/// The stack cannot hold 10^8 frames of even 16 bytes.
#[test]
fn holymer_tail_calls_take_no_stack() {
    let programs = [
        "fun down(n) = if n == 0 then 7 else down(n - 1)",
        "fun down(n) = if n == 0 then 7 else other(n - 1)
         fun other(n) = down(n - 1)",
        "fun through(k, n) = k(n)
         fun make(step) = { fun go(n) = if n == 0 then 7 else through(go, n - step); go }
         let down = make(1)",
        "fun down(n) = if n == 0 then 7 else wide(n, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
         fun wide(n, a, b, c, d, e, f, g, h, i, j) = down(n - (j - i))",
    ];
    for program in programs {
        let sandbox = Sandbox::new(&[("p.hlm", &format!("{program}\ndown(100000000)"))]);
        for options in ["cranelift -O0", "cranelift -O1", "x64 -O0", "x64 -O1"] {
            let ran = sandbox.run(&format!("run p.hlm --backend {options}"));
            ran.check(7, &[]);
        }
    }
}
