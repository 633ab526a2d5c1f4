//! What a newcomer is told: who a judge is, which file to send, and what to do next.

use crate::sandbox::{SEVEN, Sandbox, c_backend, has};

#[test]
fn a_judge_is_named_by_the_flags_that_it_gets() {
    if !has("gcc") {
        return;
    }
    let sandbox = Sandbox::new(&[("p.rv", SEVEN)]);
    let shown = sandbox.run("diff p.rv --backend gcc --backend gcc:-O0,nested");
    let shown = shown.check(
        0,
        &[
            "gcc -O2  ",
            "gcc -O2, on optimised IR",
            "gcc -O0 (nested)  ",
        ],
    );
    assert!(!shown.stdout.contains("-O1"), "{shown:?}");
    let json = sandbox
        .run("diff p.rv --backend gcc -O0 --format json")
        .json();
    assert_eq!(json["outcomes"][1]["judge"], "gcc -O0");
}

#[test]
fn no_judge_pushes_the_outcomes_off_the_screen() {
    let passes = ["inline,constants,dead-code"; 9].join(",");
    let settings = "opt_level=none,regalloc_algorithm=single_pass,enable_alias_analysis=false";
    let shown = Sandbox::new(&[("p.rv", SEVEN)])
        .run(&format!(
            "diff p.rv --backend x64 --backend cranelift:{settings} --passes {passes}"
        ))
        .check(0, &["x64, on IR after 27 passes, the last dead-code"]);
    let columns = Vec::from_iter(shown.stdout.lines().filter_map(|it| it.find("returned 7")));
    assert!(
        columns.len() == 3 && columns.iter().all(|&it| it <= 50),
        "{shown:?}"
    );
}

#[test]
fn the_step_after_a_disagreement_runs_as_it_is_printed() {
    let sandbox = Sandbox::new(&[("p.rv", "int main() { int a = 9; rp(a - 2); return 0; }")]);
    let shown = sandbox
        .run("diff p.rv --inject sub-swapped -O0")
        .check(1, &["next: "]);
    let command = shown.stderr.split('`').nth(1).unwrap();
    sandbox
        .sh(command)
        .check(0, &["At fault: planted:sub-swapped", "next: "]);
    assert!(sandbox.path("smaller.rv").exists());
}

#[test]
fn a_finding_shows_the_report_to_file() {
    let sandbox = Sandbox::new(&[
        ("tribunal.toml", &c_backend("'sh', 'cc.sh'")),
        (
            "cc.sh",
            "case \"$*\" in *--version*) exit 1;; esac\nsed -i -E 's/([0-9]) \\^ /\\1 | /' \"$1\"; cc -w \"$@\"",
        ),
    ]);
    let fuzz = "fuzz --backend c --lang ir -O0 --count 2 --size 12 --without floats -o run";
    let shown = sandbox.run(fuzz).check(
        1,
        &[
            "the report to file: run/",
            "| /* ",
            "next: file each report",
        ],
    );
    let json = sandbox.run(&format!("{fuzz} --format json")).json();
    let report = json["findings"][0]["report"].as_str().unwrap();
    assert!(
        report.ends_with("reduced.c") && shown.stdout.contains(report),
        "{shown:?}"
    );
    sandbox
        .run("report run -o -")
        .check(0, &["The report to file: reduced.c"]);
}

#[test]
fn known_faults_take_one_line_unless_they_are_asked_for() {
    let sandbox = Sandbox::new(&[]);
    let sweep = "sweep --backend cranelift --filter scalar_to_vector.i8x16 -o run";
    let brief = sandbox
        .run(sweep)
        .check(0, &["Already known", "a known fault  i8x16"]);
    assert!(!brief.stdout.contains("x64-scalar-to-vector"), "{brief:?}");
    sandbox
        .run(&format!("{sweep} --verbose"))
        .check(0, &["x64-scalar-to-vector"]);
    let page = sandbox.read("run/report.html");
    let places = [
        "<b>0</b><span>new findings",
        "Operations on",
        "<details id=\"known\">",
    ]
    .map(|it| page.find(it).unwrap());
    assert!(places.is_sorted(), "{page}");
    let script = sandbox
        .sh("cat run/findings/*/repeat.sh")
        .check(0, &["--backend"]);
    assert!(!script.stdout.contains("avx512"), "{script:?}");
}

#[test]
fn a_campaign_without_a_count_draws_its_seed_and_keeps_it() {
    let sandbox = Sandbox::new(&[]);
    let seed = |folder: &str, bound: &str| {
        let shown = sandbox.run(&format!(
            "fuzz --backend x64 --lang simple {bound} -o {folder}"
        ));
        let record: serde_json::Value =
            serde_json::from_str(&sandbox.read(&format!("{folder}/campaign.json"))).unwrap();
        (record["plan"]["seed"].as_u64().unwrap(), shown.stderr)
    };
    let (first, said) = seed("a", "--time 100ms");
    assert!(said.contains(&format!("--seed {first}")), "{said}");
    assert_ne!(seed("b", "--time 100ms").0, first);
    let (resumed, said) = seed("a", "--time 300ms");
    assert!(resumed == first && !said.contains("--seed"), "{said}");
    assert_eq!(seed("c", "--count 1").0, 0);
}

#[test]
fn reduce_says_why_a_judge_was_not_heard() {
    if has("gcc") {
        let program = "fn @main() -> i64 {\na: f64 = const 1.5\nb: i64 = to_signed a\nreturn b\n}";
        Sandbox::new(&[("p.tir", program)])
            .run("reduce p.tir --backend gcc:-Ofast")
            .check(2, &["gcc:-Ofast was not judged", "IEEE 754"]);
    }
}
