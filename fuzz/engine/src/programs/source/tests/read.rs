//! Tests of reading source into a tree, against the suite's cases.

use tribunal_conformance::{ExpectedEnding, built_in_cases};

use super::*;
use crate::programs::source::ReadError;
use crate::programs::source::tree::Style;

#[test]
fn a_generated_program_reads_back_as_its_tree() {
    for language in LANGUAGES {
        for program in (0..60).map(|seed| generated(language, seed)) {
            let read = SourceProgram::read(language, program.text()).unwrap();
            assert_eq!(read.expected(), program.expected(), "{program}");
            let mut draft = program.draft;
            draft.tree.rewrite(&mut |node| node.style = Style::Plain);
            assert_eq!(read.text(), SourceProgram::new(language, draft, 0).text());
        }
    }
}

/// The suite's expectations come from the specifications, so they check the evaluator from outside.
#[test]
fn the_suite_reads_and_evaluates_as_it_expects() {
    let (mut valid, mut evaluated) = (0, 0);
    for case in built_in_cases().iter().filter(|case| {
        !matches!(
            case.program.language,
            Language::Ir | Language::Clif | Language::Llvm
        )
    }) {
        let expectation = case.expectation.as_ref().unwrap();
        let result = match expectation.ending {
            ExpectedEnding::Result(value) => Ok(value),
            ExpectedEnding::Trap(trap) => Err(trap),
            _ => continue,
        };
        let read = SourceProgram::read(case.program.language, &case.program.text);
        if matches!(read, Err(ReadError::TooDeep { .. })) {
            continue;
        }
        let read = read.unwrap_or_else(|error| panic!("{}: {error}", case.id));
        let mut reprinted = case.program.clone();
        reprinted.text = read.to_string();
        assert_eq!(
            interpret(&reprinted),
            interpret(&case.program),
            "{}\n{read}",
            case.id
        );
        valid += 1;
        if let Some(expected) = read.expected() {
            assert_eq!(expected.result, result, "{}", case.id);
            assert!(
                expectation
                    .stdout
                    .iter()
                    .all(|stdout| *stdout == expected.stdout),
                "{}",
                case.id
            );
            evaluated += 1;
        } else {
            println!("UNKNOWN {} {:?}", case.id, read.knowledge);
        }
    }
    assert!(
        evaluated * 10 > valid * 9,
        "only {evaluated} of {valid} outcomes are known"
    );
}

#[test]
fn only_needed_parentheses_and_braces_are_printed() {
    #[track_caller]
    fn check(language: Language, body: &str, printed: &str) {
        let text = match language {
            Language::Holymer => body.to_owned(),
            Language::Reaver => format!("int main() {{ {body} }}"),
            _ => format!("fn main() {{ {body} }}"),
        };
        let read = SourceProgram::read(language, &text).unwrap();
        let words: Vec<_> = read.text().split_whitespace().collect();
        assert_eq!(words.join(" "), text.replace(body, printed));
    }
    check(
        Language::Rue,
        "((a - b) - (c - d)) * (e * f)",
        "(a - b - (c - d)) * (e * f)",
    );
    check(Language::Rue, "(a == b) < (c < d)", "a == b < (c < d)");
    check(
        Language::Rue,
        "let x = (a) (b + c) * d",
        "let x = (a) (b + c) * d",
    );
    check(
        Language::Reaver,
        "(a == b) < c == (d < e);",
        "(a == b) < c == d < e;",
    );
    check(Language::Reaver, "a = (b = -(-c));", "a = b = - -c;");
    check(
        Language::Zirco,
        "((a & b) == ((-c) as uint));",
        "a & b == -c as uint;",
    );
    check(
        Language::Zirco,
        "-(a as int) << (b + (c++));",
        "-(a as int) << b + c++;",
    );
    check(Language::Holymer, "a; -b; (c)", "a; -b c");
    check(
        Language::Holymer,
        r"(\x -> (x))((f)(1))(2)",
        r"(\x -> x)(f(1))(2)",
    );
    check(
        Language::Holymer,
        "if a then (if b then c) else (d)",
        "if a then (if b then c) else d",
    );
}

#[test]
fn what_cannot_be_reduced_is_refused() {
    let error = |language, text: &str| SourceProgram::read(language, text).unwrap_err();
    assert_eq!(error(Language::Ir, ""), ReadError::NotSource(Language::Ir));
    assert_eq!(
        error(Language::Rue, "fn main() {\n1 +"),
        ReadError::Syntax { line: 2 }
    );
    for deep in ["(", "{", "-", "1+", r"\->", "if true then 1 else ", "f(1)"] {
        let text = if deep == "f(1)" {
            format!("f{}", "(1)".repeat(9999))
        } else {
            deep.repeat(9999)
        };
        assert_eq!(
            error(Language::Holymer, &text),
            ReadError::TooDeep { line: 1 },
            "{deep}"
        );
    }
}

#[test]
fn a_program_that_runs_too_long_or_deep_has_no_known_outcome() {
    for text in ["fn main() { while 1 {} }", "fn main() { 1 + main() }"] {
        assert_eq!(
            SourceProgram::read(Language::Rue, text).unwrap().expected(),
            None
        );
    }
}

#[test]
fn a_case_that_uses_what_is_ruled_is_marked_so() {
    // A specification covers most uses of these, so the generators' caution is too much for a case.
    let partly_ruled =
        crate::Features::from_iter([crate::Feature::Traps, crate::Feature::UnusualNames]);
    let mut unmarked = Vec::new();
    for case in tribunal_conformance::built_in_cases()
        .iter()
        .filter(|it| !it.is_ruling)
    {
        let is_valid = compile(&case.program).is_ok();
        let rulings = crate::Features::rulings(case.program.language).filter(|_| is_valid);
        let used = rulings.zip(crate::Features::of(&case.program));
        let used =
            used.map(|(rulings, used)| Vec::from_iter(((rulings & used) - partly_ruled).iter()));
        unmarked.extend(
            used.filter(|it| !it.is_empty())
                .map(|it| format!("{}: {it:?}", case.id)),
        );
    }
    assert!(unmarked.is_empty(), "{}", unmarked.join("\n"));
}
