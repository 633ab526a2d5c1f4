//! Tests that source programs reduce to a few lines.

use std::collections::BTreeSet;

use super::*;
use crate::programs::reduce::{Reducible, reduce};

/// Reduces the first few programs that expose a frontend which reads `written` as `misread`.
fn reductions(language: Language, written: &str, misread: &str) -> BTreeSet<String> {
    let is_miscompiled = |program: &SourceProgram| {
        let outcome = interpret_text(language, &program.text().replace(written, misread));
        outcome.is_some_and(|outcome| Some(&outcome) != program.expected())
    };
    let exposing = (0..500)
        .map(|seed| generated(language, seed))
        .filter(is_miscompiled)
        .take(4);
    let reduced = exposing.map(|program| reduce(program, is_miscompiled));
    reduced
        .inspect(assert_knows_its_outcome)
        .map(|program| program.to_string())
        .collect()
}

#[test]
fn one_fault_of_the_frontend_reduces_to_one_small_program() {
    #[track_caller]
    fn check(language: Language, written: &str, misread: &str, reduced: &str) {
        assert_eq!(
            reductions(language, written, misread),
            BTreeSet::from([reduced.to_owned()])
        );
    }
    check(
        Language::Simple,
        " + ",
        " + 1 + ",
        "fn main() {\n    return 0 + 0;\n}\n",
    );
    check(Language::Rue, "<=", "<", "fn main() {\n    0 <= 0\n}\n");
    check(
        Language::Reaver,
        ">=",
        ">",
        "int main() {\n    return 0 >= 0;\n}\n",
    );
    check(Language::Zirco, " | ", " ^ ", "fn main(): int -> 1 | 1;\n");
    check(Language::Holymer, "<=", "<", "println(0 <= 0)\n");
}

#[test]
fn a_fault_of_control_flow_reduces_to_a_few_lines() {
    let faults = [
        (Language::Rue, "while", "if"),
        (Language::Reaver, "&&", "*"),
        (Language::Zirco, "continue", "break"),
        (Language::Holymer, "return ", ""),
    ];
    for (language, written, misread) in faults {
        let reduced = reductions(language, written, misread);
        assert!(
            !reduced.is_empty(),
            "nothing exposes {written} in {language}"
        );
        reduced
            .iter()
            .for_each(|text| assert!(text.lines().count() <= 12, "{text}"));
    }
}

/// A candidate with a wrong expectation would pass for a fault in the frontend.
#[test]
fn every_candidate_is_valid_and_knows_its_outcome() {
    let options = GeneratorOptions {
        size: 25,
        ..GeneratorOptions::default()
    };
    for language in LANGUAGES {
        for program in (0..5).map(|seed| generated_with(language, seed, &options)) {
            let edits = SourceProgram::PASSES
                .iter()
                .flat_map(|&pass| program.edits(pass).into_iter().step_by(7));
            for candidate in edits.filter_map(|edit| program.apply(&edit)) {
                assert_knows_its_outcome(&candidate);
            }
        }
    }
}

#[test]
fn modules_are_reduced_within_the_main_file() {
    let main = r#"using "shapes"; fn main(): int { io::println(shapes::area(2)); return shapes::area(3); }"#;
    let shapes = "fn area(int side): int -> side * side + slope(side); fn slope(int run): int -> 9 / (run - 3);";
    let with_text = |text: &str| {
        Program::new(Language::Zirco, "main.zr", text)
            .with_modules([("shapes.zr".into(), shapes.into())])
    };
    let program = SourceProgram::read(Language::Zirco, main).unwrap();
    let program = program
        .with_modules(&with_text(main).module_files())
        .unwrap();
    let traps = |program: &SourceProgram| {
        interpret(&with_text(program.text())).is_some_and(|end| end.result.is_err())
    };
    assert_eq!(reduce(program, traps).text(), "fn main(): int -> 0 / 0;\n");
}
