//! Reads the patterns of `idioms.txt`, whose head describes the notation.

use std::collections::HashMap;
use std::iter::{Peekable, repeat_n};
use std::str::SplitWhitespace;
use std::sync::LazyLock;

use cranelift_codegen::ir::Opcode;

use super::{Formula, Immediate, Kind, OPCODES, Operator, Pattern};

pub(crate) static CATALOGUE: LazyLock<Catalogue> =
    LazyLock::new(|| Catalogue::read(include_str!("idioms.txt")));

#[derive(Default)]
pub(crate) struct Catalogue {
    /// Each is listed as many times as its weight.
    pub(super) idioms: Vec<&'static Idiom>,
    classes: HashMap<&'static str, Vec<Operator>>,
}

pub(crate) struct Idiom {
    pub(super) pattern: Pattern,
    /// Whether it is just an operation or two, which a program without idioms may have as well.
    pub(crate) is_plain: bool,
    pub(crate) needs_floats: bool,
    pub(crate) root: Root,
}

/// What an idiom computes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Root {
    Value,
    Condition,
    Selection,
}

impl Root {
    fn of(pattern: &Pattern) -> Self {
        let is_condition = |operand| Self::of(operand) == Self::Condition;
        match pattern.operators().first().map(|it| it.opcode) {
            Some(Opcode::Select) => Self::Selection,
            Some(Opcode::Icmp | Opcode::Fcmp) => Self::Condition,
            Some(Opcode::Band | Opcode::Bor | Opcode::Bxor)
                if is_condition(&pattern.parts()[0]) =>
            {
                Self::Condition
            }
            _ => Self::Value,
        }
    }
}

type Words<'text> = Peekable<SplitWhitespace<'text>>;

impl Catalogue {
    fn read(text: &'static str) -> Self {
        let mut catalogue = Self::default();
        let mut section = "";
        for line in text.lines() {
            if line.starts_with('[') {
                section = line;
            } else if line.starts_with('(') {
                catalogue.add_idiom(line, section == "[plain]");
            } else if let Some((name, members)) = line.split_once(" = ") {
                let members = catalogue.operators(members);
                catalogue.classes.insert(name.trim(), members);
            }
        }
        catalogue
    }

    fn add_idiom(&mut self, line: &str, is_plain: bool) {
        let spaced = ["(", ")", "[", "]"]
            .iter()
            .fold(line.to_owned(), |text, bracket| {
                text.replace(bracket, &format!(" {bracket} "))
            });
        let mut words = spaced.split_whitespace().peekable();
        let pattern = self.pattern(&mut words);
        assert_eq!(words.next(), None, "{line}");
        let floats = &self.classes["float"];
        let is_float = |part: &Pattern| {
            !part.operators().is_empty() && part.operators().iter().all(|it| floats.contains(it))
        };
        let copies = if is_plain { 1 } else { weight(&pattern) };
        let idiom = Idiom {
            is_plain,
            needs_floats: pattern.descendants().into_iter().any(is_float),
            root: Root::of(&pattern),
            pattern,
        };
        self.idioms
            .extend(repeat_n(&*Box::leak(Box::new(idiom)), copies));
    }

    /// The operators that a spelling such as `shift|rot` stands for.
    pub(crate) fn operators(&self, spelling: &str) -> Vec<Operator> {
        let members = |name| match self.classes.get(name) {
            Some(class) => class.clone(),
            None => vec![operator(name).unwrap_or_else(|| panic!("`{name}` is no operator"))],
        };
        let names = spelling.trim_end_matches('\'').split('|');
        names.flat_map(members).collect()
    }

    /// pattern = "(" operators pattern* ")" | value | formula
    fn pattern(&self, words: &mut Words) -> Pattern {
        if let Some(name) = words.next_if(|word| matches!(*word, "x" | "y" | "z" | "u")) {
            return Pattern::default().named(name);
        }
        if words.next_if_eq(&"(").is_none() {
            return Kind::Formula(formula(words)).into();
        }
        let spelling = next(words);
        let mut operands = Vec::new();
        while words.next_if_eq(&")").is_none() {
            operands.push(self.pattern(words));
        }
        Pattern::from(Kind::Apply {
            operators: self.operators(spelling),
            spelling: Some(spelling.to_owned()),
            operands,
        })
    }
}

/// An idiom that stands for more expressions needs more tries, though few of them have a rule.
fn weight(pattern: &Pattern) -> usize {
    let mut choices = HashMap::new();
    for part in pattern.descendants() {
        if let Kind::Apply { spelling, .. } = &part.kind {
            choices.insert(spelling, part.operators().len());
        }
    }
    (choices.values().product::<usize>() / 4)
        .isqrt()
        .clamp(1, 4)
}

/// An opcode, a condition of `icmp`, or one of `fcmp` after an `f`.
fn operator(name: &str) -> Option<Operator> {
    let (opcode, immediate) = match (OPCODES.get(name), name.strip_prefix('f')) {
        (Some(&opcode), _) => (opcode, None),
        (None, Some(condition)) => (
            Opcode::Fcmp,
            Some(Immediate::Float(condition.parse().ok()?)),
        ),
        (None, None) => (Opcode::Icmp, Some(Immediate::Int(name.parse().ok()?))),
    };
    Some(Operator { opcode, immediate })
}

/// formula = "[" word formula formula "]" | number | word
fn formula(words: &mut Words) -> Formula {
    let word = next(words);
    if word == "[" {
        let op = next(words).to_owned();
        let operands = Box::new([formula(words), formula(words)]);
        assert_eq!(next(words), "]");
        return Formula::Derived(op, operands);
    }
    let (digits, radix) = word.strip_prefix("0x").map_or((word, 10), |hex| (hex, 16));
    i128::from_str_radix(digits, radix)
        .map_or_else(|_| Formula::Named(word.into()), Formula::Number)
}

fn next<'text>(words: &mut Words<'text>) -> &'text str {
    words.next().expect("an idiom closes its brackets")
}
