//! Sorts failed cases by their likely cause.
//!
//! A compiler that gives no code says why. For wrong code, the cause is the feature or the section
//! that failing cases have and passing ones lack, by the Ochiai coefficient (Abreu, Zoeteweij and
//! van Gemund, 2007).

use std::collections::{BTreeMap, BTreeSet};

use tribunal_conformance::{CaseResult, Ending, Fault, Status, Testimony, text};
use tribunal_fuzz::Features;

use super::SuiteRun;

pub(super) struct Group<'r> {
    pub(super) cause: String,
    /// The smallest program first.
    pub(super) failures: Vec<&'r CaseResult<'r>>,
}

/// The groups, the largest first.
pub(super) fn groups<'r>(run: &'r SuiteRun) -> Vec<Group<'r>> {
    let mut by_cause: BTreeMap<String, Vec<_>> = BTreeMap::new();
    let mut wrong_code: BTreeMap<String, Vec<_>> = BTreeMap::new();
    for result in run.failures() {
        let failing = run
            .backends
            .iter()
            .filter(|it| result.status_on(it).is_failure());
        let backends = Vec::from_iter(failing.map(String::as_str)).join(", ");
        match stated_cause(result) {
            Some(cause) => by_cause.entry(format!("{backends}: {cause}")),
            None => wrong_code.entry(backends),
        }
        .or_default()
        .push(result);
    }
    if !wrong_code.is_empty() {
        let has_run = |it: &&CaseResult| it.verdict.reference().outcome.ending.is_complete();
        let passed = run
            .results
            .iter()
            .filter(|it| it.status() == Status::Passed);
        let mut passes = BTreeMap::new();
        for suspect in passed.filter(has_run).flat_map(suspects) {
            *passes.entry(suspect).or_insert(0) += 1;
        }
        for (backends, failures) in wrong_code {
            for (cause, failures) in by_suspicion(failures, &passes) {
                by_cause.insert(format!("{backends}: {cause}"), failures);
            }
        }
    }
    let size = |result: &CaseResult| result.case.program.text.len();
    let mut groups = Vec::from_iter(by_cause.into_iter().map(|(cause, mut failures)| {
        failures.sort_by_key(|it| size(it));
        Group { cause, failures }
    }));
    groups.sort_by_key(|it| (usize::MAX - it.failures.len(), size(it.failures[0])));
    groups
}

/// The cause, unless it is code that runs and goes wrong.
fn stated_cause(result: &CaseResult) -> Option<String> {
    if result.status() == Status::UnexpectedPass {
        return Some("unexpected pass".to_owned());
    }
    let has_failed = |it: &&Testimony| result.status_on(it.judge.name()) == Status::Failed;
    let testimony = result
        .verdict
        .testimonies
        .iter()
        .filter(has_failed)
        .max_by_key(|it| it.standing)?;
    let gist = |message: &str| text::gist(message, &result.case.program.text);
    match (testimony.fault(), &testimony.outcome.ending) {
        (Some(fault), Ending::Rejected(message) | Ending::CompilerCrashed(message)) => {
            Some(format!("{fault} ({})", gist(message)))
        }
        (_, Ending::Diagnosed(errors)) => Some(errors.first().message.clone()),
        // One check that is missing lets through the cases of one section.
        (Some(fault @ Fault::AcceptsInvalid), _) => Some(match result.case.spec.first() {
            Some(section) => format!("{fault} in section {section}"),
            None => fault.to_string(),
        }),
        (Some(fault @ Fault::CompilerHang), _) => Some(fault.to_string()),
        _ => None,
    }
}

/// What a case has that could be why it fails.
fn suspects(result: &CaseResult) -> BTreeSet<String> {
    let (case, features) = (result.case, Features::of(&result.case.program));
    let features = features.into_iter().flat_map(Features::iter);
    let sections = case
        .spec
        .iter()
        .map(|it| format!("in section {it} of {}", case.program.language));
    features
        .map(|it| format!("with {it}"))
        .chain(sections)
        .collect()
}

/// Takes out the failures of the most suspicious, and repeats with the rest.
fn by_suspicion<'r>(
    failures: Vec<&'r CaseResult<'r>>,
    passes: &BTreeMap<String, usize>,
) -> Vec<(String, Vec<&'r CaseResult<'r>>)> {
    let mut rest = Vec::from_iter(failures.into_iter().map(|it| (it, suspects(it))));
    let mut groups = Vec::new();
    while !rest.is_empty() {
        let mut failed = BTreeMap::new();
        for suspect in rest.iter().flat_map(|it| &it.1) {
            *failed.entry(suspect).or_insert(0_usize) += 1;
        }
        let suspicion = |&(suspect, failed): &(&String, usize)| {
            let passed = passes.get(suspect).unwrap_or(&0);
            failed as f64 / ((failed + passed) as f64).sqrt()
        };
        let most = failed
            .into_iter()
            .max_by(|a, b| suspicion(a).total_cmp(&suspicion(b)));
        let most = most.map(|it| it.0.clone());
        let taken = rest.extract_if(.., |it| {
            most.as_ref().is_none_or(|most| it.1.contains(most))
        });
        let taken = taken.map(|it| it.0).collect();
        groups.push((
            format!("wrong code {}", most.unwrap_or_default())
                .trim_end()
                .to_owned(),
            taken,
        ));
    }
    groups
}
