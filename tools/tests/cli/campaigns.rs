//! Shards, merges, and campaigns that are stopped and resumed.

use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::sandbox::{Ran, Sandbox, eventually};

const CAMPAIGN: &str = "fuzz --seed 3 --count 240 --backend x64 -O0 \
                        --inject fmin-select,narrow-popcnt,bswap-panic --format json";

/// All of a summary that does not depend on time or place.
fn substance(ran: Ran) -> Value {
    let summary = ran.check(1, &[]).json();
    let findings = summary["findings"].as_array().unwrap().iter();
    let findings = findings.map(|it| json!([it["id"], it["count"], it["first"]["program"]]));
    let findings: Vec<_> = findings.collect();
    json!([summary["programs"], summary["inconclusive"], findings])
}

fn start(sandbox: &Sandbox, arguments: &str) -> Child {
    let mut command = sandbox.shell(&format!("exec tribunal {arguments}"));
    command.stdout(Stdio::piped()).stderr(Stdio::null());
    command.spawn().unwrap()
}

fn programs_counted(sandbox: &Sandbox, folder: &str) -> u64 {
    let text = std::fs::read(sandbox.path(folder).join("campaign.json"));
    let record = text.map(|text| serde_json::from_slice::<Value>(&text).expect("it is whole"));
    record.map_or(0, |record| record["totals"]["programs"].as_u64().unwrap())
}

#[test]
fn shards_and_resumed_runs_come_to_the_same_as_the_whole() {
    let sandbox = Sandbox::new(&[]);
    let whole = substance(sandbox.run(&format!("{CAMPAIGN} --out whole --jobs 1")));
    assert!(whole[2].as_array().unwrap().len() >= 2, "{whole}");

    for shard in 1..=3 {
        sandbox.run(&format!("{CAMPAIGN} --shard {shard}/3 --out shard-{shard}"));
    }
    let merged = sandbox.run("merge shard-3 shard-1 shard-2 -o merged --format json");
    assert_eq!(substance(merged), whole);

    let killed = format!("{CAMPAIGN} --out killed --jobs 3");
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..8 {
        let mut child = start(&sandbox, &killed);
        thread::sleep(Duration::from_millis(random.u64(0..500)));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    assert_eq!(substance(sandbox.run(&killed)), whole);
    for folder in ["merged/findings", "killed/findings"] {
        assert_eq!(sandbox.list(folder), sandbox.list("whole/findings"));
    }
}

#[test]
fn a_folder_has_one_process_and_one_campaign_and_an_interrupt_gives_a_summary() {
    let sandbox = Sandbox::new(&[]);
    let endless = "fuzz --lang simple --out run --jobs 1";
    let child = start(&sandbox, endless);
    eventually(|| (programs_counted(&sandbox, "run") > 0).then_some(()));
    let second = sandbox.run(endless);
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    let summary = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    second.check(2, &["another process"]);

    let count = programs_counted(&sandbox, "run");
    assert!(summary.contains(&format!("{count} program")), "{summary}");
    let other = sandbox.run(&format!("{endless} --seed 9"));
    other.check(2, &["another campaign: its seed is ", ", not 9"]);
    let resumed = sandbox.run(&format!("{endless} --count {}", count + 5));
    resumed.check(0, &[&format!("resumed after {count} ")]);
    assert_eq!(programs_counted(&sandbox, "run"), count + 5);
}

#[test]
fn a_merge_names_each_shard_that_is_amiss() {
    let sandbox = Sandbox::new(&[]);
    let shard = |options: &str| {
        let ran = sandbox.run(&format!("fuzz --lang simple --count 6 {options}"));
        ran.check(0, &[]);
    };
    shard("--shard 1/3 --out a");
    shard("--shard 1/3 --out again");
    shard("--shard 2/3 --out b");
    shard("--shard 3/3 --out other --seed 1");
    shard("--shard 3/3 --out cut");
    let record = sandbox.read("cut/campaign.json");
    let unfinished = record.replace("\"finished\": true", "\"finished\": false");
    sandbox.write("cut/campaign.json", unfinished);
    let later = record.replace("\"format\": 1", "\"format\": 99");
    sandbox.write("later/campaign.json", later);
    sandbox.write("torn/campaign.json", &record[..100]);

    let flaws = [
        ("a b", "shard 3/3 is missing"),
        ("a b cut", "shard 3/3 in `cut` is unfinished"),
        ("a again b", "shard 1/3 is repeated, in `a` and `again`"),
        (
            "a b other",
            "`other` is from another campaign: its seed is 1",
        ),
        ("a b later", "format 99"),
        ("a b torn", "is damaged"),
    ];
    for (folders, message) in flaws {
        let merge = sandbox.run(&format!("merge {folders} -o all"));
        merge.check(2, &[message]);
        assert!(!sandbox.path("all").exists());
    }
    let partial = sandbox.run("merge a b -o all --partial");
    partial.check(0, &["4 programs", "unfinished"]);
    sandbox.run("merge a b -o a --partial").check(2, &["`a`"]);
}
