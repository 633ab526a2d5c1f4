//! Sequences of items and statements, which carry on after an error.
//!
//! Where a broken statement ends is a guess from brackets and indentation. Errors that a wrong
//! guess could cause, such as an unmatched brace, are reported only in an item that has no other.

use super::{Failed, List, Parsed, Parser, Production};
use crate::diagnostic::line_start;
use crate::lexer::{Kind, Token};
use crate::syntax::{Block, Expr, ExprKind, Function, Items};

impl<'a> Parser<'_, 'a> {
    /// `item*`, to the end of the file. An item may define a function.
    pub(crate) fn items(
        &mut self,
        item: impl Fn(&mut Self) -> Parsed<Option<Function<'a>>>,
    ) -> Items<'a> {
        let mut functions = Vec::new();
        while !self.at(Kind::End) {
            let start = self.token;
            self.statement_start = start;
            // What follows a broken function may be the rest of it.
            let is_leftover = self.item_has_errors() && !self.at_item();
            if !is_leftover {
                self.errors_before_item = self.session.reporter.count();
                if let Ok(function) = item(self) {
                    functions.extend(function);
                    continue;
                }
            }
            self.session.outline_is_known = false;
            while !self.at(Kind::End) && (self.token.span == start.span || !self.at_item()) {
                self.advance();
            }
        }
        Items::Functions(self.alloc_slice(&functions))
    }

    /// `statement*`, to the end of the file.
    pub(crate) fn script(&mut self, statement: Production) -> &'a [&'a Expr<'a>] {
        let mut statements = self.statements(statement);
        while self.at(Kind::CloseBrace) {
            self.session.outline_is_known = false;
            if !self.item_has_errors() {
                self.unexpected("an expression", "no block is open here; remove the `}`");
            }
            self.advance();
            statements = self.statements(statement);
        }
        statements
    }

    /// `"{" statement* "}"`
    pub(crate) fn braced(&mut self, statement: Production) -> Parsed<&'a [&'a Expr<'a>]> {
        if self.session.skips_blocks && self.at(Kind::OpenBrace) {
            self.token = self.lexer.closing_brace(self.token);
            return self.expect(Kind::CloseBrace).map(|_| &[][..]);
        }
        let open = self.expect(Kind::OpenBrace)?;
        let outer = self.statement_start;
        let statements = self.statements(statement);
        self.statement_start = outer;
        if !self.eat(Kind::CloseBrace) {
            self.session.outline_is_known = false;
            if !self.item_has_errors() {
                let report = self
                    .expectation("`}`")
                    .label(open.span, "this `{` is still open");
                self.report(report.hint("close it with `}`"));
            }
        }
        Ok(statements)
    }

    /// A block that has no value.
    pub(crate) fn block(&mut self, statement: Production) -> Parsed<&'a Expr<'a>> {
        let start = self.token.span;
        let block = Block::of_statements(self.braced(statement)?);
        Ok(self.node(start, ExprKind::Block(block)))
    }

    /// Statements with nothing between them fail together, since `for i in x` is not four of them.
    fn statements(&mut self, statement: Production) -> &'a [&'a Expr<'a>] {
        let mut statements = List::new();
        let (mut start, mut separate) = (self.token, 0);
        while !matches!(self.token.kind, Kind::CloseBrace | Kind::End) && !self.at_margin_item() {
            if self.token.starts_line
                || matches!(self.previous.kind, Kind::Semicolon | Kind::CloseBrace)
            {
                (start, separate) = (self.token, statements.len());
            }
            self.statement_start = start;
            let first = self.token;
            let parsed = statement(self).unwrap_or_else(|failed| {
                statements.truncate(separate);
                self.skip_statement(start, first, failed)
            });
            statements.push(parsed);
        }
        self.alloc_slice(&statements)
    }

    pub(super) fn item_has_errors(&self) -> bool {
        self.session.reporter.count() > self.errors_before_item
    }

    fn at_item(&self) -> bool {
        (self.session.language.at_item)(self)
    }

    /// An item at the left margin is taken to mean that a `}` is missing before it.
    fn at_margin_item(&self) -> bool {
        self.lexer.text.as_bytes()[..self.token.span.range().start].ends_with(b"\n")
            && self.at_item()
    }

    /// Fails if a function begins here, inside another.
    pub(crate) fn refuse_nested_function(&mut self) -> Parsed<()> {
        if !self.at_item() {
            return Ok(());
        }
        self.session.outline_is_known = false;
        let instead = "move it to the top level, or add the `}` that is missing before it";
        Err(self.refuse(self.token.span, "nested functions", instead))
    }

    /// Moves past the statement that began at `start`, and at least past `first`.
    #[cold]
    fn skip_statement(&mut self, start: Token, first: Token, _: Failed) -> &'a Expr<'a> {
        let mut names = Vec::new();
        let mut brackets = Brackets::default();
        let indentation = self.indentation(start);
        let mut token = start;
        while !self.at(Kind::End) {
            let is_unread = token.span.start >= self.token.span.start;
            if is_unread
                && token.span != first.span
                && self.is_past_statement(&brackets, indentation)
            {
                break;
            }
            if token.kind == Kind::Name {
                names.push(self.intern(self.text(token), token.span));
            }
            brackets.count(token.kind);
            if is_unread {
                self.advance();
            }
            token = self.lexer.token_after(token);
        }
        self.node(start.span, ExprKind::Broken(self.alloc_slice(&names)))
    }

    fn is_past_statement(&self, open: &Brackets, indentation: usize) -> bool {
        match self.token.kind {
            _ if self.at_margin_item() => true,
            _ if open.braces > 0 => false,
            Kind::CloseBrace => true,
            Kind::Else | Kind::Then | Kind::In | Kind::CloseParen => false,
            _ if self.previous.kind == Kind::Semicolon && open.parens == 0 && !open.has_for => true,
            Kind::OpenBrace => false,
            _ => self.token.starts_line && self.indentation(self.token) <= indentation,
        }
    }

    /// The indentation of the line that holds `token`.
    fn indentation(&self, token: Token) -> usize {
        let before = &self.lexer.text[..token.span.range().start];
        let line = &before[line_start(before)..];
        line.chars().take_while(|c| c.is_whitespace()).count()
    }
}

/// The brackets that a broken statement has left open.
#[derive(Default)]
struct Brackets {
    braces: usize,
    parens: usize,
    has_for: bool,
}

impl Brackets {
    fn count(&mut self, kind: Kind) {
        match kind {
            Kind::OpenBrace => self.braces += 1,
            Kind::CloseBrace => self.braces = self.braces.saturating_sub(1),
            Kind::OpenParen => self.parens += 1,
            // Its header holds semicolons, even if the `(` has been forgotten.
            Kind::For => self.has_for = true,
            Kind::CloseParen => self.parens = self.parens.saturating_sub(1),
            _ => {}
        }
    }
}
