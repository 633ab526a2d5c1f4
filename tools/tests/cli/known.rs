//! `sweep`, the register of known faults, and compilers that die.

use crate::sandbox::Sandbox;

const SWEEP: &str = "sweep -v --backend cranelift --filter scalar_to_vector.i8x16,iadd.i32";

#[test]
fn a_known_fault_is_counted_and_shown_and_fails_nothing() {
    let sandbox = Sandbox::new(&[]);
    sandbox
        .run(&format!("{SWEEP} -o a"))
        .check(0, &["known ", "(x64-scalar-to-vector)", "right: 1"]);
    let summary = sandbox
        .run(&format!("{SWEEP} -o b --no-known --format json"))
        .check(1, &[])
        .json();
    let [finding] = &summary["findings"].as_array().unwrap()[..] else {
        panic!("{summary}");
    };
    assert_eq!(finding["known"], false);
    assert_eq!(summary["table"]["cranelift"]["iadd"]["i32"], "right");
    let report = sandbox.read(&format!(
        "{}/report.clif",
        finding["folder"].as_str().unwrap()
    ));
    assert!(
        report.lines().count() <= 10 && report.contains("panicked at") && !report.contains("has_"),
        "{report}"
    );
    assert!(sandbox.read("b/report.html").contains("scalar_to_vector"));

    let again = sandbox
        .run(&format!("{SWEEP} -o c --no-known --known b --format json"))
        .check(0, &[])
        .json();
    assert_eq!(again["findings"][0]["known"], true);
}

#[test]
fn a_users_register_matches_narrowly() {
    let entry = |pattern: &str| {
        format!("[[fault]]\nname = 'mine'\nbackend = 'cranelift'\nmessage = '{pattern}'")
    };
    let sandbox = Sandbox::new(&[
        ("hit.toml", &entry("gpr_to_xmm")),
        ("miss.toml", &entry("x64_lea")),
        ("bad.toml", &entry("(")),
    ]);
    sandbox
        .run(&format!("{SWEEP} --no-known --known hit.toml"))
        .check(0, &["(mine)"]);
    sandbox
        .run(&format!("{SWEEP} --no-known --known miss.toml"))
        .check(1, &["compiler-crash"]);
    sandbox
        .run(&format!("{SWEEP} --known bad.toml"))
        .check(2, &["cannot use `bad.toml` as a register"]);
    sandbox
        .run("sweep --filter iad")
        .check(2, &["did you mean `iadd`?"]);
}

#[test]
fn one_compiler_under_many_settings_does_not_outvote_the_reference() {
    let sweep = "sweep --backend cranelift --filter vany_true.i8x8 --no-known --format json";
    let summary = Sandbox::new(&[]).run(sweep).check(1, &[]).json();
    for finding in summary["findings"].as_array().unwrap() {
        assert!(
            finding["blame"].as_str().unwrap().starts_with("cranelift"),
            "{finding}"
        );
    }
}

#[test]
fn a_compilers_death_is_one_reduced_finding_and_the_campaign_goes_on() {
    let deaths = [
        ("overflows-stack", "compiler-crash"),
        ("aborts", "compiler-crash"),
        ("hangs", "compiler-hang"),
    ];
    for (fault, kind) in deaths {
        let fuzz = format!(
            "fuzz --lang ir --backend interp --inject compiler-{fault} --count 500 --format json"
        );
        let summary = Sandbox::new(&[]).run(&fuzz).check(1, &[]).json();
        let [finding] = &summary["findings"].as_array().unwrap()[..] else {
            panic!("{summary}");
        };
        assert_eq!(finding["kind"], kind);
        assert_eq!(summary["programs"], 500);
        assert!(finding["lines"].as_u64().unwrap() <= 15, "{finding}");
    }
}
