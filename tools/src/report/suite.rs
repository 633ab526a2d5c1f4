//! A run of cases, for a person.

use tribunal_conformance::{CaseResult, Status, Testimony};

use super::groups::{Group, groups};
use super::listing::{indent, numbered};
use super::tally::{SectionRow, Tally};
use super::{SuiteRun, Table, verdict};
use crate::terminal::{BAD, DOUBTFUL, FAINT, GOOD, STRONG, counted, escape_line, paint};

const PROGRAM_LINES: usize = 40;

/// How much to say about a failure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    Line,
    /// In full for the first of each group.
    First,
    Full,
}

pub(crate) fn suite(run: &SuiteRun, detail: Detail, with_coverage: bool) -> String {
    let mut paragraphs = Vec::new();
    let groups = groups(run);
    for Group { cause, failures } in &groups {
        let title = format!(
            "{}: {}",
            counted(failures.len(), "case"),
            escape_line(cause)
        );
        let mut text = paint(STRONG, title) + "\n";
        for (index, result) in failures.iter().enumerate() {
            text += &heading(run, result);
            if detail == Detail::Full || detail == Detail::First && index == 0 {
                text += &format!("\n{}\n", indent(&evidence(run, result)));
            }
        }
        paragraphs.push(text.trim_end().to_owned() + "\n");
    }
    if detail == Detail::First && groups.iter().any(|it| it.failures.len() > 1) {
        paragraphs.push(
            paint(
                FAINT,
                "--verbose details every failure, and --failed runs them again",
            ) + "\n",
        );
    }
    let inconclusive = run.results.iter().filter(|result| {
        matches!(
            result.status(),
            Status::Inconclusive | Status::Compiled | Status::Unsupported
        )
    });
    paragraphs.push(inconclusive.map(|result| heading(run, result)).collect());
    for language in run.languages() {
        let mut rows = run.sections(language);
        if with_coverage {
            paragraphs.push(coverage(run, language.name(), &rows));
        } else {
            rows.retain(|row| row.tallies.iter().any(|tally| tally.failed > 0));
            paragraphs.push(section_table(
                run,
                &format!("{language}: sections that fail"),
                &rows,
            ));
        }
    }
    paragraphs.push(language_table(run));
    let style = if run.totals().failed > 0 { BAD } else { GOOD };
    paragraphs.push(format!(
        "{} in {:.2} s\n",
        paint(style, run.summary()),
        run.time.as_secs_f64()
    ));
    paragraphs.retain(|paragraph| !paragraph.is_empty());
    paragraphs.join("\n")
}

fn heading(run: &SuiteRun, result: &CaseResult) -> String {
    let word = match result.status() {
        Status::Inconclusive => paint(DOUBTFUL, "INCONCLUSIVE"),
        Status::Compiled => paint(DOUBTFUL, "ONLY COMPILED"),
        Status::Unsupported => paint(DOUBTFUL, "SKIPPED"),
        _ => paint(BAD, "FAIL"),
    };
    let id = paint(STRONG, escape_line(&result.case.id));
    format!(
        "{word} {id} {}\n",
        paint(FAINT, format!("[{}]", escape_line(reason(run, result))))
    )
}

/// What went wrong, and on which backends, in a few words.
pub(super) fn reason(run: &SuiteRun, result: &CaseResult) -> String {
    let status = result.status();
    let mut groups: Vec<(String, Vec<&str>)> = Vec::new();
    for backend in run
        .backends
        .iter()
        .filter(|backend| result.status_on(backend) == status)
    {
        let testimonies = result.verdict.testimonies.iter();
        let testimonies = testimonies.filter(|testimony| testimony.judge.name() == backend);
        let gravity = |it: &&Testimony| {
            (
                !it.outcome.ending.is_skipped(),
                it.standing,
                it.is_only_compiled(),
            )
        };
        let Some(gravest) = testimonies.max_by_key(gravity) else {
            continue;
        };
        let what = match gravest.fault() {
            _ if status == Status::UnexpectedPass => "unexpected pass".into(),
            Some(fault) => fault.to_string(),
            None if let Some(what) = result.verdict.undefined_behaviour() => what,
            None if gravest.outcome.ending.is_rejection() => "does not compile".into(),
            None if result.verdict.is_unspecified && gravest.outcome.ending.is_complete() => {
                "relies on an address or a NaN's bits".into()
            }
            None if gravest.outcome.ending.is_complete() => "nothing to compare with".into(),
            None => gravest.outcome.ending.to_string(),
        };
        match groups.iter_mut().find(|group| group.0 == what) {
            Some((_, backends)) => backends.push(backend),
            None => groups.push((what, vec![backend])),
        }
    }
    let groups = groups
        .iter()
        .map(|(what, backends)| format!("{}: {what}", backends.join(", ")));
    groups.collect::<Vec<_>>().join("; ")
}

/// The program, the verdict, and the way to see them again.
pub(super) fn evidence(run: &SuiteRun, result: &CaseResult) -> String {
    let case = result.case;
    let mut text = numbered(&case.program.text, PROGRAM_LINES);
    for module in case.program.module_files() {
        text += &format!(
            "{}:\n{}",
            escape_line(&module.name),
            numbered(&module.text, PROGRAM_LINES)
        );
    }
    text += &format!("\n{}", verdict(&result.verdict));
    if result.status() == Status::UnexpectedPass {
        text += "it is listed as failing: take it out of `fails_on` or `expected_failures`\n";
    }
    if !case.spec.is_empty() {
        let ruling = if case.is_ruling {
            ", by a ruling of Tribunal's"
        } else {
            ""
        };
        text += &format!("sections: {}{ruling}\n", escape_line(case.spec.join(", ")));
    }
    text + &format!("repeat: {}\n", run.repeat_command(case))
}

fn cells(tallies: &[Tally]) -> impl Iterator<Item = String> {
    tallies.iter().map(|tally| {
        let style = match tally.run() {
            0 => FAINT,
            _ if tally.failed > 0 => BAD,
            run if tally.passed < run => DOUBTFUL,
            _ => GOOD,
        };
        paint(style, tally.fraction())
    })
}

fn table(run: &SuiteRun, corner: &str) -> Table {
    let mut table = Table::figures();
    let names = [corner]
        .into_iter()
        .chain(run.backends.iter().map(String::as_str));
    table.row(names.map(|name| paint(STRONG, escape_line(name))));
    table
}

fn language_table(run: &SuiteRun) -> String {
    let mut table = table(run, "language");
    for language in run.languages() {
        let tallies = run.tallies(run.of_language(language));
        table.row([language.to_string()].into_iter().chain(cells(&tallies)));
    }
    table.to_string()
}

fn label(row: &SectionRow) -> String {
    escape_line(format!("{} {}", row.id, row.title).trim_end())
}

fn section_table(run: &SuiteRun, corner: &str, rows: &[SectionRow]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let mut table = table(run, corner);
    for row in rows.iter().filter(|row| row.cases > 0) {
        table.row([label(row)].into_iter().chain(cells(&row.tallies)));
    }
    table.to_string()
}

fn coverage(run: &SuiteRun, language: &str, rows: &[SectionRow]) -> String {
    let bare = rows.iter().filter(|row| row.cases == 0);
    let bare = bare.map(|row| format!("{} {}\n", paint(DOUBTFUL, "no case:"), label(row)));
    section_table(run, language, rows) + &bare.collect::<String>()
}
