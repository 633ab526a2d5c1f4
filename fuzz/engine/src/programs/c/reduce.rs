//! The edits that reduce C. They are of the text, at the phrases that the reference has found in it, and the
//! reference then refuses any that is invalid or undefined.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::LazyLock;

use regex_lite::{Captures, Regex};
use tribunal_frontend::c::{Phrase, Role, Span};

use super::CProgram;
use super::mend::tidy;
use crate::programs::reduce::{Reducible, halving_runs};

/// Each is simpler than those after it, and than any other.
const PLAIN_TYPES: [&str; 4] = ["int", "unsigned", "long long", "unsigned long long"];

static WORD: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r#""(\\.|[^"\\])*"|[\w.]*\d\.\w*|\w+"#).expect("it is valid"));

#[derive(Clone, Copy)]
pub(crate) enum Pass {
    Slices,
    Statements,
    Unwrapping,
    Expressions,
    Items,
    Variables,
    Types,
    Wording,
}

pub(crate) enum Edit {
    /// Each range gets its text. They are in order.
    Replace(Vec<(Range<usize>, String)>),
    /// This part of `main` goes, with each function that nothing then calls.
    Slice(Range<usize>),
    /// Each declaration of the file goes that the others do without.
    Unused,
}

fn replace(span: Span, text: impl Into<String>) -> Edit {
    Edit::Replace(vec![(span.range(), text.into())])
}

/// The text of some `items` of a list, with a comma on one side.
fn with_comma(parts: &[Span], items: Range<usize>) -> Range<usize> {
    match (parts.get(items.end), items.start.checked_sub(1)) {
        (Some(next), _) => parts[items.start].start..next.start,
        (None, Some(before)) => parts[before].end..parts[items.end - 1].end,
        (None, None) => parts[0].start..parts[items.end - 1].end,
    }
}

impl CProgram {
    fn phrases(&self, has_role: impl Fn(&Role) -> bool) -> impl Iterator<Item = &Phrase> {
        self.analysis
            .phrases
            .iter()
            .filter(move |it| has_role(&it.role))
    }

    /// Those of the file, with the functions among them.
    fn declarations(&self) -> &[Span] {
        let mut files = self.phrases(|it| *it == Role::File);
        files.next().map_or(&[], |it| &it.parts)
    }

    fn spelling(&self, span: Span) -> &str {
        &self.text[span.range()]
    }

    /// Runs of the parts of the phrases that have `role`, the longest first.
    fn removals(&self, role: &Role, range: fn(&[Span], Range<usize>) -> Range<usize>) -> Vec<Edit> {
        let lists = self.phrases(|it| it == role);
        let mut ranges = Vec::from_iter(
            lists.flat_map(|it| halving_runs(it.parts.len(), 1).map(|run| range(&it.parts, run))),
        );
        ranges.sort_by_key(|it| std::cmp::Reverse(it.len()));
        let with_space = |range: Range<usize>| match (
            self.text[..range.start].ends_with(' '),
            self.text[range.end..].starts_with([' ', ';']),
        ) {
            (true, true) => range.start - 1..range.end,
            (false, true) if self.text[range.end..].starts_with(' ') => range.start..range.end + 1,
            _ => range,
        };
        ranges
            .into_iter()
            .map(|it| Edit::Replace(vec![(with_space(it), String::new())]))
            .collect()
    }

    /// Runs of the statements of `main`, the longest first.
    fn slices(&self) -> Vec<Edit> {
        let main = self.block_of(self.analysis.bodies["main"]);
        let parts = main.map_or(&[][..], |it| &it.parts);
        halving_runs(parts.len(), 1)
            .map(|run| Edit::Slice(parts[run.start].start..parts[run.end - 1].end))
            .collect()
    }

    /// A function is defined before it is called, so one walk from the end finds all that are needed.
    fn sliced(&self, gone: &Range<usize>) -> Option<Self> {
        let (mut needed, mut kept) = (BTreeSet::from(["main"]), Vec::new());
        for item in self.declarations().iter().rev() {
            let mut bodies = self.analysis.bodies.iter();
            let function = bodies.find(|(_, body)| body.end == item.end);
            if function.is_some_and(|(name, _)| !needed.contains(name.as_str())) {
                continue;
            }
            let pieces = match item.range().contains(&gone.start) {
                true => [item.start..gone.start, gone.end..item.end],
                false => [item.range(), 0..0],
            };
            let pieces = pieces.map(|it| &self.text[it]);
            needed.extend(
                pieces
                    .iter()
                    .flat_map(|it| WORD.find_iter(it))
                    .map(|it| it.as_str()),
            );
            kept.push(pieces.concat());
        }
        kept.reverse();
        Self::read(&tidy(&kept.join("\n")))
    }

    /// Each parameter, with its argument in every call.
    fn parameter_removals(&self) -> impl Iterator<Item = Edit> {
        let mut places = BTreeMap::<_, Vec<_>>::new();
        for Phrase { role, parts, .. } in &self.analysis.phrases {
            if let Role::Arguments(function) = role {
                for index in 0..parts.len() {
                    places
                        .entry((function, index))
                        .or_default()
                        .push((with_comma(parts, index..index + 1), String::new()));
                }
            }
        }
        places.into_values().map(Edit::Replace)
    }

    /// Each statement that takes an argument from a `...`, with that argument in every call.
    fn extra_removals(&self) -> Vec<Edit> {
        let mut edits = Vec::new();
        for (name, body) in &self.analysis.bodies {
            let mut lists = self.phrases(|it| matches!(it, Role::Arguments(it) if it == name));
            let (Some(definition), Some(block)) = (lists.next(), self.block_of(*body)) else {
                continue;
            };
            let calls = Vec::from_iter(lists);
            let takes = block
                .parts
                .iter()
                .filter(|&&it| self.spelling(it).contains("va_arg"));
            for (index, statement) in (definition.parts.len()..).zip(takes) {
                let calls = calls.iter().filter(|it| index < it.parts.len());
                let arguments = calls.map(|it| with_comma(&it.parts, index..index + 1));
                let ranges = [statement.range()].into_iter().chain(arguments);
                edits.push(Edit::Replace(
                    ranges.map(|it| (it, String::new())).collect(),
                ));
            }
        }
        edits
    }

    fn block_of(&self, body: Span) -> Option<&Phrase> {
        self.phrases(|it| *it == Role::Sequence)
            .find(|it| it.span.end == body.end)
    }

    fn expression_edits(&self, Phrase { role, span, parts }: &Phrase) -> Vec<Edit> {
        let Role::Expression(value) = role else {
            return Vec::new();
        };
        // Its own value keeps the rest of the run as it is, and so is the likeliest to keep the failure.
        let own = value
            .iter()
            .flat_map(|it| [it.trim_end_matches(['u', 'l']).to_owned(), it.clone()]);
        let inner = parts.iter().map(|&it| self.spelling(it).to_owned());
        let plain = ["0", "1"]
            .map(str::to_owned)
            .into_iter()
            .filter(|_| value.is_some());
        own.chain(inner)
            .chain(plain)
            .map(|it| replace(*span, it))
            .collect()
    }

    /// Each use of a variable becomes the first value that it had, or the variable before it.
    fn variable_edits(&self) -> Vec<Edit> {
        let (mut edits, mut earlier) = (Vec::new(), Vec::new());
        for name in self
            .phrases(|it| *it == Role::Name)
            .map(|it| self.spelling(it.span))
        {
            let uses = Vec::from_iter(
                self.phrases(|it| matches!(it, Role::Expression(_)))
                    .filter(|it| self.spelling(it.span) == name),
            );
            let value = uses.iter().find_map(|it| match &it.role {
                Role::Expression(value) => value.as_deref(),
                _ => None,
            });
            for other in value.into_iter().chain(earlier.last().copied()) {
                edits.push(Edit::Replace(
                    uses.iter()
                        .map(|it| (it.span.range(), other.to_owned()))
                        .collect(),
                ));
            }
            earlier.push(name);
        }
        edits
    }

    /// Each assignment goes, and what it assigned stands where its target is read afterwards.
    fn substitutions(&self) -> Vec<Edit> {
        let expressions = || self.phrases(|it| matches!(it, Role::Expression(_)));
        let substitution = |Phrase { span, parts, .. }: &Phrase| {
            // An assignment has its value first.
            let [value, target] = parts[..]
                .try_into()
                .ok()
                .filter(|it: &[Span; 2]| it[1].start < it[0].start)?;
            let reads = expressions().filter(|it| {
                it.span.start > span.end && self.spelling(it.span) == self.spelling(target)
            });
            let reads = reads.map(|it| (it.span.range(), format!("({})", self.spelling(value))));
            Some(Edit::Replace(
                [(span.range(), String::new())]
                    .into_iter()
                    .chain(reads)
                    .collect(),
            ))
        };
        expressions().filter_map(substitution).collect()
    }

    /// The body of each function of one parameter and no result stands in place of a call of it.
    fn inlinings(&self) -> Vec<Edit> {
        let lists = || self.phrases(|it| matches!(it, Role::Arguments(_)));
        let inlining = |call: &Phrase| {
            let (Role::Arguments(name), [argument]) = (&call.role, &call.parts[..]) else {
                return None;
            };
            let body = self.analysis.bodies.get(name)?;
            let definition =
                lists().find(|it| it.role == call.role && it.span.start == body.start)?;
            let (parameter, argument) = (
                self.spelling(*definition.parts.first()?),
                self.spelling(*argument),
            );
            let inner = self.spelling(*body).strip_prefix('{')?.strip_suffix('}')?;
            let before = &self.text[..definition.parts[0].start];
            let start = before.rfind('\n').map_or(0, |it| it + 1);
            let end = call.span.end + usize::from(self.text[call.span.end..].starts_with(';'));
            Some(Edit::Replace(vec![
                (start..body.end, String::new()),
                (
                    call.span.start..end,
                    format!("{parameter} = {argument};{inner}"),
                ),
            ]))
        };
        lists().filter_map(inlining).collect()
    }

    /// A cast that `printf` does not need goes, and the variables get a letter each.
    fn rewordings(&self) -> Vec<Edit> {
        const WIDENED: &str = "\"%lld\\n\", (long long)";
        let narrowed = |(start, _)| {
            ["d", "u", "lld", "llu"].map(|it| {
                Edit::Replace(vec![(
                    start..start + WIDENED.len(),
                    format!("\"%{it}\\n\", "),
                )])
            })
        };
        let mut edits = Vec::from_iter(self.text.match_indices(WIDENED).flat_map(narrowed));
        let words = Vec::from_iter(WORD.find_iter(&self.text).map(|it| it.as_str()));
        let mut letters = ('a'..='z')
            .map(String::from)
            .filter(|it| !words.contains(&it.as_str()));
        let mut names = BTreeMap::new();
        for word in words.iter().filter(|it| {
            it.len() > 1
                && it.starts_with(['g', 'v', 'p', 'i', 'f'])
                && it[1..].parse::<u32>().is_ok()
        }) {
            names.entry(*word).or_insert_with(|| letters.next());
        }
        let renamed = WORD.replace_all(&self.text, |word: &Captures| {
            names
                .get(&word[0])
                .cloned()
                .flatten()
                .unwrap_or(word[0].to_owned())
        });
        edits.push(Edit::Replace(vec![(
            0..self.text.len(),
            renamed.into_owned(),
        )]));
        edits
    }

    fn without_unused(&self) -> Option<Self> {
        let mut best = self.clone();
        for item in self.declarations().iter().rev() {
            best = Self::read(&[&best.text[..item.start], &best.text[item.end..]].concat())
                .unwrap_or(best);
        }
        Self::read(&tidy(&best.text))
    }
}

impl Reducible for CProgram {
    type Pass = Pass;
    type Edit = Edit;
    /// Its phrases, how unusual its types are, and then its text.
    type Measure = (usize, usize, usize, usize, std::sync::Arc<str>);

    const PASSES: &'static [Pass] = {
        use Pass::*;
        &[
            Slices,
            Statements,
            Unwrapping,
            Items,
            Expressions,
            Variables,
            Types,
            Wording,
        ]
    };

    fn measure(&self) -> Self::Measure {
        let rarity = |it: &Phrase| {
            PLAIN_TYPES
                .iter()
                .take_while(|&&plain| plain != self.spelling(it.span))
                .count()
        };
        let is_name = |it: &&Phrase| self.spelling(it.span).starts_with(char::is_alphabetic);
        (
            self.analysis
                .phrases
                .iter()
                .map(|it| 1 + it.parts.len())
                .sum(),
            self.phrases(|it| matches!(it, Role::Expression(_)))
                .filter(is_name)
                .count(),
            self.phrases(|it| *it == Role::Type).map(rarity).sum(),
            self.text.len(),
            self.text.clone(),
        )
    }

    fn edits(&self, pass: Pass) -> Vec<Edit> {
        let mut edits = vec![Edit::Unused];
        match pass {
            Pass::Slices => edits.extend(self.slices()),
            Pass::Statements => edits.extend(self.removals(&Role::Sequence, |parts, run| {
                parts[run.start].start..parts[run.end - 1].end
            })),
            Pass::Unwrapping => {
                for Phrase { span, parts, .. } in self.phrases(|it| *it == Role::Statement) {
                    let inner = Vec::from_iter(parts.iter().map(|&it| self.spelling(it)));
                    let whole = (inner.len() > 1).then(|| inner.join("\n"));
                    edits.extend(
                        inner
                            .iter()
                            .map(|&it| it.to_owned())
                            .chain(whole)
                            .map(|it| replace(*span, it)),
                    );
                }
            }
            Pass::Items => {
                edits.extend(
                    self.parameter_removals()
                        .chain(self.extra_removals())
                        .chain(self.removals(&Role::List, with_comma)),
                );
                edits.extend(self.declarations().iter().map(|&it| replace(it, "")));
            }
            Pass::Expressions => edits.extend(
                self.analysis
                    .phrases
                    .iter()
                    .flat_map(|it| self.expression_edits(it)),
            ),
            Pass::Variables => edits.extend(
                self.variable_edits()
                    .into_iter()
                    .chain(self.substitutions())
                    .chain(self.inlinings()),
            ),
            Pass::Types => edits.extend(self.phrases(|it| *it == Role::Type).flat_map(|it| {
                ["void"]
                    .iter()
                    .chain(&PLAIN_TYPES)
                    .map(|plain| replace(it.span, *plain))
            })),
            Pass::Wording => edits.extend(self.rewordings()),
        }
        edits
    }

    fn apply(&self, edit: &Edit) -> Option<Self> {
        let replacements = match edit {
            Edit::Replace(replacements) => replacements,
            Edit::Slice(gone) => return self.sliced(gone),
            Edit::Unused => return self.without_unused(),
        };
        let (mut text, mut end) = (String::new(), 0);
        for (range, new) in replacements {
            // One call may be within the arguments of another.
            text.extend([self.text.get(end..range.start)?, new]);
            end = range.end;
        }
        Self::read(&tidy(&(text + &self.text[end..])))
    }
}
