//! A verdict, for a person.

use tribunal_conformance::{Ending, OddOneOut, Outcome, Standing, Testimony, Verdict};
use tribunal_frontend::Language;

use super::Table;
use super::listing::{difference, indent, quoted};
use crate::terminal::{BAD, DOUBTFUL, FAINT, GOOD, counted, escape_line, paint, shorten};

const MESSAGE_LINES: usize = 12;
const PREVIEW_LENGTH: usize = 24;
const ENDING_LENGTH: usize = 72;

/// Every outcome, how the wrong ones differ, and the conclusion.
pub(crate) fn verdict(verdict: &Verdict) -> String {
    format!(
        "{}{}\n{}\n",
        outcomes(verdict),
        details(verdict),
        conclusion(verdict)
    )
}

/// A line for the expectation and for each judge.
pub(crate) fn outcomes(verdict: &Verdict) -> String {
    let printed = |testimony: &Testimony| !testimony.outcome.stdout.is_empty();
    let expected_output = expected_output(verdict);
    let has_output = verdict.testimonies.iter().any(printed)
        || expected_output.is_some_and(|text| !text.is_empty());
    let preview = |stdout: Option<&[u8]>| {
        stdout
            .filter(|_| has_output)
            .map(preview)
            .unwrap_or_default()
    };

    let mut table = Table::outcomes();
    if let Some(expectation) = &verdict.expectation {
        let ending = escape_line(expectation.ending.to_string());
        table.row(["expected".into(), ending, preview(expected_output)]);
    }
    for testimony in &verdict.testimonies {
        let outcome = &testimony.outcome;
        let remark = match testimony.standing {
            _ if testimony.is_only_compiled() => paint(FAINT, "only compiled"),
            _ if outcome.ending.is_skipped() => paint(FAINT, "skipped"),
            Standing::Agrees => String::new(),
            Standing::Inconclusive => paint(DOUBTFUL, "inconclusive"),
            Standing::Dissents(fault) => paint(BAD, format!("<- {fault}")),
        };
        let name = escape_line(testimony.title());
        table.row([
            name,
            headline(&outcome.ending),
            preview(Some(&outcome.stdout)),
            remark,
        ]);
    }
    table.to_string()
}

fn expected_output(verdict: &Verdict) -> Option<&[u8]> {
    Some(verdict.expectation.as_ref()?.stdout.as_ref()?.as_bytes())
}

fn headline(ending: &Ending) -> String {
    let text = ending.to_string();
    let line = escape_line(text.lines().next().unwrap_or_default());
    // Half a cause misleads, and all of it follows the table.
    match line
        .split_once(": ")
        .filter(|_| line.chars().count() > ENDING_LENGTH)
    {
        Some((what, _)) => format!("{what} (see below)"),
        None => shorten(&line, ENDING_LENGTH),
    }
}

fn preview(stdout: &[u8]) -> String {
    let start = escape_line(&stdout[..stdout.len().min(4 * PREVIEW_LENGTH + 1)]);
    match shorten(&start, PREVIEW_LENGTH) {
        _ if stdout.is_empty() => paint(FAINT, "no output"),
        whole if whole == start => format!("\"{whole}\""),
        part => format!("\"{part}\" {}", paint(FAINT, counted(stdout.len(), "byte"))),
    }
}

/// For each distinct wrong or skipped outcome, what its line had no room for.
fn details(verdict: &Verdict) -> String {
    let reference = verdict.reference();
    let (right_name, right) = match expected_output(verdict) {
        Some(expected) => ("expected".into(), expected),
        None => (reference.title(), &*reference.outcome.stdout),
    };
    let is_invalid = verdict.expectation.is_none() && reference.outcome.ending.is_rejection();
    let mut shown: Vec<&Outcome> = Vec::new();
    let mut text = String::new();
    for testimony @ Testimony { outcome, .. } in Some(reference)
        .filter(|_| is_invalid)
        .into_iter()
        .chain(verdict.dissenters())
        .chain((verdict.testimonies.iter()).filter(|it| it.outcome.ending.is_skipped()))
    {
        if shown.contains(&outcome) {
            continue;
        }
        shown.push(outcome);
        let (name, words) = (escape_line(testimony.title()), outcome.ending.to_string());
        if let Ending::Diagnosed(errors) = &outcome.ending {
            text += &format!("\n{}", errors.render(true));
        } else if escape_line(&words) != headline(&outcome.ending) {
            text += &format!("\n{}", said(&name, &words));
        }
        if !words.contains(outcome.stderr.trim()) {
            text += &format!(
                "\n{}",
                said(&format!("{name}, on standard error"), &outcome.stderr)
            );
        }
        // The lines of a test file's driver say which checks have failed.
        let is_failed_check = verdict.language == Language::Clif;
        if outcome.stdout == right && !right.is_empty() && is_failed_check {
            text += &format!("\n{name}:\n{}", quoted(right, MESSAGE_LINES));
        } else if outcome.stdout != right
            && (outcome.ending.is_complete() || !outcome.stdout.is_empty())
        {
            let diff = indent(&difference(right, &outcome.stdout));
            text += &format!("\noutput (- {right_name}, + {name}):\n{diff}");
        }
    }
    text
}

/// The start of a message, under the name of who has given it.
pub(crate) fn said(name: &str, message: &str) -> String {
    format!(
        "{}:\n{}",
        escape_line(name),
        quoted(message.as_bytes(), MESSAGE_LINES)
    )
}

fn conclusion(verdict: &Verdict) -> String {
    let ending = &verdict.reference().outcome.ending;
    let heard = || (verdict.testimonies.iter()).filter(|it| !it.outcome.ending.is_skipped());
    let Some(standing) = heard().map(|testimony| testimony.standing).max() else {
        return paint(DOUBTFUL, escape_line(ending.to_string()));
    };
    match (standing, verdict.odd_one_out()) {
        (Standing::Agrees, _) if heard().count() == 1 => "only the reference ran it".into(),
        (Standing::Agrees, _) if ending.is_rejection() => {
            "the judges agree that the program is invalid".into()
        }
        (Standing::Agrees, _) => paint(GOOD, "the judges agree"),
        (Standing::Inconclusive, _) if let Some(what) = verdict.undefined_behaviour() => {
            paint(DOUBTFUL, format!("inconclusive: {}", escape_line(what)))
        }
        (Standing::Inconclusive, _) if verdict.is_unspecified => paint(
            DOUBTFUL,
            "inconclusive: the program makes a bad access, relies on an address or a NaN's bits, or is undefined for that target",
        ),
        (Standing::Inconclusive, _)
            if heard().any(|it| matches!(it.outcome.ending, Ending::Killed(_))) =>
        {
            paint(
                DOUBTFUL,
                "inconclusive: a process was killed from outside; is memory short?",
            )
        }
        (Standing::Inconclusive, _) => paint(DOUBTFUL, "inconclusive: a limit stopped the program"),
        (Standing::Dissents(_), Some(odd)) => {
            let doubt = match odd {
                OddOneOut::Frontend if verdict.expectation.is_some() => ", or else the expectation",
                _ => "",
            };
            format!(
                "odd one out: {}{doubt}",
                paint(BAD, escape_line(odd.to_string()))
            )
        }
        (Standing::Dissents(_), None) => paint(BAD, "more than one judge is wrong"),
    }
}
