//! The built-in suite.

use std::collections::HashSet;

use tribunal_conformance::{
    Config, Judge, Limits, Optimisation, Selection, Shard, Status, built_in_cases, run_cases,
    sections,
};
use tribunal_frontend::clif::TestFile;
use tribunal_frontend::{Language, Program};

#[test]
fn every_case_passes_on_the_three_judges() {
    let backends =
        ["interp", "cranelift", "x64"].map(|name| Config::default().judge(name).unwrap());
    let judges = Judge::at_levels(&backends, &Optimisation::LEVELS);
    let cases = built_in_cases();
    let results = run_cases(&cases, &judges, Limits::default(), |_| {}).unwrap();
    let failures = results
        .iter()
        .filter(|result| match result.case.known_faults.is_empty() {
            true => result.status() != Status::Passed,
            false => result.status().is_failure(),
        });
    let failures: Vec<_> = failures.map(|result| &result.case.id).collect();
    assert!(
        failures.is_empty(),
        "`tribunal test` explains {failures:#?}"
    );
    assert!(results.len() >= 600);
    for result in &results {
        let heard = result.verdict.testimonies.len();
        let judges = 4 + runs_of_cranelift(&result.case.program);
        assert_eq!(heard, judges, "{}", result.case.id);
    }
}

/// Cranelift gets valid CLIF untouched: once for each of its `target` lines, not for each level.
fn runs_of_cranelift(program: &Program) -> usize {
    let file = (program.language == Language::Clif).then(|| TestFile::parse(program));
    match file {
        Some(Ok(file)) => {
            let own = file.targets.iter().filter(|it| it.is_for("x86_64"));
            own.count().max(1)
        }
        _ => Optimisation::LEVELS.len(),
    }
}

#[test]
fn every_case_is_distinct_and_expects_something() {
    let mut programs = HashSet::new();
    for case in built_in_cases() {
        assert!(case.expectation.is_some(), "{}", case.id);
        let program = case.program;
        let is_new = programs.insert((program.language, program.text, program.modules));
        assert!(is_new, "{} repeats a program", case.id);
    }
}

#[test]
fn cases_and_sections_cover_each_other() {
    let cases = built_in_cases();
    for &language in Language::ALL {
        let known: HashSet<_> = sections(language)
            .into_iter()
            .map(|section| section.id)
            .collect();
        let mut cited = HashSet::new();
        for case in cases
            .iter()
            .filter(|case| case.program.language == language)
        {
            let is_example = case.id.starts_with("examples/");
            assert!(
                is_example || !case.spec.is_empty(),
                "{} cites nothing",
                case.id
            );
            cited.extend(case.spec.iter().cloned());
        }
        let unmatched: Vec<_> = known.symmetric_difference(&cited).collect();
        assert!(unmatched.is_empty(), "{language}: {unmatched:?}");
    }
}

#[test]
fn the_examples_are_built_in() {
    assert!(
        built_in_cases()
            .iter()
            .any(|case| case.id.starts_with("examples/zirco/"))
    );
}

#[test]
fn shards_hold_each_case_once() {
    let cases = built_in_cases();
    let mut ids = Vec::new();
    for number in 1..=3 {
        let selection = Selection {
            shard: Shard::new(number, 3).unwrap(),
            ..Default::default()
        };
        let part = selection.apply(cases.clone());
        assert!(part.len().abs_diff(cases.len() / 3) <= 1);
        ids.extend(part.into_iter().map(|case| case.id));
    }
    assert_eq!(ids.len(), cases.len());
    assert_eq!(ids.into_iter().collect::<HashSet<_>>().len(), cases.len());
    for text in ["0/3", "4/3", "1/0", "1", "a/b"] {
        assert!(text.parse::<Shard>().is_err(), "{text}");
    }
}
