//! The summary of a campaign, with which `fuzz`, `sweep` and `merge` end.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use clap::Args;
use serde_json::{Value, json};
use tribunal_fuzz::{Finding, Record, Statement, Totals};

use crate::options::Format;
use crate::report::{self, Table};
use crate::terminal::{self, BAD, STRONG, counted, escape, escape_line, paint, shorten};
use crate::{Answer, Failure};

const MOST_LINES_SHOWN: usize = 30;
const LONGEST_LINE_SHOWN: usize = 400;
const LONGEST_ESSENCE: usize = 120;
const WIDEST_CELL: usize = 70;

/// How the summary is printed.
#[derive(Args, Clone, Copy)]
pub(super) struct Summary {
    /// List the known faults that were met, and every row of a sweep's table
    #[arg(short, long)]
    pub(super) verbose: bool,
    /// `json` prints one object
    #[arg(long, value_enum, default_value_t)]
    pub(super) format: Format,
    /// Whether the built-in registers have been ignored.
    #[arg(skip)]
    pub(super) may_be_known: bool,
}

/// Prints the summary. A campaign that has findings has a `folder`.
pub(super) fn print(
    record: &Record,
    folder: Option<&Path>,
    Summary {
        verbose,
        format,
        may_be_known,
    }: Summary,
) -> Result<Answer, Failure> {
    match format {
        Format::Json => terminal::print_json(&as_json(record, folder))?,
        Format::Human => {
            terminal::print(&as_text(record, folder, verbose))?;
            next_step(record, folder, may_be_known).inspect(|it| terminal::next_step(it));
        }
    }
    match record.shortfall() {
        _ if record.has_new_findings() => Ok(Answer::Fault),
        Some(reason) => Err(Failure::new(reason)),
        None => Ok(Answer::Success),
    }
}

pub(super) fn headline(finding: &Finding) -> String {
    let Finding {
        id,
        kind,
        blame,
        essence,
        ..
    } = finding;
    let [id, kind, blame, essence] = [id, kind, blame, essence].map(escape_line);
    let essence = shorten(&essence, LONGEST_ESSENCE);
    format!(
        "{} {id}: {kind} in {} ({essence})",
        paint(BAD, "finding"),
        paint(STRONG, blame)
    )
}

pub(super) fn pace(record: &Record) -> String {
    let Totals {
        programs,
        inconclusive,
        seconds,
        ..
    } = record.totals;
    let known = record
        .findings
        .iter()
        .filter(|it| it.known.is_some())
        .count();
    let findings = record.all_findings();
    let unfinished = findings.iter().filter(|it| it.unfinished.is_some()).count();
    let mut beside = String::new();
    beside.extend((unfinished > 0).then(|| format!(" ({unfinished} unfinished)")));
    beside.extend((known > 0).then(|| format!(" and {known} known")));
    let (rate, unit) = report::rate(&record.totals);
    format!(
        "{} in {seconds:.1} s ({rate} {unit}), {}{beside}, {:.2}% inconclusive",
        counted(programs as usize, "program"),
        counted(findings.len() - known, "finding"),
        100.0 * ratio(inconclusive as f64, programs as f64),
    )
}

fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

fn cranelift_share(record: &Record) -> f64 {
    let seconds = record.compile_seconds.get("cranelift");
    seconds.map_or(0.0, |&it| ratio(it, record.totals.judging_seconds))
}

fn mean_lines(totals: &Totals) -> f64 {
    ratio(totals.lines as f64, totals.programs as f64)
}

fn as_text(record: &Record, folder: Option<&Path>, is_verbose: bool) -> String {
    let mut text = String::new();
    for finding in record.all_findings().iter().filter(|it| it.known.is_none()) {
        text += &describe(finding, folder.unwrap_or(Path::new("")));
    }
    text += &report::marks::tables(record, is_verbose);
    text += &known_faults(record, is_verbose);
    if !record.avoided.is_empty() {
        _ = writeln!(
            text,
            "note: most programs came to avoid {}",
            escape_line(record.avoided.join(", "))
        );
    }
    if let without @ [_, ..] = &way_past(record)[..] {
        _ = writeln!(
            text,
            "To leave the constructs at fault out of later campaigns: --without {}",
            escape_line(without.join(","))
        );
    }
    for note in &record.notes {
        _ = writeln!(text, "note: {}", escape_line(note));
    }
    for (processor, &programs) in record
        .processors
        .iter()
        .filter(|_| record.processors.len() > 1)
    {
        let (programs, processor) = (
            counted(programs as usize, "program"),
            escape_line(processor),
        );
        _ = writeln!(text, "note: {programs} ran on {processor}");
    }
    let totals = &record.totals;
    _ = writeln!(text, "{}", paint(STRONG, pace(record)));
    _ = write!(text, "{:.0} lines a program", mean_lines(totals));
    if totals.unconfirmed > 0 {
        _ = write!(text, "; {} failed once and not again", totals.unconfirmed);
    }
    if totals.unexamined > 0 {
        _ = write!(
            text,
            "; {} failed while reductions were under way, and are in no finding's count",
            totals.unexamined
        );
    }
    if let Some(folder) = folder {
        let state = if record.finished { "" } else { ", unfinished," };
        _ = write!(text, "\nThe campaign{state} is in {}", folder.display());
    }
    text + "\n"
}

/// One line for them all, after one for each if that is asked for.
fn known_faults(record: &Record, is_verbose: bool) -> String {
    let known =
        Vec::from_iter((record.findings.iter()).filter_map(|it| Some((it.known.as_ref()?, it))));
    let programs = |count: u64| counted(count as usize, "program");
    let mut text = String::new();
    for (
        name,
        Finding {
            id,
            kind,
            blame,
            count,
            ..
        },
    ) in known.iter().filter(|_| is_verbose)
    {
        text += &escape_line(format!(
            "known {id}: {kind} in {blame} ({name}), in {}",
            programs(*count)
        ));
        text += "\n";
    }
    if !known.is_empty() {
        _ = writeln!(
            text,
            "Already known, so with nothing new to report: {}{}.",
            counted(known.len(), "finding"),
            if is_verbose {
                ""
            } else {
                "; --verbose lists them"
            }
        );
    }
    text
}

fn next_step(record: &Record, folder: Option<&Path>, may_be_known: bool) -> Option<String> {
    let is_sweep = record.plan.sweep.is_some();
    let mut new = record.all_findings();
    new.retain(|it| it.known.is_none());
    let Some(folder) = folder.filter(|_| !new.is_empty()) else {
        let step = match is_sweep {
            true => "`tribunal fuzz` with the same backends puts the operations together",
            false => "give it more `--time`, or another compiler or target with `--backend`",
        };
        return record.shortfall().is_none().then(|| step.to_owned());
    };
    let word = terminal::shell_line(&[folder]);
    let first = match new.iter().any(is_rough) {
        true if is_sweep => format!("run it again with `--out {word}` to finish the reductions"),
        true => {
            format!("run it again with `--out {word}` and more `--time` to finish the reductions")
        }
        false if may_be_known => {
            "run it without --no-known before you file a report, since these may be known"
                .to_owned()
        }
        false if new.iter().any(|it| it.report.is_some()) => "file each report above".to_owned(),
        false => "run a finding's `repeat` command to see it again".to_owned(),
    };
    Some(format!(
        "{first}; `tribunal report {word}` writes a page, and `tribunal recheck {word}` tells what has been fixed"
    ))
}

/// What `--without` needs in order to keep the findings from hiding others, if it can.
fn way_past(record: &Record) -> Vec<&str> {
    let constructs: BTreeSet<_> = record
        .findings
        .iter()
        .filter_map(Finding::construct)
        .collect();
    let given = record
        .plan
        .without
        .iter()
        .filter(|_| !constructs.is_empty());
    given
        .map(String::as_str)
        .chain(constructs.iter().map(|it| it.name()))
        .collect()
}

fn is_rough(finding: &Finding) -> bool {
    finding.is_unreduced || finding.unfinished.is_some()
}

fn describe(finding: &Finding, campaign: &Path) -> String {
    // A deadline may come between filing a finding and counting its first program.
    let count = counted(finding.count.max(1) as usize, "program");
    let (role, name) = match &finding.report {
        Some(report) => ("the report to file", report),
        None if is_rough(finding) => ("the program, not yet reduced to a report", &finding.reduced),
        None => ("the program", &finding.reduced),
    };
    let path = finding.folder(campaign).join(name);
    let mut text = format!(
        "{}, in {count}\n  {role}: {}\n",
        headline(finding),
        path.display()
    );
    let mut program = escape(fs::read(&path).unwrap_or_default());
    // The start of a long program says nothing, and would push the reports off the screen.
    if is_rough(finding) && program.lines().count() > MOST_LINES_SHOWN {
        program.clear();
    }
    for line in program.lines().take(MOST_LINES_SHOWN) {
        let line = shorten(line, LONGEST_LINE_SHOWN);
        _ = writeln!(text, "{}", format!("  | {line}").trim_end());
    }
    if let Some(more @ 1..) = program.lines().count().checked_sub(MOST_LINES_SHOWN) {
        _ = writeln!(text, "  | ... {} more", counted(more, "line"));
    }
    if *name != finding.reduced {
        _ = writeln!(
            text,
            "  the outcomes of {}, which the report was made from:",
            escape_line(&finding.reduced)
        );
    }
    let mut table = Table::outcomes();
    for statement in &finding.outcomes {
        let cell = |text: &str| shorten(&escape_line(text), WIDEST_CELL);
        let output = match statement.stdout.as_str() {
            "" => String::new(),
            stdout => format!("printed \"{}\"", cell(stdout)),
        };
        let fault = statement
            .fault
            .as_ref()
            .map(|fault| paint(BAD, escape_line(fault)));
        let judge = format!("  {}", escape_line(statement.title()));
        table.row([judge, ending(statement), output, fault.unwrap_or_default()]);
    }
    let repeat = terminal::shell_line(&finding.repeat(campaign));
    text += &table.to_string();
    for statement in finding.outcomes.iter().filter(|it| it.fault.is_some()) {
        if ending(statement) != statement.ending {
            text += &report::indent(&report::said(statement.title(), &statement.ending));
        }
        if !statement.ending.contains(statement.stderr.trim()) {
            text += &report::indent(&report::said("standard error", &statement.stderr));
        }
    }
    for remark in finding.remarks() {
        _ = writeln!(text, "  {}", escape_line(remark));
    }
    if let Some(emulator) = &finding.emulator {
        _ = writeln!(text, "  run under {}", escape_line(emulator));
    }
    _ = writeln!(text, "  repeat: {repeat}");
    if let Some(arguments) = repeat
        .strip_prefix("tribunal diff ")
        .filter(|_| is_rough(finding))
    {
        _ = writeln!(text, "  reduce: tribunal reduce {arguments}");
    }
    text + "\n"
}

/// How a judge's run ended. A cause that is too long for the table is left out whole.
fn ending(Statement { ending, .. }: &Statement) -> String {
    let line = escape_line(ending);
    match line
        .split_once(": ")
        .filter(|_| line.chars().count() > WIDEST_CELL || ending.contains('\n'))
    {
        Some((what, _)) => what.to_owned(),
        None => shorten(&line, WIDEST_CELL),
    }
}

fn as_json(record: &Record, folder: Option<&Path>) -> Value {
    let campaign = folder.unwrap_or(Path::new(""));
    let finding = |finding: &Finding| {
        let is_kept = folder.is_some();
        let folder = finding.folder(campaign);
        json!({
            "id": finding.id,
            "kind": finding.kind,
            "blame": finding.blame,
            "essence": finding.essence,
            "count": finding.count,
            "known": finding.known.is_some(),
            "known_as": finding.known,
            "emulator": finding.emulator,
            "construct": finding.construct().map(|it| it.name()),
            "repeats": finding.repeats,
            "unreduced": finding.is_unreduced,
            "unfinished": finding.unfinished,
            "trigger": finding.trigger,
            "outcomes": finding.outcomes,
            "first": finding.first,
            "reduced": is_kept.then(|| folder.join(&finding.reduced).display().to_string()),
            "report": finding.report.as_ref().filter(|_| is_kept).map(|it| folder.join(it).display().to_string()),
            "lines": finding.lines,
            "reduction_seconds": finding.reduction_seconds,
            "folder": is_kept.then(|| folder.to_string_lossy()),
            "repeat": is_kept.then(|| finding.repeat(campaign)),
        })
    };
    let totals = &record.totals;
    json!({
        "programs": totals.programs,
        "inconclusive": totals.inconclusive,
        "unconfirmed": totals.unconfirmed,
        "unexamined": totals.unexamined,
        "avoided": record.avoided,
        "without": way_past(record),
        "seconds": totals.seconds,
        "mean_lines": mean_lines(totals),
        "cranelift_share": cranelift_share(record),
        "notes": record.notes,
        "processors": record.processors,
        "table": record.plan.sweep.as_ref().map(|_| &record.marks),
        "finished": record.finished,
        "folder": folder.map(Path::to_string_lossy),
        "findings": record.all_findings().iter().map(finding).collect::<Vec<_>>(),
    })
}
