//! The page for a fuzzing campaign.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use maud::{Markup, html};
use tribunal_conformance::Optimisation;
use tribunal_fuzz::{Finding, Mark, Record, Tally};
use tribunal_ir::Type;

use super::chart::staircase;
use super::finding::finding;
use super::markup::{figures, page, table};
use crate::report::marks::{self, Marks};
use crate::terminal::counted;

/// The coverage's word for the type of an operation that has none.
const UNTYPED: &str = "-";

pub(crate) fn campaign(record: &Record, folder: &Path) -> String {
    let is_sweep = record.plan.sweep.is_some();
    let (known, new): (Vec<_>, Vec<_>) =
        (record.all_findings().into_iter()).partition(|it| it.known.is_some());
    let body = html! {
        (headline(record, new.len(), known.len()))
        h2 { "New findings" }
        @if let Some(reason) = record.shortfall() {
            p.doubtful { "Note that " (reason) "." }
        } @else if new.is_empty() && known.is_empty() {
            p.good { "None: the judges agreed on every program that they finished." }
        } @else if new.is_empty() {
            p.good { "None: every failure is a known fault." }
        }
        @for each in &new { (finding(each, folder, new.len())) }
        @for note in &record.notes { p.faint { "Note: " (note) "." } }
        @for (backend, marks) in &record.marks { h2 { "Operations on " (backend) } (operations(marks)) }
        @if !known.is_empty() {
            h2 { "Known faults" }
            details #known {
                summary { (counted(known.len(), "finding")) " that a register already has, with nothing new to report" }
                @for each in &known { (finding(each, folder, usize::MAX)) }
            }
        }
        h2 { "Programs passed" }
        (verdicts(record))
        h2 { "New and known findings over time" }
        (timeline(record))
        @if !is_sweep { h2 { "IR operations" } (coverage(record)) }
        h2 { "Settings" }
        (settings(record))
    };
    page(
        if is_sweep {
            "Tribunal sweep"
        } else {
            "Tribunal fuzzing campaign"
        },
        body,
    )
}

fn operations(marks: &Marks) -> Markup {
    let types = marks::columns(marks);
    let cell = |mark: Option<&Mark>| match mark.copied() {
        None => html! { td {} },
        Some(mark @ Mark::Right) => html! { td.good { (marks::sign(mark)) } },
        Some(mark @ (Mark::Known | Mark::Finding)) => html! { td.bad { (marks::sign(mark)) } },
        Some(mark) => html! { td.faint { (marks::sign(mark)) } },
    };
    let rows = marks.iter().map(|(operation, cells)| {
        html! { td { code { (operation) } } @for &ty in &types { (cell(cells.get(ty))) } }
    });
    let headings = ["operation"].into_iter().chain(types.iter().copied());
    html! { p { (marks::totals(marks, true)) } div.dense { (table(headings, rows)) } }
}

fn headline(record: &Record, new: usize, known: usize) -> Markup {
    let totals = &record.totals;
    let inconclusive = 100.0 * totals.inconclusive as f64 / totals.programs.max(1) as f64;
    let (rate, unit) = crate::report::rate(totals);
    let time = Duration::from_secs(totals.seconds.round() as u64);
    let time_name = if record.shard.is_none() {
        "over all shards"
    } else {
        "spent"
    };
    figures([
        (
            totals.programs.to_string(),
            if record.finished {
                "programs"
            } else {
                "programs so far"
            },
        ),
        (
            new.to_string(),
            if new == 1 {
                "new finding"
            } else {
                "new findings"
            },
        ),
        (known.to_string(), "known"),
        (format!("{inconclusive:.2}%"), "inconclusive"),
        (humantime::format_duration(time).to_string(), time_name),
        (rate, &format!("programs {unit}")),
    ])
}

fn verdicts(record: &Record) -> Markup {
    let backends: BTreeSet<_> = record.verdicts.values().flat_map(BTreeMap::keys).collect();
    let cell = |tally: Option<&Tally>| match tally {
        None => html! { td.faint { "-" } },
        Some(tally) => {
            let all: u128 = [tally.passed, tally.inconclusive, tally.failed]
                .map(u128::from)
                .iter()
                .sum();
            html! { td.(if tally.failed > 0 { "bad" } else { "good" }) { (tally.passed) "/" (all) } }
        }
    };
    let rows = record.verdicts.iter().map(|(language, tallies)| {
        html! { td { (language) } @for &backend in &backends { (cell(tallies.get(backend))) } }
    });
    table(
        ["language"]
            .into_iter()
            .chain(backends.iter().map(|name| name.as_str())),
        rows,
    )
}

fn timeline(record: &Record) -> Markup {
    // Shards keep their own clocks, so the programs are what orders a merged campaign.
    let (place, extent, unit): (fn(&Finding) -> f64, _, _) = match record.shard {
        Some(_) => (
            |finding| finding.first.seconds,
            record.totals.seconds,
            "seconds",
        ),
        None => (
            |finding| finding.first.program as f64,
            record.totals.programs as f64,
            "programs",
        ),
    };
    let events = record
        .findings
        .iter()
        .map(|finding| (place(finding), &*finding.id));
    staircase(events.collect(), extent, unit)
}

fn coverage(record: &Record) -> Markup {
    let mut operations: BTreeMap<&str, BTreeMap<&str, u64>> = BTreeMap::new();
    let mut missed = Vec::new();
    for (operation, ty, count) in record.coverage.iter() {
        operations.entry(operation).or_default().insert(ty, count);
        if count == 0 {
            missed.push(
                format!("{operation} {ty}")
                    .trim_end_matches([' ', '-'])
                    .to_owned(),
            );
        }
    }
    let types = || Type::ALL.iter().map(|ty| ty.name());
    let rows = operations.iter().map(|(operation, counts)| {
        html! {
            td { code { (operation) } }
            @for ty in types().chain([UNTYPED]) {
                @match counts.get(ty) {
                    None => td {},
                    Some(0) => td.bad { "never" },
                    Some(count) => td { (count) },
                }
            }
        }
    });
    let counts = table(
        ["operation"].into_iter().chain(types()).chain(["no type"]),
        rows,
    );

    let all = record.coverage.iter().count();
    html! {
        p { "The programs held " (all - missed.len()) " of the " (all) " pairs of an operation and a type." }
        details #coverage {
            summary { "How many programs held each, before optimisation" }
            @if !missed.is_empty() { p { span.bad { "Never: " } code { (missed.join(", ")) } } }
            (counts)
        }
    }
}

/// A record ends a judge's name with the level of Tribunal's optimiser, which would read as the compiler's own.
fn judge_in_words(judge: &str) -> String {
    let reworded = Optimisation::LEVELS.iter().find_map(|level| {
        let mut name = judge.strip_suffix(&format!(" {level}"))?.to_owned();
        name.extend(level.in_words().map(|it| format!(", {it}")));
        Some(name)
    });
    reworded.unwrap_or_else(|| judge.to_owned())
}

fn settings(record: &Record) -> Markup {
    let plan = &record.plan;
    let shard = record
        .shard
        .map(|(number, count)| format!("{number}/{count}"));
    let options = [
        ("seed", plan.seed.to_string()),
        ("shard", shard.unwrap_or_else(|| "merged".into())),
        ("languages", plan.languages.join(", ")),
        (
            "judges",
            Vec::from_iter(plan.judges.iter().map(|it| judge_in_words(it))).join("; "),
        ),
        ("size", plan.size.to_string()),
        ("without", plan.without.join(", ")),
        ("mostly without", record.avoided.join(", ")),
        (
            "timeout",
            plan.timeout
                .map(|seconds| format!("{seconds} s"))
                .unwrap_or_default(),
        ),
    ];
    let options = options
        .into_iter()
        .map(|(name, value)| (name.to_owned(), value));
    let versions = plan
        .versions
        .iter()
        .map(|(name, version)| (format!("version of {name}"), version.clone()));
    let processors = record.processors.iter().map(|(processor, &programs)| {
        let programs = counted(programs as usize, "program");
        (format!("processor of {programs}"), processor.clone())
    });
    let rows = options
        .chain(versions)
        .chain(processors)
        .filter(|(_, value)| !value.is_empty());
    table(
        ["setting", "value"],
        rows.map(|(name, value)| html! { td { (name) } td { (value) } }),
    )
}
