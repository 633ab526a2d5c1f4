//! The state of the one pass that parses and checks, and what all its parts share.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::tree::{Category, Constness, Expression, Label, Unit};
use super::types::Type;
use super::{Analysis, Flaw, Model, Phrase, Result, Role, Site, Span, evaluate, tokens};

/// How deep phrases may nest. A chain of operators nests too.
const MOST_DEPTH: usize = 100;

const KEYWORDS: &[&str] = &[
    "auto", "bool", "break", "case", "char", "const", "continue", "default", "do", "double",
    "else", "enum", "extern", "false", "float", "for", "goto", "if", "inline", "int", "long",
    "register", "restrict", "return", "short", "signed", "sizeof", "static", "struct", "switch",
    "true", "typedef", "typeof", "union", "unsigned", "void", "volatile", "while", "asm",
];

pub(super) struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Span>,
    position: usize,
    depth: usize,
    is_excluded: &'a dyn Fn(&str) -> bool,
    pub(super) model: Model,
    pub(super) scopes: Vec<FxHashMap<&'a str, Meaning>>,
    pub(super) tags: FxHashMap<&'a str, Type>,
    /// The tags of the enumerations that have a negative member, and so are `int` to every compiler.
    pub(super) signed_enums: Vec<&'a str>,
    /// The variables that a literal has initialised, which the length of an array may be.
    pub(super) lengths: FxHashMap<&'a str, usize>,
    pub(super) function: Context<'a>,
    pub(super) unit: Unit,
    pub(super) analysis: Analysis,
}

/// What a name stands for.
#[derive(Clone)]
pub(super) enum Meaning {
    Global(usize, Type, Category),
    Local(usize, Type, Category),
    /// With the type of its address.
    Function(usize, Type),
    Constant(BigInt),
    Type(Type),
    /// A function or a macro of the C library.
    Library,
}

/// What is known of the function that is being read.
#[derive(Default)]
pub(super) struct Context<'a> {
    pub(super) result: Option<Type>,
    pub(super) slots: usize,
    /// The parameter that `...` follows.
    pub(super) last_fixed: Option<&'a str>,
    pub(super) can_break: bool,
    pub(super) can_continue: bool,
    /// The depth of the outermost scope that has a variable-length array. No jump may enter that.
    pub(super) variable_scope: Option<usize>,
    pub(super) labels: Vec<Label>,
    pub(super) gotos: Vec<(Label, Span)>,
}

impl<'a> Parser<'a> {
    pub(super) fn new(
        text: &'a str,
        model: Model,
        is_excluded: &'a dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        Ok(Self {
            text,
            tokens: tokens::split(text)?,
            position: 0,
            depth: 0,
            is_excluded,
            model,
            scopes: vec![FxHashMap::default()],
            tags: FxHashMap::default(),
            signed_enums: Vec::new(),
            lengths: FxHashMap::default(),
            function: Context::default(),
            unit: Unit::default(),
            analysis: Analysis::default(),
        })
    }

    /// The token that is `ahead` of the next, or nothing at the end.
    pub(super) fn peek(&self, ahead: usize) -> &'a str {
        let token = self.tokens.get(self.position + ahead);
        token.map_or("", |it| &self.text[it.range()])
    }

    /// Where the next token is, or else the last.
    pub(super) fn here(&self) -> Span {
        let token = self.tokens.get(self.position).or(self.tokens.last());
        token.copied().unwrap_or_default()
    }

    /// From `start` to the last token that has been taken.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.clamp(1, self.tokens.len()) - 1])
    }

    pub(super) fn spelling(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    pub(super) fn advance(&mut self) -> &'a str {
        let token = self.peek(0);
        self.position += 1;
        token
    }

    /// Takes these tokens, which have spaces between them, if they come next.
    pub(super) fn take(&mut self, tokens: &str) -> bool {
        let is_there = tokens.bytes().next() == self.peek(0).bytes().next()
            && (tokens.split(' ').enumerate()).all(|(ahead, token)| self.peek(ahead) == token);
        if is_there {
            self.position += tokens.split(' ').count();
        }
        is_there
    }

    pub(super) fn expect(&mut self, tokens: &str) -> Result<()> {
        self.take(tokens)
            .then_some(())
            .ok_or_else(|| self.unexpected())
    }

    pub(super) fn unexpected(&self) -> Flaw {
        match self.peek(0) {
            "" => self.refusal("a file that ends here"),
            token => self.refusal(format!("`{token}`")),
        }
    }

    /// A flaw of the statement that is being read.
    pub(super) fn refusal(&self, what: impl Into<String>) -> Flaw {
        Flaw::uncovered(what, self.here()).at(Site::Statement)
    }

    pub(super) fn require(&self, holds: bool, what: &str) -> Result<()> {
        holds.then_some(()).ok_or_else(|| self.refusal(what))
    }

    pub(super) fn is_at_name(&self) -> bool {
        let token = self.peek(0);
        token.starts_with(|it: char| it.is_ascii_alphabetic()) && !KEYWORDS.contains(&token)
    }

    pub(super) fn name(&mut self) -> Result<&'a str> {
        match self.is_at_name() {
            true => Ok(self.advance()),
            false => Err(self.unexpected()),
        }
    }

    pub(super) fn meaning(&self, name: &str) -> Option<&Meaning> {
        self.scopes.iter().rev().find_map(|it| it.get(name))
    }

    pub(super) fn define(&mut self, name: &'a str, meaning: Meaning) -> Result<()> {
        let scope = self.scopes.last_mut().expect("the file has one");
        let is_new = scope.insert(name, meaning).is_none();
        self.require(is_new, "a second declaration of a name")
    }

    pub(super) fn scoped<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scopes.push(FxHashMap::default());
        let inner = self.nested(read)?;
        self.scopes.pop();
        let depth = self.scopes.len();
        self.function.variable_scope.take_if(|it| *it > depth);
        Ok(inner)
    }

    /// Reads a phrase within another.
    pub(super) fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        self.deepen()?;
        let inner = read(self)?;
        self.depth = depth;
        Ok(inner)
    }

    pub(super) fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        self.require(self.depth < MOST_DEPTH, "such deep nesting")
    }

    /// Items with commas between them, up to and with `close`, and the span of each.
    pub(super) fn list<T>(
        &mut self,
        close: &str,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<(Vec<T>, Vec<Span>)> {
        let (mut items, mut spans) = (Vec::new(), Vec::new());
        loop {
            let start = self.here();
            items.push(self.nested(&mut read)?);
            spans.push(self.since(start));
            if self.take(close) || close == "}" && self.take(", }") {
                return Ok((items, spans));
            }
            self.expect(",")?;
        }
    }

    /// Records that the expression at `span` is this construct.
    pub(super) fn note_at(&mut self, construct: &'static str, span: Span) -> Result<()> {
        match self.analysis.constructs.insert(construct) && (self.is_excluded)(construct) {
            true => Err(Flaw::uncovered(construct, span)),
            false => Ok(()),
        }
    }

    /// Records that the statement which is being read has this construct.
    pub(super) fn note(&mut self, construct: &'static str) -> Result<()> {
        (self.note_at(construct, self.here())).map_err(|it| it.at(Site::Statement))
    }

    pub(super) fn phrase(&mut self, role: Role, span: Span, parts: Vec<Span>) -> usize {
        self.analysis.phrases.push(Phrase { role, span, parts });
        self.analysis.phrases.len() - 1
    }

    /// Records that the text since `start` may be left out.
    pub(super) fn optional(&mut self, start: Span) {
        let span = self.since(start);
        self.phrase(Role::Sequence, span, vec![span]);
    }

    /// The value of an integer constant expression.
    pub(super) fn constant(&self, expression: &Expression) -> Result<BigInt> {
        match expression.constness() {
            Constness::Integer => evaluate::constant(expression, self.model),
            _ => Err(Flaw::uncovered("this as a constant", expression.span)),
        }
    }

    /// Reads a constant that has to be in `range`.
    pub(super) fn count(&mut self, range: std::ops::RangeInclusive<usize>) -> Result<usize> {
        let expression = self.conditional()?;
        let count = usize::try_from(self.constant(&expression)?).ok();
        (count.filter(|it| range.contains(it))).ok_or_else(|| self.refusal("this number here"))
    }
}
