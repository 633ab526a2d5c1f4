//! `recheck`, `--baseline`, and other versions of Cranelift.

use serde_json::json;

use crate::sandbox::{BUILD, Sandbox, has};

const REMAINDER: &str = r#"sed -i -E 's/% /* /g' "$1""#;
const COMPARISON: &str = r#"sed -i 's/<=/> /g' "$1""#;

/// A compiler of Rue for each name, with the edits that make it wrong.
fn compilers(all: &[(&str, &[&str])]) -> Sandbox {
    let (sandbox, mut config) = (Sandbox::new(&[]), String::new());
    for (name, faults) in all {
        sandbox.write(
            &format!("{name}.sh"),
            format!("{}\n{BUILD}", faults.join("\n")),
        );
        config += &format!(
            "[backend.{name}]\ninput = 'source'\nlangs = ['rue']\n\
             compile = ['sh', '{name}.sh', '{{input}}', '{{output}}']\n"
        );
    }
    sandbox.write("tribunal.toml", config);
    sandbox
}

#[test]
fn a_finding_fails_until_it_is_fixed() {
    let sandbox = compilers(&[
        ("mine", &[REMAINDER]),
        ("sound", &[]),
        ("broken", &["exit 1"]),
    ]);
    let fuzz = "fuzz --backend mine --count 60 --size 40 -o found --format json";
    let summary = sandbox.run(fuzz).check(1, &[]).json();
    let folder = summary["findings"][0]["folder"].as_str().unwrap();

    let table = "recheck found --backend sound --backend mine --format json";
    let table = sandbox.run(table).check(1, &[]).json();
    assert_eq!(table["findings"][0]["id"], summary["findings"][0]["id"]);
    assert_eq!(table["findings"][0]["results"], json!(["fixed", "fails"]));
    let one = |more: &str| sandbox.run(&format!("recheck {folder} {more}"));
    one("").check(1, &["1 finding: 1 fails"]);
    one("--backend broken").check(2, &[]);
    one("--backend broken --bisect").check(125, &[]);
    one("--backend sound --bisect").check(0, &[]);

    sandbox.write("mine.sh", BUILD);
    sandbox.run("recheck found").check(0, &["fixed"]);
    sandbox.sh(&format!("rm {folder}/reduced.rue"));
    one("").check(2, &["inconclusive", "reduced.rue"]);
    sandbox.run("recheck .").check(2, &[]);
}

#[test]
fn a_finding_is_rechecked_with_the_settings_that_it_needs() {
    let sandbox = Sandbox::new(&[]);
    let sweep = "sweep --backend cranelift --filter vany_true.i8x8 --no-known -o found";
    sandbox.run(sweep).check(1, &[]);
    sandbox.run("recheck found").check(1, &["fails"]);

    let both = "recheck --backend cranelift --backend cranelift:opt_level=none --format json";
    let table = sandbox.run(both).check(1, &[]).json();
    assert_eq!(table["findings"][0]["id"], "shift-pair");
    assert_eq!(table["findings"][0]["results"], json!(["fails", "fixed"]));
}

#[test]
fn only_what_the_baseline_does_not_share_is_a_finding() {
    let sandbox = compilers(&[
        ("old", &[REMAINDER]),
        ("same", &[REMAINDER]),
        ("worse", &[REMAINDER, COMPARISON]),
    ]);
    let fuzz = |backend: &str, more: &str| {
        sandbox.run(&format!(
            "fuzz -v --backend {backend} --count 60 --size 40 -o {backend} {more}"
        ))
    };
    fuzz("same", "--baseline old").check(0, &["the baseline fails too"]);
    fuzz("same", "--baseline old").check(0, &["the baseline fails too"]);
    fuzz("same", "").check(2, &["baseline"]);
    let summary = fuzz("worse", "--baseline old --format json")
        .check(1, &[])
        .json();
    for finding in summary["findings"].as_array().unwrap() {
        let is_regression = finding["essence"].as_str().unwrap().contains("<=");
        assert_eq!(finding["known"], !is_regression, "{finding}");
    }
}

#[test]
fn a_registered_fault_that_the_baseline_lacks_is_a_regression() {
    let sweep =
        "sweep --backend cranelift --filter scalar_to_vector.i8x16,vany_true.i8x8 --baseline";
    let sandbox = Sandbox::new(&[]);
    sandbox
        .run(&format!("{sweep} cranelift"))
        .check(0, &["0 findings and 2 known"]);
    sandbox
        .run(&format!("{sweep} x64"))
        .check(1, &["2 findings"]);
}

#[test]
fn a_reproducer_in_c_is_held_to_its_output() {
    let entry = |name: &str, stdout: &str| {
        format!(
            "[[fault]]\nname = '{name}'\nbackend = 'gcc'\ninstructions = ['add']\n\
             reproducer = 'Seven.C'\nreproduce_with = ['-DN=7']\nstdout = '{stdout}'\n"
        )
    };
    let program = "\u{feff}int printf(const char *, ...);\r\nint main(void) { printf(\"%d\", N); }";
    let register = entry("right", "7") + &entry("wrong", "8");
    let sandbox = Sandbox::new(&[("known/all.toml", &register), ("known/Seven.C", program)]);
    if has("gcc") {
        let table = sandbox
            .run("recheck known/all.toml --format json")
            .check(1, &[])
            .json();
        assert_eq!(table["findings"][0]["results"], json!(["fixed"]));
        assert_eq!(table["findings"][1]["results"], json!(["fails"]));
    }
}

#[test]
fn a_cranelift_that_cannot_be_had_is_a_faulty_set_up() {
    let sandbox = Sandbox::new(&[
        ("a.rue", "fn main() { 1 }"),
        ("wasmtime/cranelift/codegen/Cargo.toml", "not a manifest"),
    ]);
    // Cargo's own folders have to be found, and the sandbox has cleared the environment.
    let kept = ["HOME", "CARGO_HOME", "RUSTUP_HOME"].into_iter();
    let kept = kept.filter_map(|it| Some(format!("{it}='{}' ", std::env::var(it).ok()?)));
    let start = String::from_iter(kept) + "XDG_CACHE_HOME=$PWD/cache tribunal diff a.rue";
    let diff = |options: &str| sandbox.sh(&format!("{start} --backend cranelift:{options}"));
    diff("version=new").check(2, &["a series such as"]);
    diff("path=nowhere").check(2, &["checkout of Wasmtime"]);
    diff("version=0.137,path=wasmtime").check(2, &["each name a Cranelift"]);
    if has("cargo") {
        diff("path=wasmtime").check(2, &["cannot be built", "codegen/Cargo.toml"]);
    }
}
