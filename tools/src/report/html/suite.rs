//! The page for a run of cases.

use maud::{Markup, html};
use tribunal_conformance::CaseResult;
use tribunal_frontend::Language;

use super::markup::{figures, fold, page, panel, table};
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
    let headline = figures([
        (totals.passed.to_string(), "passed"),
        (totals.failed.to_string(), "failed"),
        (totals.skipped().to_string(), "skipped"),
        (format!("{:.1} s", run.time.as_secs_f64()), "in all"),
    ]);
    let body = html! {
        (headline)
        h2 { "Cases passed" }
        (backend_table(run, "language", languages))
        @if totals.failed > 0 {
            h2 { "Failures" }
            @for result in run.failures() { (failure(run, result, totals.failed)) }
        }
        h2 { "By section of the specification" }
        @for language in run.languages() { (sections(run, language)) }
    };
    page("Tribunal conformance run", body)
}

fn backend_table(run: &SuiteRun, corner: &str, rows: impl Iterator<Item = Markup>) -> Markup {
    let backends = run.backends.iter().map(String::as_str);
    table([corner].into_iter().chain(backends), rows)
}

fn row(label: &str, tallies: &[Tally]) -> Markup {
    let class = |tally: &Tally| match tally.run() {
        0 => "faint",
        _ if tally.failed > 0 => "bad",
        run if tally.passed < run => "doubtful",
        _ => "good",
    };
    html! { td { (label) } @for tally in tallies { td.(class(tally)) { (tally.fraction()) } } }
}

fn sections(run: &SuiteRun, language: Language) -> Markup {
    let sections = run.sections(language);
    let failing = sections
        .iter()
        .filter(|row| row.tallies.iter().any(|tally| tally.failed > 0))
        .count();
    let bare = sections.iter().filter(|row| row.cases == 0).count();
    let rows = sections
        .iter()
        .map(|each| row(&format!("{} {}", each.id, each.title), &each.tallies));
    html! {
        details {
            summary {
                b { (language.name()) }
                span.faint { " " (sections.len()) " sections, " (failing) " failing, " (bare) " with no case" }
            }
            (backend_table(run, "section", rows))
        }
    }
}

fn failure(run: &SuiteRun, result: &CaseResult, siblings: usize) -> Markup {
    let program = &result.case.program;
    let summary = html! { b { (result.case.id) } span.bad { " " (reason(run, result)) } };
    let content = html! {
        div.columns {
            (panel("Program", &program.text))
            @for module in program.module_files() { (panel(&module.name, &module.text)) }
        }
        (panel("Outcomes", &unstyled(&verdict(&result.verdict))))
        (panel("To repeat", &run.repeat_command(result.case)))
    };
    fold(summary, content, siblings)
}
