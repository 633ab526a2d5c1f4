//! What a release has stored opens whole. `stored/` has a folder for each, named by its commit.

use serde_json::Value;

use crate::sandbox::Sandbox;

/// The command that made `campaign/`, but for its count of 200.
const FUZZ: &str = "fuzz --seed 3 --backend x64 --inject fmin-select --out campaign --format json";

fn release(commit: &str) -> Sandbox {
    let sandbox = Sandbox::new(&[]);
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored");
    sandbox
        .sh(&format!("cp -R '{stored}/{commit}/.' ."))
        .check(0, &[]);
    sandbox
}

#[test]
fn a_campaign_reports_merges_and_resumes() {
    let sandbox = release("b348978");
    let record: Value = serde_json::from_str(&sandbox.read("campaign/campaign.json")).unwrap();
    let old = &record["findings"][0];
    let count_in = |summary: Value| {
        let findings = summary["findings"].as_array().unwrap().iter();
        let same = findings.filter(|it| it["id"] == old["id"]);
        (
            summary["programs"].as_u64().unwrap(),
            same.filter_map(|it| it["count"].as_u64()).sum::<u64>(),
        )
    };
    let count = old["count"].as_u64().unwrap();

    sandbox.run("report campaign -o report.html").check(0, &[]);
    assert!(
        sandbox
            .read("report.html")
            .contains(old["id"].as_str().unwrap())
    );
    let merged = sandbox.run("merge campaign -o merged --format json");
    assert_eq!(count_in(merged.check(1, &[]).json()), (200, count));
    let resumed = sandbox.run(&format!("{FUZZ} --count 210"));
    let (programs, resumed_count) = count_in(resumed.check(1, &["newer generators"]).json());
    assert!(programs == 210 && resumed_count >= count);
    sandbox
        .sh("sh campaign/findings/*/repeat.sh")
        .check(1, &["fmin-select"]);
}

#[test]
fn case_files_a_config_file_and_ir_keep_their_meaning() {
    let sandbox = release("b348978");
    sandbox
        .run("test cases.toml campaign/findings/*/case.toml")
        .check(0, &["5 passed"]);
    sandbox
        .run("test cases.toml --backend my-reaver")
        .check(0, &["4 passed"]);
    sandbox.run("run program.tir").check(3, &["-3"]);
}

#[test]
fn an_old_id_is_still_known_by_a_campaign_and_by_a_register() {
    let sandbox = release("60e58d6");
    let fuzz = |known| {
        sandbox.run(&format!(
            "fuzz -v --backend mine --count 200 --size 40 --known {known}"
        ))
    };
    fuzz("finished").check(0, &["earlier campaign"]);
    fuzz("register.toml").check(0, &["(by-two)"]);
    sandbox.write(
        "compile.sh",
        sandbox.read("compile.sh").replace("% 2\\b/* 2", "% /* "),
    );
    fuzz("finished").check(1, &["gone or spread"]);
}

#[test]
fn failures_that_no_record_lists_are_findings_and_are_taken_up() {
    let sandbox = release("60e58d6");
    let merged = sandbox.run("merge stopped --partial -o merged --format json");
    assert_eq!(merged.check(1, &[]).json()["findings"][0]["count"], 6);
    // The record has the size of the shell that it was made with.
    let size = sandbox.sh("wc -c < \"$(command -v sh)\"").stdout;
    let record = sandbox
        .read("stopped/campaign.json")
        .replace("125640", size.trim());
    sandbox.write("stopped/campaign.json", record);
    let resumed =
        sandbox.run("fuzz --backend mine --size 40 --time 10m --count 470 --timeout 1h -o stopped");
    resumed.check(1, &["1 % 2", "1 finding"]);
    assert!(!sandbox.path("stopped/unfinished").exists());
}
