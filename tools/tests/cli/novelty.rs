//! A known fault hides no new one.

use crate::sandbox::{BUILD, Ran, Sandbox};

/// Edits that make a compiler of Rue wrong, each a line of its script.
const BY_TWO: &str = r#"sed -i -E 's/% 2\b/* 2/g' "$1""#;
const BY_FIVE: &str = r#"sed -i -E 's/% 5\b/* 5/g' "$1""#;
const BY_ANY: &str = r#"sed -i -E 's/% /* /g' "$1""#;
const CRASH: &str =
    r#"grep -q '% ' "$1" && { printf '#!/bin/sh\nkill -SEGV $$' > "$2"; chmod +x "$2"; exit; }"#;

fn fuzz(sandbox: &Sandbox, faults: &[&str], more: &str) -> Ran {
    sandbox.write("compile.sh", format!("{}\n{BUILD}", faults.join("\n")));
    sandbox.run(&format!(
        "fuzz -v --backend mine --count 200 --size 40 {more}"
    ))
}

#[test]
fn an_earlier_campaign_explains_only_its_own_fault() {
    let sandbox = Sandbox::with_compiler("rue", "", "");
    fuzz(&sandbox, &[BY_TWO], "-o first").check(1, &["the literal 2"]);
    fuzz(&sandbox, &[BY_TWO], "--known first --seed 1").check(0, &["earlier campaign"]);
    fuzz(&sandbox, &[BY_ANY], "--known first").check(1, &["(`%`)"]);
    fuzz(&sandbox, &[BY_TWO, BY_FIVE], "--known first").check(1, &["the literal 5", "1 known"]);
}

#[test]
fn a_crash_is_not_a_wrong_result() {
    let sandbox = Sandbox::with_compiler("rue", "", "");
    fuzz(&sandbox, &[BY_ANY], "-o first").check(1, &[]);
    fuzz(&sandbox, &[CRASH], "--known first").check(1, &["crash in mine"]);
}

#[test]
fn a_fault_that_has_spread_is_new_and_stays_so() {
    let sandbox = Sandbox::with_compiler("rue", "", "");
    fuzz(
        &sandbox,
        &[r#"sed -i -E 's/% ([2-9]|[0-9]{2})/* \1/g' "$1""#],
        "-o first",
    )
    .check(1, &[]);
    for _ in 0..2 {
        fuzz(&sandbox, &[BY_ANY], "--known first -o second").check(1, &["gone or spread"]);
    }
}

#[test]
fn wrong_code_that_is_not_reduced_is_never_known() {
    let sandbox = Sandbox::with_compiler("rue", "", "");
    fuzz(&sandbox, &[BY_ANY], "--no-reduce -o first").check(1, &[]);
    fuzz(
        &sandbox,
        &[r#"sed -i 's/<=/> /g' "$1""#],
        "--no-reduce --known first",
    )
    .check(1, &[]);
}

#[test]
fn one_operation_at_two_types_is_two_findings() {
    let sandbox = Sandbox::new(&[]);
    let sweep = "sweep --backend cranelift --no-known --filter";
    sandbox
        .run(&format!("{sweep} vany_true.i8x8 -o first"))
        .check(1, &["i8x8"]);
    sandbox
        .run(&format!("{sweep} vany_true.i8x8 --known first"))
        .check(0, &[]);
    sandbox
        .run(&format!("{sweep} vany_true.i16x4 --known first"))
        .check(1, &["i16x4"]);
}
