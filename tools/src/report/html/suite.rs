//! The page for a run of cases.

use tribunal_conformance::CaseResult;
use tribunal_frontend::Language;

use super::markup::{Html, figures, fold, join, page, panel, table, tag};
use crate::report::suite::reason;
use crate::report::tally::Tally;
use crate::report::{SuiteRun, verdict};
use crate::terminal::unstyled;

pub(crate) fn suite(run: &SuiteRun) -> String {
    let totals = run.totals();
    let languages = run.languages().map(|language| {
        let tallies = run.tallies(run.of_language(language));
        row(language.name(), &tallies)
    });
    let mut parts = vec![
        figures([
            (totals.passed.to_string(), "passed"),
            (totals.failed.to_string(), "failed"),
            (totals.skipped().to_string(), "skipped"),
            (format!("{:.1} s", run.time.as_secs_f64()), "in all"),
        ]),
        tag("h2", "Cases passed"),
        backend_table(run, "language", languages),
    ];
    if totals.failed > 0 {
        parts.push(tag("h2", "Failures"));
        parts.extend(
            run.failures()
                .map(|result| failure(run, result, totals.failed)),
        );
    }
    parts.push(tag("h2", "By section of the specification"));
    parts.extend(run.languages().map(|language| sections(run, language)));
    page("Tribunal conformance run", join(parts))
}

fn backend_table(run: &SuiteRun, corner: &str, rows: impl Iterator<Item = Html>) -> Html {
    table(
        [corner]
            .into_iter()
            .chain(run.backends.iter().map(String::as_str)),
        rows,
    )
}

fn row(label: &str, tallies: &[Tally]) -> Html {
    let cells = tallies.iter().map(|tally| {
        let cell = match tally.run() {
            0 => "td.faint",
            _ if tally.failed > 0 => "td.bad",
            run if tally.passed < run => "td.doubtful",
            _ => "td.good",
        };
        tag(cell, tally.fraction())
    });
    join([tag("td", label)].into_iter().chain(cells))
}

fn sections(run: &SuiteRun, language: Language) -> Html {
    let sections = run.sections(language);
    let failing = sections
        .iter()
        .filter(|row| row.tallies.iter().any(|tally| tally.failed > 0));
    let bare = sections.iter().filter(|row| row.cases == 0).count();
    let remark = format!(
        " {} sections, {} failing, {bare} with no case",
        sections.len(),
        failing.count()
    );
    let rows = sections
        .iter()
        .map(|each| row(&format!("{} {}", each.id, each.title), &each.tallies));
    let summary = tag(
        "summary",
        join([tag("b", language.name()), tag("span.faint", remark)]),
    );
    tag(
        "details",
        join([summary, backend_table(run, "section", rows)]),
    )
}

fn failure(run: &SuiteRun, result: &CaseResult, siblings: usize) -> Html {
    let program = &result.case.program;
    let modules = program.module_files();
    let mut sources = vec![panel("Program", &program.text)];
    sources.extend(
        modules
            .iter()
            .map(|module| panel(&module.name, &module.text)),
    );

    let reason = tag("span.bad", format!(" {}", reason(run, result)));
    let content = join([
        tag("div.columns", join(sources)),
        panel("Outcomes", &unstyled(&verdict(&result.verdict))),
        panel("To repeat", &run.repeat_command(result.case)),
    ]);
    fold(join([tag("b", &result.case.id), reason]), content, siblings)
}
