//! A run that has judged next to nothing is not a success.

use std::process::Stdio;

use rustix::process::{Pid, Signal, kill_process};

use crate::sandbox::{BUILD, Sandbox, eventually};

#[test]
fn a_compiler_that_is_always_killed_is_not_judged() {
    let sandbox = Sandbox::with_compiler("rue", "kill -KILL $$", "");
    sandbox.write("p.rue", "fn main() { 1 }");
    for command in [
        "fuzz --count 5",
        "fuzz --count 20 --backend x64",
        "diff p.rue",
        "test p.rue",
    ] {
        sandbox
            .run(&format!("{command} --backend mine"))
            .check(2, &["judged", "killed from outside"]);
    }
}

#[test]
fn refusing_invalid_programs_is_not_enough() {
    let script = format!("{BUILD} || exit 1; kill -KILL $$");
    let sandbox = Sandbox::with_compiler("rue", &script, "");
    sandbox
        .run("test --backend mine")
        .check(2, &[" 0 failed", "mine was judged on 0 of"]);
}

#[test]
fn skipping_every_case_is_not_enough() {
    let sandbox = Sandbox::with_compiler("rue", "true", "stops_after = 'parse'");
    sandbox.write(
        "c.toml",
        "lang = 'rue'\n[[case]]\nname = 'a'\nsource = 'fn main() { x }'\nerror = {}",
    );
    sandbox
        .run("test c.toml --backend mine")
        .check(2, &["1 skipped", "it only parses"]);
}

#[test]
fn a_sweep_that_is_stopped_is_not_a_success() {
    let sandbox = Sandbox::new(&[]);
    let mut command = sandbox.shell("exec tribunal sweep --backend cranelift -j1 -o out");
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    eventually(|| sandbox.path("out/campaign.json").exists().then_some(()));
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert!(!child.wait().unwrap().success());
    assert_ne!(sandbox.run("merge out --partial -o merged").status, 0);
}
