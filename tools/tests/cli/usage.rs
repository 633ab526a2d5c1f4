//! Help, the version, completions, colour, and slips on the command line.

use crate::sandbox::{SEVEN, Sandbox};

#[test]
fn every_command_has_help_with_examples() {
    let sandbox = Sandbox::new(&[]);
    let help = sandbox
        .run("--help")
        .check(0, &["Examples:", "Exit status"])
        .stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = listed
        .map_while(|line| line.split_whitespace().next())
        .collect();
    assert!(commands.len() > 7);
    for command in commands.into_iter().filter(|&command| command != "help") {
        sandbox
            .run(&format!("{command} --help"))
            .check(0, &["Example"]);
    }
}

#[test]
fn the_version_names_cranelift() {
    let cranelift = format!("(Cranelift {})", tribunal_backends::Cranelift::VERSION);
    Sandbox::new(&[])
        .run("--version")
        .check(0, &[env!("CARGO_PKG_VERSION"), &cranelift]);
}

#[test]
fn completions_know_the_options_and_the_languages() {
    let sandbox = Sandbox::new(&[]);
    for shell in ["bash", "zsh", "fish"] {
        sandbox
            .run(&format!("completions {shell}"))
            .check(0, &["spec-only", "holymer"]);
    }
}

#[test]
fn colour_is_for_those_who_want_it() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN), ("bad.rv", "int")]);
    for arguments in ["diff p.rv", "check bad.rv"] {
        let is_coloured = |(variables, option)| {
            let ran = sandbox.sh(&format!("{variables} tribunal {arguments} {option}"));
            (ran.stdout + &ran.stderr).contains('\x1b')
        };
        let settings = [
            ("", ""),
            ("CLICOLOR_FORCE=1", ""),
            ("CLICOLOR_FORCE=1 NO_COLOR=1", ""),
            ("CLICOLOR_FORCE=1", "--color never"),
            ("NO_COLOR=1", "--color always"),
        ];
        assert_eq!(settings.map(is_coloured), [false, true, false, false, true]);
    }
}

#[test]
fn a_slip_gets_a_suggestion() {
    let sandbox = Sandbox::new(&[("p.rv", SEVEN)]);
    let slips = [
        ("biuld p.rv", "'build'"),
        ("diff p.rv --backend x86", "interp, cranelift, x64"),
        ("diff p.rv --backend cranelfit", "did you mean `cranelift`?"),
        ("diff p.rv --lang reever", "did you mean `reaver`?"),
        ("diff p.rv --passes inlin", "did you mean `inline`?"),
        ("diff p.rv -O2", "possible values: 0, 1"),
        ("diff p.rv --timeout 0", "such as 500ms"),
        ("diff p.rv --jobs 0", "--jobs"),
        ("test --shard 0/2", "from 1 to N"),
    ];
    for (arguments, advice) in slips {
        sandbox.run(arguments).check(2, &[advice]);
    }
}
