//! A sweep's table of operations by types.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::mem::take;

use tribunal_fuzz::{Mark, Record};

use super::Table;
use crate::terminal::{BAD, FAINT, GOOD, STRONG, escape_line, paint};

/// With more operations than this, the terminal gets only the rows with faults.
const FEW_OPERATIONS: usize = 8;

const TYPES_IN_A_ROW: usize = 10;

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
    LEGEND
        .iter()
        .find(|&&(it, ..)| it == mark)
        .map_or("?", |(_, sign, _)| sign)
}

/// How many cells have each mark.
pub(super) fn totals(marks: &Marks, with_signs: bool) -> String {
    let count = |mark| {
        marks
            .values()
            .flat_map(BTreeMap::values)
            .filter(|&&it| it == mark)
            .count()
    };
    let entries = LEGEND.map(|(mark, sign, meaning)| match with_signs {
        true => format!("{meaning} ({sign}): {}", count(mark)),
        false => format!("{meaning}: {}", count(mark)),
    });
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
        // CLIF writes `i32x4`, and LLVM `v4i32`.
        let numbers = ty
            .split(char::is_alphabetic)
            .filter_map(|it| it.parse::<u32>().ok());
        let (bits, lanes) = match Vec::from_iter(numbers)[..] {
            [lanes, bits] if ty.starts_with('v') => (bits, Some(lanes)),
            [bits, lanes] => (bits, Some(lanes)),
            [bits] => (bits, None),
            _ => (0, None),
        };
        (
            lanes.map(|it| it.saturating_mul(bits)),
            ty.contains('f'),
            bits,
        )
    });
    types
}

/// For each backend, the types at which each operation has each mark.
pub(crate) fn tables(record: &Record, is_verbose: bool) -> String {
    let mut text = String::new();
    for (backend, marks) in &record.marks {
        let (all_types, mut table) = (columns(marks), Table::text());
        let is_whole = is_verbose || marks.len() <= FEW_OPERATIONS;
        for (operation, cells) in marks {
            let mut label = format!("  {}", escape_line(operation));
            for (mark, _, meaning) in LEGEND.into_iter().rev() {
                let style = match mark {
                    Mark::Known | Mark::Finding => BAD,
                    _ if !is_whole => continue,
                    Mark::Right => GOOD,
                    Mark::Compiled | Mark::Unsupported => FAINT,
                };
                let mut types = all_types.clone();
                types.retain(|&ty| cells.get(ty) == Some(&mark));
                let mut meaning = paint(style, meaning);
                for row in types.chunks(TYPES_IN_A_ROW) {
                    table.row([
                        take(&mut label),
                        take(&mut meaning),
                        escape_line(row.join(" ")),
                    ]);
                }
            }
        }
        let (backend, totals) = (paint(STRONG, escape_line(backend)), totals(marks, false));
        _ = writeln!(
            text,
            "{backend}\n{table}  Pairs of an operation and a type: {totals}\n"
        );
    }
    text
}
