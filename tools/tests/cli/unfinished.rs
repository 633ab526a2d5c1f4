//! A failure that was seen is never lost, however its campaign ends.

use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::sandbox::{BUILD, Sandbox, eventually};

const FUZZ: &str = "fuzz --backend mine --seed 0 --size 15 --timeout 1h -j1 -o out --format json";

/// It refuses one long program. While the file `slow` exists, it does not finish the shorter ones that
/// a reduction then tries.
fn with_one_failure() -> Sandbox {
    let script = format!(
        "[ -e first ] || {{ grep -q '\\*' \"$1\" && cp \"$1\" first; }}
         if [ -e first ] && ! cmp -s first \"$1\"; then [ -e slow ] && touch stuck && sleep 1000; fi
         if cmp -s first \"$1\"; then echo cannot multiply >&2; exit 1; fi
         {BUILD}"
    );
    let sandbox = Sandbox::with_compiler("reaver", &script, "");
    sandbox.write("slow", "");
    sandbox
}

fn only_finding(summary: Value) -> Value {
    let [finding] = &summary["findings"].as_array().unwrap()[..] else {
        panic!("{summary}");
    };
    finding.clone()
}

#[test]
fn a_failure_outlasts_a_kill_and_an_interrupt_and_is_taken_up_first() {
    for signal in [Signal::KILL, Signal::INT] {
        let sandbox = with_one_failure();
        let mut command = sandbox.shell(&format!("exec tribunal {FUZZ} --time 10m"));
        let mut child = command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let is_saved = || sandbox.read("out/campaign.json").contains("\"confirmed\"");
        eventually(|| (sandbox.path("stuck").exists() && is_saved()).then_some(()));
        kill_process(Pid::from_child(&child), signal).unwrap();
        child.wait().unwrap();

        let merged = sandbox.run("merge out --partial -o merged --format json");
        let finding = only_finding(merged.check(1, &[]).json());
        assert_eq!(finding["unfinished"], "confirmed");
        assert_eq!(
            sandbox.read(finding["reduced"].as_str().unwrap()),
            sandbox.read("first")
        );
        sandbox
            .run("report out -o -")
            .check(0, &["cannot multiply", "unfinished"]);

        std::fs::remove_file(sandbox.path("slow")).unwrap();
        let programs = sandbox
            .run("merge out --partial -o merged --format json")
            .json()["programs"]
            .as_u64();
        let resumed = sandbox.run(&format!("{FUZZ} --count {}", programs.unwrap() + 2));
        let finding = only_finding(resumed.check(1, &[]).json());
        assert!(finding["unfinished"].is_null(), "{finding}");
        assert_eq!(sandbox.list("out"), [".lock", "campaign.json", "findings"]);
    }
}

#[test]
fn more_time_reduces_what_was_not_reduced() {
    let script = format!("sed -i 's/<=/< /g' \"$1\"; {BUILD}");
    let sandbox = Sandbox::with_compiler("reaver", &script, "");
    let fuzz = |more| {
        only_finding(
            sandbox
                .run(&format!("{FUZZ} --count 80 {more}"))
                .check(1, &[])
                .json(),
        )
    };
    let (before, after) = (fuzz("--no-reduce"), fuzz(""));
    assert!(
        before["unreduced"] == true && after["unreduced"] == false,
        "{after}"
    );
    assert_eq!(
        (&after["essence"], &after["count"]),
        (&"`<=`".into(), &before["count"])
    );
    assert_eq!(
        sandbox.list("out/findings"),
        [after["id"].as_str().unwrap()]
    );
}

#[test]
fn a_compiler_that_always_hangs_is_never_clean() {
    let sandbox = Sandbox::with_compiler("reaver", "sleep 1000", "");
    sandbox
        .run("fuzz --backend mine --seed 0 --time 1s")
        .check(2, &["before it had judged any program"]);
    sandbox
        .run("fuzz --backend mine --seed 0 --time 10s --timeout 3s -j1 -o out")
        .check(1, &["compiler-hang"]);
}

#[test]
fn an_edit_of_one_character_makes_another_compiler() {
    let sandbox = Sandbox::with_compiler("rue", &format!("{BUILD} # 1"), "");
    sandbox
        .run("fuzz --backend mine --count 2 -o out")
        .check(0, &[]);
    sandbox.write("compile.sh", format!("{BUILD} # 2"));
    sandbox
        .run("fuzz --backend mine --count 4 -o out")
        .check(2, &["version of backend mine"]);
}

#[test]
fn so_does_another_version_behind_the_same_script() {
    let script = format!("[ \"$3\" = --version ] && exec cat version; {BUILD}");
    let sandbox = Sandbox::with_compiler("rue", &script, "");
    for (version, status) in [("mine 1.0", 0), ("mine 1.1", 2)] {
        sandbox.write("version", version);
        sandbox
            .run("fuzz --backend mine --count 2 -o out")
            .check(status, &[]);
    }
}
