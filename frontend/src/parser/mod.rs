//! The parser core: a cursor over tokens, and the pieces that grammars are made of.
//!
//! A production that fails reports why and returns [`Failed`]. The nearest sequence of statements
//! or items catches that and goes on with the next one.

mod complaint;
mod literal;
mod operators;
mod recovery;
mod statements;

pub(crate) use complaint::Absent;
pub(crate) use operators::{Operators, Precedence};
use smallvec::SmallVec;

use crate::diagnostic::{Report, Span};
use crate::lexer::{Kind, Lexer, Token};
use crate::limits::{self, with_stack_if};
use crate::session::Session;
use crate::symbol::Symbol;
use crate::syntax::{Arm, Call, Expr, ExprKind, Name};

/// Proof that an error has been reported.
pub(crate) struct Failed(());

pub(crate) type Parsed<T> = Result<T, Failed>;

/// A production of some grammar.
pub(crate) type Production = for<'a> fn(&mut Parser<'_, 'a>) -> Parsed<&'a Expr<'a>>;

/// A list on its way into the arena.
pub(crate) type List<T> = SmallVec<[T; 4]>;

pub(crate) struct Parser<'s, 'a> {
    session: &'s mut Session<'a>,
    lexer: Lexer<'a>,
    pub(crate) token: Token,
    pub(crate) previous: Token,
    /// The first token of the innermost statement or item.
    statement_start: Token,
    /// The modules that the file has asked for so far.
    pub(crate) imports: Vec<Name>,
    depth: usize,
    /// How many errors there were when the current item began.
    errors_before_item: usize,
    /// Set when a limit ends the parse. Nothing is read or reported afterwards.
    is_halted: bool,
}

impl<'s, 'a> Parser<'s, 'a> {
    pub(crate) fn new(session: &'s mut Session<'a>, text: &'a str) -> Self {
        let start = Token {
            kind: Kind::End,
            span: Span::default(),
            starts_line: true,
            fault: None,
        };
        let mut parser = Self {
            lexer: Lexer {
                text,
                lexicon: &session.language.lexicon,
            },
            errors_before_item: session.reporter.count(),
            session,
            token: start,
            previous: start,
            statement_start: start,
            imports: Vec::new(),
            depth: 0,
            is_halted: false,
        };
        parser.advance();
        parser
    }

    /// Moves on, and returns the token passed.
    #[inline]
    pub(crate) fn advance(&mut self) -> Token {
        let passed = self.token;
        self.step();
        passed
    }

    fn step(&mut self) {
        if self.is_halted {
            return;
        }
        self.previous = self.token;
        self.session.tokens_read += 1;
        match self.lexer.plain_token_from(self.token.span.range().end) {
            Some(token) if self.session.tokens_read <= limits::TOKENS => self.token = token,
            _ => self.step_with_care(),
        }
    }

    #[inline(never)]
    fn step_with_care(&mut self) {
        self.token = self.lexer.scan(self.token.span.range().end);
        if self.token.fault.is_some() {
            self.report_faults();
        }
        if self.session.tokens_read > limits::TOKENS {
            self.refuse_more_tokens();
        }
    }

    #[cold]
    fn refuse_more_tokens(&mut self) {
        let message = format!("the program has more than {} tokens", limits::TOKENS);
        self.halt_with(Report::new(self.token.span, message).hint("split it up"));
    }

    pub(crate) fn at(&self, kind: Kind) -> bool {
        self.token.kind == kind
    }

    /// The tokens after the current one, without end.
    pub(crate) fn ahead(&self) -> impl Iterator<Item = Token> + use<'a> {
        let (lexer, mut token) = (self.lexer, self.token);
        std::iter::repeat_with(move || {
            token = lexer.token_after(token);
            token
        })
    }

    pub(crate) fn peek(&self) -> Token {
        self.lexer.token_after(self.token)
    }

    /// Whether the current token is this name.
    #[inline]
    pub(crate) fn at_name(&self, name: &str) -> bool {
        self.token.span.range().len() == name.len() && self.text(self.token) == name
    }

    pub(crate) fn eat(&mut self, kind: Kind) -> bool {
        let is_there = self.at(kind);
        if is_there {
            self.advance();
        }
        is_there
    }

    pub(crate) fn expect(&mut self, kind: Kind) -> Parsed<Token> {
        if self.at(kind) {
            Ok(self.advance())
        } else {
            Err(self.missing(kind))
        }
    }

    #[inline]
    pub(crate) fn text(&self, token: Token) -> &'a str {
        &self.lexer.text[token.span.range()]
    }

    pub(crate) fn intern(&mut self, text: &'a str, span: Span) -> Name {
        let symbol = self.session.symbols.intern(text);
        Name { symbol, span }
    }

    #[inline(always)]
    pub(crate) fn name(&mut self) -> Parsed<Name> {
        let symbol = self.symbol()?;
        let span = self.previous.span;
        Ok(Name { symbol, span })
    }

    /// Unlike a whole name, this comes back in a register, and so does not stall its reader.
    fn symbol(&mut self) -> Parsed<Symbol> {
        if !self.at(Kind::Name) || self.token.fault.is_some() {
            return Err(self.missing_name());
        }
        let symbol = self.session.symbols.intern(self.text(self.token));
        self.step();
        Ok(symbol)
    }

    #[inline(always)]
    pub(crate) fn alloc<T: Copy>(&self, node: T) -> &'a T {
        self.session.arena.alloc_with(|| node)
    }

    pub(crate) fn alloc_slice<T: Copy>(&self, nodes: &[T]) -> &'a [T] {
        self.session.arena.alloc_slice_copy(nodes)
    }

    /// A node that reaches from `start` to the last token read.
    #[inline(always)]
    pub(crate) fn node(&self, start: Span, kind: ExprKind<'a>) -> &'a Expr<'a> {
        let span = start.to(self.previous.span);
        self.alloc(Expr { kind, span })
    }

    /// Parses something one level deeper. Every cycle in a grammar passes through here.
    #[inline(always)]
    pub(crate) fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        self.deepen()?;
        let parsed = with_stack_if(self.session.is_deep, || inner(self));
        self.depth = depth;
        parsed
    }

    /// Counts a level that a loop adds to the tree, until the enclosing [`Self::nested`] ends.
    #[inline]
    pub(crate) fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        match self.depth > limits::SHALLOW_NESTING {
            true => self.check_depth(),
            false => Ok(()),
        }
    }

    #[cold]
    fn check_depth(&mut self) -> Parsed<()> {
        self.session.is_deep = true;
        if self.depth <= limits::NESTING {
            return Ok(());
        }
        let message = format!("nesting is deeper than the limit of {}", limits::NESTING);
        let hint = "move the inner part into a variable or function of its own";
        Err(self.halt_with(Report::new(self.token.span, message).hint(hint)))
    }

    /// `"(" inner ")"`
    pub(crate) fn parenthesised(&mut self, inner: Production) -> Parsed<&'a Expr<'a>> {
        let open = self.expect(Kind::OpenParen)?;
        let inner = inner(self)?;
        if self.at(Kind::Comma) {
            let instead = "parentheses hold one value; name each with a variable of its own";
            return Err(self.refuse(self.token.span, "tuples or comma operator", instead));
        }
        self.close_paren(open, "`)`")?;
        Ok(self.node(open.span, inner.kind))
    }

    /// `"(" (element ("," element)*)? ")"`
    pub(crate) fn list<T: Copy>(
        &mut self,
        mut element: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<&'a [T]> {
        let open = self.expect(Kind::OpenParen)?;
        let mut elements = List::new();
        if !self.at(Kind::CloseParen) {
            elements.push(element(self)?);
            while self.eat(Kind::Comma) {
                elements.push(element(self)?);
            }
        }
        self.close_paren(open, "`,` or `)`")?;
        Ok(self.alloc_slice(&elements))
    }

    /// `name | name "(" arguments ")"`
    #[inline]
    pub(crate) fn name_or_call(&mut self, argument: Production) -> Parsed<&'a Expr<'a>> {
        let name = self.name()?;
        if self.at(Kind::OpenParen) {
            self.call(None, name, argument)
        } else {
            Ok(self.session.arena.alloc_with(|| Expr {
                kind: ExprKind::Name(name),
                span: name.span,
            }))
        }
    }

    /// The arguments of a call whose name has been read.
    pub(crate) fn call(
        &mut self,
        module: Option<Name>,
        function: Name,
        argument: Production,
    ) -> Parsed<&'a Expr<'a>> {
        let call = Call {
            module,
            function,
            arguments: self.list(|p| argument(p))?,
        };
        Ok(self.node(
            module.unwrap_or(function).span,
            ExprKind::Call(self.alloc(call)),
        ))
    }

    /// `"if" condition body ("else" "if" condition body)* ("else" body)?`
    pub(crate) fn if_chain(
        &mut self,
        condition: Production,
        body: Production,
    ) -> Parsed<&'a Expr<'a>> {
        let start = self.expect(Kind::If)?.span;
        let mut arms = List::new();
        let otherwise = loop {
            arms.push(Arm {
                condition: condition(self)?,
                body: body(self)?,
            });
            if !self.eat(Kind::Else) {
                break None;
            }
            if !self.eat(Kind::If) {
                break Some(body(self)?);
            }
        };
        Ok(self.node(start, ExprKind::If(self.alloc_slice(&arms), otherwise)))
    }
}
