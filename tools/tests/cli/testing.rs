//! `test`.

use serde_json::json;

use crate::sandbox::{SEVEN, Sandbox};

/// A Reaver "interpreter" that prints 1 and exits with 7, whatever the program.
const CONFIG: &str = r#"
[backend.seven]
input = "source"
langs = ["reaver"]
run = ["sh", "seven.sh", "{input}"]
"#;

const CASES: &str = r#"lang = "reaver"

[[case]]
name = "seven"
file = "seven.rv"
result = 7

[[case]]
name = "it's <b>eight</b>"
spec = ["mine.1"]
ruling = true
source = 'int main() { rp("</pre><script>]]>&"); return 8; }'
result = 8
stdout = "</pre><script>]]>&\n"
"#;

fn sandbox() -> Sandbox {
    Sandbox::new(&[
        ("tribunal.toml", CONFIG),
        ("seven.sh", "printf '1\\001\\n'; exit 7"),
        ("my cases/a.toml", CASES),
        ("my cases/seven.rv", SEVEN),
    ])
}

#[test]
fn the_built_in_suite_works_anywhere() {
    let ran = Sandbox::new(&[])
        .run("test --lang simple")
        .check(0, &["language", "cranelift", "simple", " 0 failed"]);
    let is_next_step = ran.stderr.starts_with("next: ") && ran.stderr.lines().count() == 1;
    assert!(
        is_next_step,
        "a progress bar is for a terminal only: {}",
        ran.stderr
    );
}

#[test]
fn a_failure_says_all_that_is_known_and_how_to_repeat_it() {
    let sandbox = sandbox();
    let parts = [
        "FAIL my cases/a: it's <b>eight</b> [seven: wrong-output]",
        "1 | int main() { rp(",
        "expected  returned 8",
        "interp    returned 8",
        "seven     exited with 7",
        "- </pre><script>]]>&",
        r"+ 1\x01",
        "odd one out: seven",
        "reaver: sections that fail",
        "1 passed, 1 failed",
    ];
    let ran = sandbox
        .run("test 'my cases' --backend seven")
        .check(1, &parts);
    let repeat = ran
        .stdout
        .lines()
        .find_map(|line| line.strip_prefix("  repeat: "));
    sandbox
        .sh(repeat.unwrap())
        .check(1, &[parts[0], "0 passed, 1 failed"]);
}

#[test]
fn cases_can_be_chosen() {
    let sandbox = sandbox();
    let count = |options: &str| {
        let report = sandbox
            .run(&format!("test 'my cases' --format json {options}"))
            .check(0, &[])
            .json();
        report["passed"].as_u64().unwrap()
    };
    assert_eq!(count(""), 2);
    for options in [
        "--filter EIGHT",
        "--spec-only",
        "--section mine",
        "--shard 2/2",
    ] {
        assert_eq!(count(options), 1, "{options}");
    }
    sandbox
        .run("test 'my cases' --list")
        .check(0, &["my cases/a: seven\n"]);
    for options in [
        "--filter zebra",
        "--lang rue",
        "--shard 3/3",
        "--exact --filter seven",
    ] {
        sandbox
            .run(&format!("test 'my cases' {options}"))
            .check(2, &["no case to run"]);
    }
    sandbox
        .run("test --lang rue --backend seven")
        .check(2, &["see `langs`"]);
    sandbox.run("test .tmp").check(2, &["the paths hold none"]);
}

#[test]
fn results_come_in_the_same_order_for_any_jobs() {
    let sandbox = sandbox();
    let [one, many] = [1, 8].map(|jobs| {
        let ran = sandbox.run(&format!(
            "test --backend seven --filter tokens --format json -j{jobs}"
        ));
        ran.check(1, &[]).json()["cases"].take()
    });
    assert!(one.as_array().unwrap().len() > 10 && one == many);
}

#[test]
fn a_plain_program_needs_only_agreement() {
    let sandbox = Sandbox::new(&[
        ("p.rv", SEVEN),
        ("bad.rv", "int"),
        ("loop.rv", "int main() { while (1) { } }"),
    ]);
    sandbox.run("test p.rv").check(0, &["1 passed"]);
    sandbox
        .run("test bad.rv")
        .check(1, &["does not compile", "bad.rv:1:"]);
    let report = sandbox
        .run("test loop.rv --timeout 200ms --backend x64 -O0 --format json")
        .check(2, &["ran out of time"])
        .json();
    assert_eq!(
        json!([report["passed"], report["failed"], report["skipped"]]),
        json!([0, 0, 1])
    );
}

#[test]
fn coverage_names_the_sections_without_a_case() {
    let parts = ["4.2 let", "no case: 1.1 Whitespace"];
    Sandbox::new(&[])
        .run("test --lang simple --section 4.2 --coverage")
        .check(0, &parts);
}

#[test]
fn programs_and_output_stay_text_in_junit_and_html() {
    let sandbox = sandbox();
    sandbox
        .run("test 'my cases' --backend seven --junit r.xml --html r.html")
        .check(1, &[]);
    let (xml, html) = (sandbox.read("r.xml"), sandbox.read("r.html"));
    assert!(
        xml.contains(r#"<testsuite name="reaver" tests="2" disabled="0" errors="0" failures="1">"#)
    );
    for report in [xml, html] {
        assert!(
            report.contains("&lt;/pre&gt;&lt;script&gt;]]&gt;&amp;") && report.contains(r"1\x01")
        );
        assert!(
            !report.contains("<script>")
                && !report.contains("<b>eight")
                && !report.contains(['\x01', '\x1b'])
        );
    }
}

#[test]
fn bless_mends_what_the_judges_agree_on_and_nothing_else() {
    let sandbox = sandbox();
    let stale = CASES
        .replace("result = 7", "result = 1")
        .replace("result = 8", "result = 2");
    sandbox.write("my cases/a.toml", &stale);
    let parts = [
        "blessed my cases/a: seven",
        "the judges disagree",
        "1 blessed, 0 unchanged, 1 refused",
    ];
    sandbox.write("seven.sh", "echo 1; exit 7");
    sandbox
        .run("test 'my cases' --bless --backend seven")
        .check(1, &parts);
    assert_eq!(
        sandbox.read("my cases/a.toml"),
        CASES.replace("result = 8", "result = 2")
    );
    sandbox
        .run("test 'my cases' --bless")
        .check(0, &["1 blessed, 1 unchanged"]);
    assert_eq!(sandbox.read("my cases/a.toml"), CASES);
    sandbox.run("test --bless").check(2, &["<PATH>"]);
}

#[test]
fn a_command_runs_beside_its_config_and_only_when_named() {
    let sandbox = sandbox();
    sandbox.write("seven.sh", "touch ran; exit 7");
    sandbox.run("test 'my cases'").check(0, &[]);
    assert!(!sandbox.path("ran").exists());
    let line =
        "cd 'my cases' && tribunal test --config ../tribunal.toml --backend seven --spec-only .";
    sandbox.sh(line).check(0, &["1 passed"]);
    assert!(sandbox.path("ran").exists());
}

#[test]
fn a_missing_compiler_is_one_message() {
    let sandbox = sandbox();
    sandbox.write("tribunal.toml", CONFIG.replace("\"sh\"", "\"./absent\""));
    let ran = sandbox
        .run("test --backend seven")
        .check(2, &["cannot start `./absent`"]);
    assert_eq!(
        (ran.stdout.lines().count(), ran.stderr.lines().count()),
        (0, 1)
    );
}
