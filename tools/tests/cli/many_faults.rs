//! `fuzz` and `reduce`, for a compiler with several faults at once.

use std::collections::BTreeSet;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::sandbox::{BUILD, Sandbox, eventually};

/// It refuses `*`, with a colour, a place and one of the program's names, and takes `<=` for `<`.
fn two_faults() -> Sandbox {
    let script = r#"echo >> calls
        if line=$(grep -n -m1 '\*' "$1"); then
            name=$(grep -o 'int [A-Za-z_0-9]*' "$1" | tail -1 | cut -c5- | sed 's/^main$/a/')
            printf '\033[31m%s:%s: error\033[0m: cannot multiply near %s\n' "$1" "${line%%:*}" "$name" >&2
            exit 1
        fi
        sed -i 's/<=/< /g' "$1"
        "#;
    Sandbox::with_compiler("reaver", &format!("{script}{BUILD}"), "")
}

fn field(summary: &Value, key: &str) -> BTreeSet<String> {
    let findings = summary["findings"].as_array().unwrap().iter();
    findings
        .map(|it| it[key].to_string().replace('"', ""))
        .collect()
}

#[test]
fn a_fault_behind_another_is_found_and_each_is_one_finding() {
    let sandbox = two_faults();
    // A `*` in a string would be a third fault.
    let fuzz = "fuzz --backend mine --count 24 --size 40 --without strings --format json";
    let whole = sandbox.run(&format!("{fuzz} -j1")).check(1, &[]).json();
    assert_eq!(
        whole["without"],
        serde_json::json!(["strings", "multiplication", "less-or-equal"])
    );
    assert_eq!(field(&whole, "id").len(), 2, "{whole}");

    for shard in [1, 2] {
        sandbox
            .run(&format!("{fuzz} -j3 --shard {shard}/2 -o s{shard}"))
            .check(1, &[]);
    }
    let merged = sandbox.run("merge s1 s2 -o merged --format json").json();
    for key in ["id", "count"] {
        assert_eq!(field(&merged, key), field(&whole, key));
    }
    sandbox
        .run(&format!("{fuzz} --without multiplication,less-or-equal"))
        .check(0, &[]);
}

#[test]
fn a_duplicate_takes_a_few_calls() {
    let sandbox = two_faults();
    let calls = |count| {
        sandbox
            .run(&format!(
                "fuzz --backend mine --size 40 -o out --count {count}"
            ))
            .check(1, &["--without multiplication"]);
        sandbox.read("calls").len()
    };
    let before = calls(24);
    assert!(calls(44) - before <= 20 * 6);
}

#[test]
fn a_campaign_without_a_count_learns_what_to_avoid() {
    let sandbox = two_faults();
    let mut command =
        sandbox.shell("exec tribunal fuzz --backend mine --seed 0 --size 40 -o out 2> log");
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    eventually(|| {
        let record: Value =
            serde_json::from_slice(&std::fs::read(sandbox.path("out/campaign.json")).ok()?).ok()?;
        (record["verdicts"]["reaver"]["mine"]["passed"].as_u64()? > 20
            && record["findings"].as_array()?.len() == 2)
            .then_some(())
    });
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    child.wait().unwrap();
    assert!(
        sandbox
            .read("log")
            .contains("avoiding `multiplication` in most programs")
    );
}

#[test]
fn the_time_cuts_a_reduction_short_and_keeps_the_failure() {
    // A small program never compiles.
    let script = "[ $(wc -l < \"$1\") -gt 20 ] || sleep 1000; echo no >&2; exit 1";
    let sandbox = Sandbox::with_compiler("reaver", script, "");
    let summary = sandbox
        .run("fuzz --backend mine --seed 0 --time 5s --timeout 1h -j1 --format json")
        .check(1, &[])
        .json();
    assert_eq!(
        field(&summary, "unreduced"),
        BTreeSet::from(["true".into()])
    );
    assert_eq!(
        field(&summary, "kind"),
        BTreeSet::from(["rejects-valid".into()])
    );
}

#[test]
fn reduction_can_be_left_out() {
    let sandbox = two_faults();
    let summary = sandbox
        .run("fuzz --backend mine --count 5 --no-reduce --format json")
        .check(1, &[])
        .json();
    assert_eq!(summary["findings"][0]["unreduced"], true);
    // Two calls come before the campaign: for a trivial program, and for the version.
    assert!(sandbox.read("calls").len() <= 2 + 2 * 5);
}

#[test]
fn reduction_keeps_the_kind_of_failure() {
    let script = format!("sed -i -E 's|([0-9]+) / [0-9]+|\\1 / \\1|' \"$1\"; {BUILD}");
    let sandbox = Sandbox::with_compiler("rue", &script, "");
    sandbox.write("p.rue", "fn main() { 84 / 2 }");
    let reduced = sandbox
        .run("reduce p.rue --backend mine --format json")
        .check(0, &[])
        .json();
    assert_eq!(reduced["verdict"]["outcomes"][1]["fault"], "wrong-result");
}

#[test]
fn an_intermittent_fault_is_shown_failing() {
    let script = format!(
        "echo >> calls; [ $(($(wc -l < calls) % 2)) = 0 ] && sed -i 's/<=/< /g' \"$1\"; {BUILD}"
    );
    let sandbox = Sandbox::with_compiler("reaver", &script, "");
    sandbox.write(
        "p.rv",
        "int main() { int a = 3; rp(a + 1); return a <= 3; }",
    );
    sandbox
        .run("reduce p.rv --backend mine -j1")
        .check(0, &["0 <= 0", "<- wrong-", "of 21 runs"]);
    let summary = sandbox
        .run("fuzz --backend mine --count 24 --size 40 -j1 --format json")
        .check(1, &[])
        .json();
    for finding in summary["findings"].as_array().unwrap() {
        let outcomes = finding["outcomes"].as_array().unwrap();
        assert!(
            outcomes.iter().any(|it| it["fault"].is_string()) && finding["repeats"].is_object(),
            "{finding}"
        );
    }
}

#[test]
fn features_go_by_language() {
    let sandbox = Sandbox::new(&[]);
    let list = sandbox
        .run("fuzz --list-features --lang rue")
        .check(0, &["remainder", "forward-calls"]);
    assert!(!list.stdout.contains("vectors") && !list.stdout.contains("`continue`"));
    sandbox
        .run("gen --lang zirco --spec-only")
        .check(2, &["leaves nothing of zirco"]);
    sandbox
        .run("gen --lang rue --without '<='")
        .check(2, &["`less-or-equal`"]);
    sandbox
        .run("fuzz --spec-only --count 10 --backend x64 --lang reaver")
        .check(0, &[]);
}
