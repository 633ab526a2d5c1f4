//! Changes a text wherever the reference stops, until it runs to its end.

use std::ops::Range;

use tribunal_frontend::c::{Flaw, Model, Site, analyse};

use super::{CProgram, features_of};
use crate::Features;

const MOST_CHANGES: usize = 1000;

/// Those of s390x and of 32-bit ARM, which between them differ from x86-64 in every way.
const OTHER_MODELS: [Model; 2] = [
    Model {
        long_bits: 64,
        is_char_signed: false,
        is_big_endian: true,
    },
    Model {
        long_bits: 32,
        is_char_signed: false,
        is_big_endian: false,
    },
];

/// What is left where nothing else is.
const EMPTY: &str = "int main(void) {\n    return 0;\n}\n";

/// A milder operator for each that can be undefined. The last of a chain never is.
const MILDER: [(&str, &str); 7] = [
    ("*", "+"),
    ("+", "-"),
    ("-", "^"),
    ("/", "|"),
    ("%", "^"),
    ("<<", ">>"),
    (">>", "^"),
];

impl CProgram {
    /// `text` without what is undefined, and without the `excluded` features. It has a statement on each line.
    pub(crate) fn mended(text: String, excluded: Features) -> Self {
        Self::mended_for(text, excluded, &OTHER_MODELS)
    }

    /// The same for x86-64 and the `others` alone.
    pub(super) fn mended_for(mut text: String, excluded: Features, others: &[Model]) -> Self {
        let is_excluded = |construct: &str| !(features_of(construct) & excluded).is_empty();
        for _ in 0..MOST_CHANGES {
            let on_every_target =
                analyse(&text, Model::X86_64, &is_excluded).and_then(|analysis| {
                    let has_int128 = analysis.constructs.contains("wide-integers");
                    let mut others = others.iter().filter(|it| it.long_bits == 64 || !has_int128);
                    others
                        .try_for_each(|&it| analyse(&text, it, &|_| false).map(drop))
                        .map(|()| analysis)
                });
            match on_every_target {
                Ok(analysis) => {
                    return Self {
                        text: text.into(),
                        analysis: analysis.into(),
                    };
                }
                Err(flaw) => mend(&mut text, &flaw),
            }
        }
        Self::read(EMPTY).expect("it is valid")
    }
}

fn mend(text: &mut String, Flaw { span, site, .. }: &Flaw) {
    let (before, old) = (&text[..span.start], &text[span.range()]);
    let is_prefix = !before.ends_with(' ') || !text[span.end..].starts_with(' ');
    let milder = MILDER.iter().find(|it| it.0 == old.trim_end_matches('='));
    match (site, milder) {
        (Site::Operator, Some(("-", _))) if is_prefix => text.replace_range(span.range(), "~"),
        (Site::Operator, Some((own, milder))) => {
            text.replace_range(span.start..span.start + own.len(), milder)
        }
        (Site::Expression, _) if old != "1" => text.replace_range(span.range(), "1"),
        _ => text.replace_range(statement_at(text, span.start), ""),
    }
}

/// The line that `offset` is in, with all the lines of a block that it opens or closes.
fn statement_at(text: &str, offset: usize) -> Range<usize> {
    let (mut starts, mut start, mut wanted) = (Vec::new(), 0, None);
    for line in text.split_inclusive('\n') {
        let (end, code) = (start + line.len(), line.trim());
        let first = if code.starts_with('}') {
            starts.pop().unwrap_or(start)
        } else {
            start
        };
        if (start..end).contains(&offset) {
            wanted = Some(first);
        }
        if code.ends_with('{') {
            starts.push(first);
        } else if wanted == Some(first) {
            return first..end;
        }
        start = end;
    }
    wanted.unwrap_or(0)..text.len()
}

/// `text` without empty lines, and indented by its braces.
pub(super) fn tidy(text: &str) -> String {
    let (mut tidied, mut depth) = (String::new(), 0_usize);
    for line in text.lines().map(str::trim).filter(|it| !it.is_empty()) {
        depth = depth.saturating_sub(line.starts_with('}').into());
        tidied.extend(["    ".repeat(depth).as_str(), line, "\n"]);
        depth += usize::from(line.ends_with('{'));
    }
    tidied
}
