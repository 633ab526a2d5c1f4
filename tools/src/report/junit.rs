//! A run of cases as JUnit XML: a suite for each language, and a test for each case.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use tribunal_conformance::{CaseResult, Status};

use super::SuiteRun;
use super::suite::{evidence, reason};
use crate::Failure;
use crate::terminal::{escape, escape_line, unstyled};

pub(crate) fn junit(run: &SuiteRun) -> Result<String, Failure> {
    let mut report = Report::new("tribunal");
    report.set_time(run.time);
    for language in run.languages() {
        let mut suite = TestSuite::new(language.name());
        suite.add_test_cases(
            run.of_language(language)
                .map(|result| test_case(run, result)),
        );
        report.add_test_suite(suite);
    }
    Ok(report.to_string()?)
}

fn test_case(run: &SuiteRun, result: &CaseResult) -> TestCase {
    let mut status = match result.status() {
        Status::Passed => TestCaseStatus::success(),
        status if status.is_failure() => {
            let mut failure = TestCaseStatus::non_success(NonSuccessKind::Failure);
            failure.set_description(escape(unstyled(&evidence(run, result))));
            failure
        }
        _ => TestCaseStatus::skipped(),
    };
    status.set_type(result.status().name());
    status.set_message(escape_line(reason(run, result)));

    let (id, name) = (&result.case.id, &result.case.name);
    let topic = id
        .strip_suffix(name)
        .and_then(|rest| rest.strip_suffix(": "));
    let mut test = TestCase::new(escape_line(name), status);
    test.set_classname(escape_line(
        topic.unwrap_or(result.case.program.language.name()),
    ));
    test.set_time(result.time);
    test
}
