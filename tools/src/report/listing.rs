//! Quotes programs and their output: escaped, and short however long they are.

use similar::ChangeTag;

use crate::terminal::{BAD, FAINT, GOOD, counted, escape, paint, shorten};

const LINE_LENGTH: usize = 160;
const DIFF_LINES: usize = 30;
const CONTEXT_LINES: usize = 2;

pub(crate) fn indent(text: &str) -> String {
    let indented = |line: &str| {
        if line.is_empty() {
            "\n".into()
        } else {
            format!("  {line}\n")
        }
    };
    text.lines().map(indented).collect()
}

/// The first `most` lines of `text`, numbered.
pub(super) fn numbered(text: &str, most: usize) -> String {
    quote(text.replace('\t', "    ").as_bytes(), most, |number| {
        format!("{number:>3} | ")
    })
}

/// The first `most` lines of `text`, behind a bar.
pub(super) fn quoted(text: &[u8], most: usize) -> String {
    quote(text, most, |_| "  | ".into())
}

fn quote(text: &[u8], most: usize, margin: impl Fn(usize) -> String) -> String {
    let mut lines = lines(text);
    let mut quoted = String::new();
    for (number, line) in (1..).zip(lines.by_ref().take(most)) {
        quoted += &format!("{}{}\n", paint(FAINT, margin(number)), show(line, 0));
    }
    match lines.count() {
        0 => quoted,
        rest => quoted + &paint(FAINT, format!("  ... {}", counted(rest, "more line"))) + "\n",
    }
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

/// A line without its end, from the byte at `start` if it is too long to show whole.
fn show(line: &[u8], start: usize) -> String {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    let start = if line.len() > LINE_LENGTH {
        start.min(line.len())
    } else {
        0
    };
    let window = &line[start..line.len().min(start + 4 * LINE_LENGTH + 1)];
    let lead = if start > 0 { "..." } else { "" };
    format!("{lead}{}", shorten(&escape(window), LINE_LENGTH))
}

/// The lines around the first differences between two outputs.
pub(super) fn difference(right: &[u8], wrong: &[u8]) -> String {
    let same = lines(right)
        .zip(lines(wrong))
        .take_while(|(a, b)| a == b)
        .count();
    let skipped = same.saturating_sub(CONTEXT_LINES);
    // Comparing is quadratic at worst, and only the start is shown.
    let window = |text| {
        lines(text)
            .skip(skipped)
            .take(4 * DIFF_LINES)
            .collect::<Vec<_>>()
    };
    let (right, wrong) = (window(right), window(wrong));
    let first_pair = right.get(same - skipped).zip(wrong.get(same - skipped));
    let column = first_pair.map_or(0, |(a, b)| {
        a.iter().zip(*b).take_while(|(a, b)| a == b).count()
    });

    let mut shown = Vec::new();
    let operations = similar::capture_diff_slices(similar::Algorithm::Myers, &right, &wrong);
    for hunk in similar::group_diff_ops(operations, CONTEXT_LINES) {
        let line = skipped + hunk[0].old_range().start + 1;
        shown.push(paint(FAINT, format!("@@ line {line}")));
        for change in hunk
            .iter()
            .flat_map(|operation| operation.iter_changes(&right, &wrong))
        {
            let text = show(change.value(), column.saturating_sub(LINE_LENGTH / 4));
            let end = if change.value().ends_with(b"\n") {
                ""
            } else {
                "  (no line end)"
            };
            let line = match change.tag() {
                ChangeTag::Equal => format!("  {text}"),
                ChangeTag::Delete => paint(GOOD, format!("- {text}")),
                ChangeTag::Insert => paint(BAD, format!("+ {text}")),
            };
            shown.push(line + &paint(FAINT, end));
        }
    }
    if shown.len() > DIFF_LINES {
        shown.truncate(DIFF_LINES);
        shown.push(paint(FAINT, "..."));
    }
    shown.join("\n") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::terminal::unstyled;

    fn diff(right: &str, wrong: &str) -> String {
        unstyled(&difference(right.as_bytes(), wrong.as_bytes()))
    }

    #[test]
    fn a_difference_is_found_however_far_in_it_is() {
        let lead = "same\n".repeat(5000);
        let shown = diff(&format!("{lead}1\n"), &format!("{lead}2"));
        assert_eq!(
            shown,
            "@@ line 4999\n  same\n  same\n- 1\n+ 2  (no line end)\n"
        );

        let lead = "x".repeat(5000);
        let shown = diff(&format!("{lead}1\n"), &format!("{lead}2\n"));
        assert!(shown.contains("x1\n") && shown.contains("x2\n") && shown.len() < 200);
    }
}
