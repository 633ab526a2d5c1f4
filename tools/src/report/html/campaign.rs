//! The page for a fuzzing campaign.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::time::Duration;

use tribunal_frontend::read_text;
use tribunal_fuzz::{Finding, Mark, Record, Statement, Tally};
use tribunal_ir::Type;

use super::chart::staircase;
use super::markup::{Html, figures, fold, join, page, panel, table, tag, tag_with};
use crate::report::marks::{self, Marks};
use crate::terminal::{counted, escape_line, shell_line, shorten};

/// The coverage's word for the type of an operation that has none.
const UNTYPED: &str = "-";

const OUTPUT_LENGTH: usize = 80;

pub(crate) fn campaign(record: &Record, folder: &Path) -> String {
    let mut parts = vec![
        headline(record),
        tag("h2", "Programs passed"),
        verdicts(record),
        tag("h2", "Findings over time"),
        timeline(record),
        tag("h2", "Findings"),
    ];
    if record.findings.is_empty() {
        parts.push(tag(
            "p.good",
            "None: the judges agreed on every program that they finished.",
        ));
    }
    let count = record.findings.len();
    parts.extend(
        record
            .findings
            .iter()
            .map(|each| finding(each, folder, count)),
    );
    parts.extend(record.notes.iter().map(|note| tag("p.faint", note)));
    for (backend, marks) in &record.marks {
        parts.extend([
            tag("h2", format!("Operations on {backend}")),
            operations(marks),
        ]);
    }
    if record.plan.sweep.is_none() {
        parts.extend([tag("h2", "IR operations"), coverage(record)]);
    }
    parts.extend([tag("h2", "Settings"), settings(record)]);
    let title = if record.plan.sweep.is_some() {
        "Tribunal sweep"
    } else {
        "Tribunal fuzzing campaign"
    };
    page(title, join(parts))
}

fn operations(marks: &Marks) -> Html {
    let types = marks::columns(marks);
    let rows = marks.iter().map(|(operation, cells)| {
        let cells = types.iter().map(|&ty| match cells.get(ty).copied() {
            None => tag("td", ""),
            Some(mark @ Mark::Right) => tag("td.good", marks::sign(mark)),
            Some(mark @ (Mark::Known | Mark::Finding)) => tag("td.bad", marks::sign(mark)),
            Some(mark) => tag("td.faint", marks::sign(mark)),
        });
        join([tag("td", tag("code", operation))].into_iter().chain(cells))
    });
    let headings = ["operation"].into_iter().chain(types.iter().copied());
    join([
        tag("p", marks::totals(marks)),
        tag("div.dense", table(headings, rows)),
    ])
}

fn headline(record: &Record) -> Html {
    let totals = &record.totals;
    let inconclusive = 100.0 * totals.inconclusive as f64 / totals.programs.max(1) as f64;
    let rate = totals.programs as f64 / totals.seconds.max(1e-3);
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
        (record.findings.len().to_string(), "findings"),
        (format!("{inconclusive:.2}%"), "inconclusive"),
        (humantime::format_duration(time).to_string(), time_name),
        (format!("{rate:.0}"), "programs a second"),
    ])
}

fn verdicts(record: &Record) -> Html {
    let backends: BTreeSet<_> = record.verdicts.values().flat_map(BTreeMap::keys).collect();
    let cell = |tally: Option<&Tally>| match tally {
        None => tag("td.faint", "-"),
        Some(tally) => {
            let all = u128::from(tally.passed)
                + u128::from(tally.inconclusive)
                + u128::from(tally.failed);
            tag(
                if tally.failed > 0 {
                    "td.bad"
                } else {
                    "td.good"
                },
                format!("{}/{all}", tally.passed),
            )
        }
    };
    let rows = record.verdicts.iter().map(|(language, tallies)| {
        let cells = backends.iter().map(|&backend| cell(tallies.get(backend)));
        join([tag("td", language)].into_iter().chain(cells))
    });
    table(
        ["language"]
            .into_iter()
            .chain(backends.iter().map(|name| name.as_str())),
        rows,
    )
}

fn timeline(record: &Record) -> Html {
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

fn finding(finding: &Finding, campaign: &Path, siblings: usize) -> Html {
    let Finding {
        id,
        kind,
        blame,
        essence,
        first,
        ..
    } = finding;
    let programs = counted(finding.count as usize, "program");
    let summary = join([
        tag("b", id),
        tag("span.bad", format!(" {kind} in {blame} ")),
        tag("span.faint", format!("{essence}; {programs}")),
        join(
            finding
                .known
                .iter()
                .map(|name| tag("span.good", format!(" known: {name}"))),
        ),
    ]);
    let file = |name: &String| panel(name, &contents(&finding.folder(campaign).join(name)));
    let with_extension = |extension| {
        finding
            .files
            .iter()
            .filter(move |name| name.ends_with(extension))
    };
    let ir = ["optimised.tir", "reduced.tir"].map(String::from);
    let ir = ir
        .iter()
        .find(|&name| finding.files.contains(name) && *name != finding.reduced);
    let outcomes = table(
        ["judge", "ending", "output", ""],
        finding.outcomes.iter().map(statement),
    );
    let emulator = finding
        .emulator
        .as_ref()
        .map(|it| format!(" The code ran under {it}."));
    let origin = format!(
        "First in program {}: {}, seed {}.{}",
        first.program,
        first.language,
        first.seed,
        emulator.unwrap_or_default()
    );
    let content = join([
        tag("p.faint", origin),
        join(
            finding
                .repeats
                .map(|it| tag("p.doubtful", format!("Note that {it}."))),
        ),
        tag("div.outcomes", outcomes),
        join(
            finding
                .outcomes
                .iter()
                .filter(|it| it.fault.is_some() && !it.stderr.is_empty())
                .map(|it| panel("Standard error", &it.stderr)),
        ),
        tag(
            "div.columns",
            join(
                [&finding.reduced]
                    .into_iter()
                    .chain(ir)
                    .chain(with_extension("report.clif"))
                    .chain(with_extension(".asm"))
                    .map(file),
            ),
        ),
        panel("To repeat", &shell_line(&finding.repeat(campaign))),
    ]);
    fold(summary, content, siblings)
}

/// A file's text, or why there is none. A link is not followed, since the page may be published.
fn contents(path: &Path) -> String {
    if fs::symlink_metadata(path).is_ok_and(|file| !file.is_file()) {
        return "(not a regular file)".into();
    }
    read_text(path).unwrap_or_else(|error| format!("({error})"))
}

fn statement(statement: &Statement) -> Html {
    join([
        tag("td", &statement.judge),
        tag("td", &statement.ending),
        tag(
            "td",
            tag(
                "code",
                shorten(&escape_line(&statement.stdout), OUTPUT_LENGTH),
            ),
        ),
        statement
            .fault
            .as_ref()
            .map_or(tag("td", ""), |fault| tag("td.bad", fault)),
    ])
}

fn coverage(record: &Record) -> Html {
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
        let cells = types().chain([UNTYPED]).map(|ty| match counts.get(ty) {
            None => tag("td", ""),
            Some(0) => tag("td.bad", "never"),
            Some(count) => tag("td", count.to_string()),
        });
        join([tag("td", tag("code", operation))].into_iter().chain(cells))
    });
    let counts = table(
        ["operation"].into_iter().chain(types()).chain(["no type"]),
        rows,
    );

    let all = record.coverage.iter().count();
    let mut parts = vec![tag(
        "p",
        format!(
            "The programs held {} of the {all} pairs of an operation and a type.",
            all - missed.len()
        ),
    )];
    if !missed.is_empty() {
        parts.push(tag(
            "p",
            join([tag("span.bad", "Never: "), tag("code", missed.join(", "))]),
        ));
    }
    let summary = tag(
        "summary",
        "How many programs held each, before optimisation",
    );
    parts.push(tag_with(
        "details",
        &[("id", &"coverage")],
        join([summary, counts]),
    ));
    join(parts)
}

fn settings(record: &Record) -> Html {
    let plan = &record.plan;
    let shard = record
        .shard
        .map(|(number, count)| format!("{number}/{count}"));
    let options = [
        ("seed", plan.seed.to_string()),
        ("shard", shard.unwrap_or_else(|| "merged".into())),
        ("languages", plan.languages.join(", ")),
        ("judges", plan.judges.join(", ")),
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
        rows.map(|(name, value)| join([tag("td", name), tag("td", value)])),
    )
}
