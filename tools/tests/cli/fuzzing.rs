//! `gen`, `fuzz` and `reduce`.

use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::sandbox::{SEVEN, Sandbox, eventually};

const LANGUAGES: [&str; 6] = ["simple", "rue", "reaver", "zirco", "holymer", "ir"];

#[test]
fn the_judges_agree_on_generated_programs_and_nothing_is_left_behind() {
    let sandbox = Sandbox::new(&[]);
    let summary = sandbox.run("fuzz --count 300 --format json").check(0, &[]);
    let summary = summary.json();
    assert_eq!(summary["programs"], 300);
    assert_eq!(summary["inconclusive"], 0);
    assert_eq!(sandbox.list("."), [".tmp"]);
}

#[test]
fn a_seed_gives_one_valid_program() {
    let sandbox = Sandbox::new(&[]);
    for language in LANGUAGES {
        let text = |options: &str| sandbox.run(&format!("gen --lang {language} {options}"));
        let program = text("--seed 3 --jobs 1").check(0, &[]);
        assert_eq!(program, text("--seed 3 --jobs 3"));
        assert_ne!(program, text("--seed 4"));
        sandbox.write("program", program.stdout);
        let diff = sandbox.run(&format!("diff program --lang {language}"));
        diff.check(0, &["agree"]);
    }
}

#[test]
fn a_wrong_backend_is_caught_and_its_finding_repeats() {
    let sandbox = Sandbox::new(&[]);
    let fuzz = "fuzz --inject sshr-is-ushr --lang ir --count 40 --out run --format json";
    let finding = sandbox.run(fuzz).check(1, &[]).json()["findings"][0].take();
    assert_eq!(finding["blame"], "planted:sshr-is-ushr");
    assert_eq!(finding["essence"], "sshr");
    assert!(finding["lines"].as_u64().unwrap() <= 12);

    let folder = finding["folder"].as_str().unwrap();
    let files = sandbox.list(folder);
    let expected = [
        "original.tir",
        "reduced.tir",
        "outcomes.txt",
        "cranelift.clif",
        "cranelift.asm",
        "x64.asm",
    ];
    for name in expected {
        assert!(files.iter().any(|file| file == name), "{name}: {files:?}");
    }
    let repeated = sandbox.sh(&format!("{folder}/repeat.sh"));
    repeated.check(1, &["planted:sshr-is-ushr"]);
    let case = format!("test {folder}/case.toml");
    sandbox.run(&case).check(0, &["1 passed"]);
    let planted = sandbox.run(&format!("{case} --inject sshr-is-ushr"));
    planted.check(1, &["1 failed"]);
}

#[test]
fn every_language_reduces_to_a_few_lines_that_still_fail() {
    let sandbox = Sandbox::new(&[]);
    for language in LANGUAGES {
        let fault = match language {
            "simple" => "add-128",
            "holymer" => "fge-nan",
            _ => "mul-is-add",
        };
        let judges = format!("--lang {language} --backend interp --inject {fault} -O0");
        let fails = |seed: &u32| {
            let generated = sandbox.run(&format!("gen --lang {language} --seed {seed}"));
            sandbox.write("big", generated.stdout);
            sandbox.run(&format!("diff big {judges}")).status == 1
        };
        (0..200).find(fails).expect("some program shows the fault");
        let reduce = |jobs| sandbox.run(&format!("reduce big {judges} --jobs {jobs}"));
        let small = reduce(1).check(0, &[fault]).stdout;
        assert_eq!(small, reduce(3).stdout);
        assert!(small.lines().count() <= 12, "{small}");
        sandbox.write("small", small);
        let diff = sandbox.run(&format!("diff small {judges}"));
        diff.check(1, &[fault]);
    }
}

#[test]
fn an_interrupted_reduction_keeps_what_it_has_reached() {
    // The backend divides where it should multiply, and stalls on its 25th program.
    let script = "here=$(dirname $0); echo >> $here/runs
        [ $(wc -l < $here/runs) != 25 ] || { touch $here/stalled; sleep 1000; }
        tr '*' '/' < $1 | tribunal run --lang reaver -";
    let sandbox = Sandbox::new(&[("mine.sh", script)]);
    let script = sandbox.path("mine.sh").display().to_string();
    let config = format!(
        "[backend.mine]\ninput = 'source'\nlangs = ['reaver']\nrun = ['sh', '{script}', '{{input}}']"
    );
    sandbox.write("tribunal.toml", config);
    let lines: String = (2..40).map(|n| format!("x = x * {n} + 1;\n")).collect();
    sandbox.write(
        "big.rv",
        format!("int main() {{ int x = 9;\n{lines}return x; }}"),
    );

    let reduce = "exec tribunal reduce big.rv --backend mine --jobs 1 --timeout 1h -o small.rv";
    let mut child = sandbox.shell(reduce).stderr(Stdio::null()).spawn().unwrap();
    eventually(|| sandbox.path("stalled").exists().then_some(()));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(Signal::INT.as_raw()));
    assert!(sandbox.read("small.rv").lines().count() < 20);
    sandbox
        .run("diff small.rv --backend mine")
        .check(1, &["wrong-result"]);
}

#[test]
fn a_program_that_does_not_fail_cannot_be_reduced() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN), ("bad.rv", "int main( {")]);
    let agreed = sandbox.run("reduce p.rv -o out.rv");
    agreed.check(2, &["nothing to reduce"]);
    sandbox.run("reduce bad.rv").check(1, &["bad.rv:1"]);
    assert!(!sandbox.path("out.rv").exists());
}

#[test]
fn an_external_compiler_is_blamed_for_its_own_fault() {
    let config = r#"[backend.mine]
        input = "source"
        langs = ["rue"]
        run = ["sh", "-c", "tr '%' '/' < {input} | tribunal run --lang rue --backend x64 -"]"#;
    let sandbox = Sandbox::new(&[("tribunal.toml", config)]);
    let fuzz = "fuzz --backend mine --size 20 --count 40 --out run --format json";
    let finding = sandbox.run(fuzz).check(1, &[]).json()["findings"][0].take();
    assert_eq!(finding["blame"], "mine");
    let reduced = sandbox.read(finding["reduced"].as_str().unwrap());
    assert!(reduced.contains('%') && reduced.len() < 80, "{reduced}");
    let without = sandbox.run("fuzz --backend mine --size 20 --count 40 --without division");
    without.check(0, &[]);
}
