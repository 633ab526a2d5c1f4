//! Reads LLVM IR. Metadata, and attributes that only promise something, are passed over.

mod constants;
mod definitions;
mod instructions;
mod outline;
mod tokens;

use rustc_hash::FxHashMap;

use super::{Module, Name, Type};
use crate::diagnostic::{Report, Span};
use crate::lexer::damaged_character;
use crate::program::{refuse, text_of};
use crate::{Diagnostics, Program};
pub use outline::{Excerpt, excerpts};
use tokens::{RUN, Token};

/// The most levels of types and of constants.
const MOST_NESTING: u32 = 64;

/// The attributes and linkages that change what a function or a global means.
const UNCOVERED_WORDS: [&str; 12] = [
    "naked",
    "strictfp",
    "thread_local",
    "addrspace",
    "personality",
    "null_pointer_is_valid",
    "denormal_fpenv",
    "\"denormal-fp-math\"",
    "\"unsafe-fp-math\"",
    "inalloca",
    "alias",
    "ifunc",
];

/// Why a file gives no module.
#[derive(Debug)]
pub enum ReadError {
    /// It is not LLVM IR.
    Invalid(Diagnostics),
    /// It uses something that is not covered, which the first diagnostic names.
    Uncovered(Diagnostics),
}

/// A function or a global that has been left out of a module, and what in it is not covered.
pub type Skipped = (Name, String);

struct Problem {
    report: Report,
    /// What is not covered, unless the text is invalid.
    uncovered: Option<String>,
}

type Parsed<T> = Result<T, Box<Problem>>;

impl Module {
    /// Reads `program`, and checks its names and types.
    pub fn parse(program: &Program) -> Result<Self, ReadError> {
        parse(program, None)
    }

    /// As [`parse`](Self::parse), less each function and global that uses something which is not covered.
    pub fn parse_covered(program: &Program) -> Result<(Self, Vec<Skipped>), ReadError> {
        let mut skipped = Vec::new();
        Ok((parse(program, Some(&mut skipped))?, skipped))
    }
}

fn parse(program: &Program, skipped: Option<&mut Vec<Skipped>>) -> Result<Module, ReadError> {
    let text = text_of(program).map_err(ReadError::Invalid)?;
    read(&text, skipped).map_err(|problem| {
        let errors = refuse(program, &text, [problem.report]);
        match problem.uncovered {
            Some(_) => ReadError::Uncovered(errors),
            None => ReadError::Invalid(errors),
        }
    })
}

/// What Tribunal calls the architecture of a target's `triple`.
pub fn architecture_of(triple: &str) -> String {
    let triple = triple.replace("x86-64", "x86_64");
    let architecture = triple.split('-').next().unwrap_or_default();
    architecture
        .replace("powerpc", "ppc")
        .replace("arm64", "aarch64")
}

/// The lowering in the file's own byte order, with what it does not cover as an error.
pub(crate) fn compile(program: &Program, text: &str) -> Result<tribunal_ir::Module, Diagnostics> {
    let module = read(text, None).map_err(|it| refuse(program, text, [it.report]))?;
    let lowered = module.lower(module.is_big_endian());
    lowered.map_err(|reason| refuse(program, text, [Report::new(Span::default(), reason)]))
}

fn invalid(report: Report) -> Box<Problem> {
    Box::new(Problem {
        report,
        uncovered: None,
    })
}

fn read(text: &str, mut skipped: Option<&mut Vec<Skipped>>) -> Parsed<Module> {
    let tokens = tokens::tokens(text).map_err(|offset| {
        match text[offset..].starts_with(crate::text::is_damaged) {
            true => invalid(damaged_character(offset)),
            false => invalid(Report::new(
                Span::new(offset..offset + 1),
                "this string or comment does not end",
            )),
        }
    })?;
    let mut reader = Reader {
        tokens,
        ..Reader::default()
    };
    // Types and groups of attributes may be used before their lines.
    for (index, window) in reader
        .tokens
        .windows(3)
        .enumerate()
        .filter(|(_, it)| it[0].starts_line)
    {
        match [window[0].text, window[1].text, window[2].text] {
            [name, "=", "type"] | ["attributes", name, "="] => {
                _ = reader.definitions.insert(name, index + 3)
            }
            _ => {}
        }
    }
    let (mut module, mut places) = (Module::default(), FxHashMap::default());
    while let Some(&Token { text, .. }) = reader.tokens.get(reader.position) {
        let (place, start) = (reader.span(), reader.position);
        let name = match (reader.item(text, &mut module), &mut skipped) {
            (Err(problem), Some(skipped)) => {
                let (Some(what), Some(name)) = (&problem.uncovered, reader.skip_definition(start))
                else {
                    return Err(problem);
                };
                skipped.push((name, what.clone()));
                None
            }
            (name, _) => name?,
        };
        if let Some(name) = name {
            places.entry(name).or_insert(place);
        }
    }
    // A run line of a function that was left out would be an error.
    let is_skipped = |name: &Name| {
        skipped
            .iter()
            .flat_map(|it| it.iter())
            .any(|(other, _)| other == name)
    };
    module.invocations.retain(|it| !is_skipped(&it.function));
    module.check().map_err(|(name, flaw)| {
        invalid(Report::new(places[&name], format!("in `@{name}`: {flaw}")))
    })?;
    Ok(module)
}

#[derive(Default)]
struct Reader<'a> {
    tokens: Vec<Token<'a>>,
    position: usize,
    depth: u32,
    /// The place of each named type and group of attributes.
    definitions: FxHashMap<&'a str, usize>,
    /// Each named type that has been read, with the number of its parts.
    named_types: FxHashMap<&'a str, (Type, usize)>,
    /// The parts of the type that is being read.
    parts: usize,
}

/// A name without its sigil. One that is a number gets a prefix, since numbers would have to stay in order.
fn name_of(spelling: &str) -> Name {
    match spelling.starts_with(|it: char| it.is_ascii_digit()) {
        true => format!("_{spelling}").into(),
        false => spelling.into(),
    }
}

impl<'a> Reader<'a> {
    fn peek_at(&self, ahead: usize) -> &'a str {
        self.tokens
            .get(self.position + ahead)
            .map_or("", |it| it.text)
    }

    fn peek(&self) -> &'a str {
        self.peek_at(0)
    }

    fn next(&mut self) -> &'a str {
        let text = self.peek();
        self.position += 1;
        text
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_there = self.peek() == text;
        self.position += usize::from(is_there);
        is_there
    }

    fn span(&self) -> Span {
        let token = self.tokens.get(self.position).or(self.tokens.last());
        token.map_or(Span::default(), |it| Span::new(it.offset..it.offset + 1))
    }

    fn expected<T>(&self, what: &str) -> Parsed<T> {
        let found = match self.peek() {
            "" => "the end of the file".to_owned(),
            text => format!("`{}`", String::from_iter(text.chars().take(40))),
        };
        Err(invalid(Report::new(
            self.span(),
            format!("expected {what}, found {found}"),
        )))
    }

    fn uncovered<T>(&self, what: impl std::fmt::Display) -> Parsed<T> {
        let report = Report::new(self.span(), format!("the reference does not cover {what}"));
        Err(Box::new(Problem {
            report,
            uncovered: Some(what.to_string()),
        }))
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) {
            Ok(())
        } else {
            self.expected(&format!("`{text}`"))
        }
    }

    fn is_at_line_start(&self) -> bool {
        self.tokens
            .get(self.position)
            .is_none_or(|it| it.starts_line)
    }

    /// A line goes on until its brackets are closed.
    fn skip_line(&mut self) {
        let mut depth = 0;
        while !self.is_at_line_start() || depth > 0 && !self.peek().is_empty() {
            let token = self.next();
            depth += i32::from(["{", "[", "("].contains(&token))
                - i32::from(["}", "]", ")"].contains(&token));
        }
    }

    /// Goes past the function or the global that begins at `start`, and gives its name.
    fn skip_definition(&mut self, start: usize) -> Option<Name> {
        let name;
        (name, self.position) = match self.tokens[start].text.strip_prefix('@') {
            Some(name) if !name.starts_with("llvm.global_") => (name_of(name), start + 1),
            None if self.tokens[start].text == "define" => outline::extent(&self.tokens, start)?,
            _ => return None,
        };
        self.skip_line();
        Some(name)
    }

    fn name(&mut self, sigil: char) -> Parsed<Name> {
        match self.peek().strip_prefix(sigil).filter(|it| !it.is_empty()) {
            Some(name) => Ok((self.next(), name_of(name)).1),
            None => self.expected(&format!("a name that starts with `{sigil}`")),
        }
    }

    fn count<T: std::str::FromStr>(&mut self) -> Parsed<T> {
        let count = self.peek().parse().or_else(|_| self.expected("a number"))?;
        self.position += 1;
        Ok(count)
    }

    /// Items with commas between them, and then `end`.
    fn list<T>(
        &mut self,
        end: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(end) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MOST_NESTING {
            return self.uncovered(format_args!("more than {MOST_NESTING} levels of nesting"));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// Passes over a word that means nothing here, and its arguments.
    fn skip_word(&mut self) -> Parsed<()> {
        match self.peek() {
            "" => return self.expected("more"),
            word if UNCOVERED_WORDS.contains(&word) => {
                return self.uncovered(format_args!("`{word}`"));
            }
            _ => self.position += 1,
        }
        let mut depth = usize::from(self.eat("("));
        while depth > 0 {
            match self.next() {
                "(" => depth += 1,
                ")" => depth -= 1,
                "" => return self.expected("`)`"),
                _ => {}
            }
        }
        Ok(())
    }
}
