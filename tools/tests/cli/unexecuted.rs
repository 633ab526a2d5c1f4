//! Code that never runs may do anything.

use crate::sandbox::{BACKENDS, Sandbox};

#[test]
fn endless_code_that_never_runs_changes_no_result() {
    let programs = [
        "fn d(n) { d(n + 1) + d(n + 2) } fn main() { if 0 { d(0) } else { 7 } }",
        "fn d(n) { d(n) - d(n) } fn main() { 7 }",
        "fn main(n) { if n { while 1 { n = n / 0 } } 7 }",
    ];
    for text in programs {
        let sandbox = Sandbox::new(&[("p.rue", text)]);
        sandbox.run("run p.rue").check(7, &[]);
        for backend in BACKENDS {
            let ran = sandbox.run(&format!("run p.rue -O1 --backend {backend}"));
            ran.check(7, &[]);
        }
    }
}

#[test]
fn unexecuted_code_is_a_feature_that_can_be_left_out() {
    let sandbox = Sandbox::new(&[]);
    for language in ["rue", "reaver", "zirco", "holymer", "ir", "clif"] {
        let listed = sandbox.run(&format!("gen --lang {language} --list-features"));
        listed.check(0, &["unexecuted-code"]);
        let text = |seed, more| {
            let ran = sandbox.run(&format!("gen --lang {language} --seed {seed} {more}"));
            ran.check(0, &[]).stdout
        };
        let differs = |seed| text(seed, "") != text(seed, "--without unexecuted-code");
        assert!((0..40).any(differs), "{language}");
    }
}
