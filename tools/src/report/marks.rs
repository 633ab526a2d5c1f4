//! A sweep's table of operations by types.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use tribunal_fuzz::{Mark, Record};

use crate::terminal::{BAD, FAINT, GOOD, STRONG, escape_line, paint};

/// By operation and type.
pub(super) type Marks = BTreeMap<String, BTreeMap<String, Mark>>;

/// Each mark with its sign and its meaning.
pub(super) const LEGEND: [(Mark, &str, &str); 5] = [
    (Mark::Right, "+", "right"),
    (Mark::Compiled, "c", "only compiled"),
    (Mark::Unsupported, "-", "unsupported"),
    (Mark::Known, "k", "a known fault"),
    (Mark::Finding, "X", "a finding"),
];

pub(super) fn sign(mark: Mark) -> &'static str {
    LEGEND.iter().find(|it| it.0 == mark).map_or("?", |it| it.1)
}

/// The legend, with how many cells have each mark.
pub(super) fn totals(marks: &Marks) -> String {
    let count = |mark| {
        marks
            .values()
            .flat_map(BTreeMap::values)
            .filter(|&&it| it == mark)
            .count()
    };
    let entries = LEGEND.map(|(mark, sign, meaning)| format!("{sign} {meaning}: {}", count(mark)));
    entries.join(", ")
}

/// The types that occur: scalars, and then vectors by size, with integers first among each.
pub(super) fn columns(marks: &Marks) -> Vec<&str> {
    let types: BTreeSet<_> = marks
        .values()
        .flat_map(BTreeMap::keys)
        .map(String::as_str)
        .collect();
    let mut types = Vec::from_iter(types);
    types.sort_by_key(|ty| {
        let (lane, lanes) = ty.split_once('x').unwrap_or((ty, "1"));
        let [bits, lanes] =
            [lane.trim_start_matches(['i', 'f']), lanes].map(|it| it.parse::<u16>().unwrap_or(0));
        let size = (lanes > 1).then_some(u32::from(bits) * u32::from(lanes));
        (size, ty.starts_with('f'), bits)
    });
    types
}

/// A table for each backend. A type is written downwards, so that a table fits a terminal.
pub(crate) fn tables(record: &Record) -> String {
    let mut text = String::new();
    for (backend, marks) in &record.marks {
        let types = columns(marks);
        let margin = marks.keys().map(String::len).max().unwrap_or(0);
        let height = types.iter().map(|it| it.len()).max().unwrap_or(0);
        _ = writeln!(text, "{}", paint(STRONG, escape_line(backend)));
        let mut row = |label: &str, cells: &dyn Fn(&str) -> String| {
            let cells: Vec<_> = types.iter().map(|ty| cells(ty)).collect();
            _ = writeln!(
                text,
                "{}",
                format!("{:margin$}  {}", escape_line(label), cells.join(" ")).trim_end()
            );
        };
        for line in (0..height).rev() {
            row("", &|ty| {
                escape_line(ty.chars().rev().nth(line).unwrap_or(' ').to_string())
            });
        }
        for (operation, cells) in marks {
            row(operation, &|ty| match cells.get(ty).copied() {
                None => " ".to_owned(),
                Some(mark @ Mark::Right) => paint(GOOD, sign(mark)),
                Some(mark @ (Mark::Known | Mark::Finding)) => paint(BAD, sign(mark)),
                Some(mark) => paint(FAINT, sign(mark)),
            });
        }
        _ = writeln!(text, "{}\n", totals(marks));
    }
    text
}
