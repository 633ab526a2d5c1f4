//! Says what is wrong at the current token.

use super::{Failed, Parsed, Parser};
use crate::diagnostic::did_you_mean;
use crate::diagnostic::{Report, Span};
use crate::lexer::{Fault, Kind, Strings, Token};

/// A construct that people bring from other languages, and how to do without it.
pub(crate) struct Absent {
    /// The tokens that give it away, with spaces between.
    pub(crate) tokens: &'static str,
    /// Completes "Rue has no ...". The token found takes the place of `{}`.
    pub(crate) what: &'static str,
    /// A hint, which may have blanks such as `<left>`.
    pub(crate) instead: &'static str,
}

impl Absent {
    pub(crate) const fn new(
        tokens: &'static str,
        what: &'static str,
        instead: &'static str,
    ) -> Self {
        Self {
            tokens,
            what,
            instead,
        }
    }
}

impl Parser<'_, '_> {
    /// Reports an error that does not stop the current production.
    pub(crate) fn report(&mut self, report: Report) {
        if !self.is_halted {
            self.session.report(report);
        }
        if self.session.reporter.is_full() {
            self.halt();
        }
    }

    /// Marks what is valid, and probably a slip.
    pub(crate) fn warn(&mut self, report: Report) {
        self.session.reporter.warn(report);
    }

    pub(crate) fn fail(&mut self, report: Report) -> Failed {
        self.report(report);
        Failed(())
    }

    /// Fails because the language has no such thing as `what`.
    pub(crate) fn refuse(&mut self, span: Span, what: &str, instead: impl Into<String>) -> Failed {
        self.fail(self.session.language.refusal(span, what, instead))
    }

    #[cold]
    pub(super) fn halt_with(&mut self, report: Report) -> Failed {
        self.report(report);
        self.halt();
        Failed(())
    }

    fn halt(&mut self) {
        self.is_halted = true;
        self.session.outline_is_known = false;
        self.token.kind = Kind::End;
    }

    /// Reports the current token's fault, and passes over it if it only separates tokens.
    #[cold]
    pub(super) fn report_faults(&mut self) {
        while let Some(fault) = self.token.fault
            && !self.is_halted
        {
            let is_open = matches!(fault, Fault::OpenComment | Fault::OpenString);
            // The quote that ends a string on a later line looks like the start of another.
            if !(is_open && self.item_has_errors() && !self.session.outline_is_known) {
                self.report(fault.report(self.session.language, self.lexer.text, self.token.span));
            }
            self.session.outline_is_known &= !is_open;
            if !self.at(Kind::Ignored) {
                return;
            }
            let starts_line = self.token.starts_line;
            self.token = self.lexer.token_from(self.token.span.range().end);
            self.token.starts_line |= starts_line;
        }
    }

    /// Fails because the current token is not the `expected` thing.
    #[cold]
    pub(crate) fn unexpected(&mut self, expected: &str, hint: &str) -> Failed {
        let report = self.expectation(expected).hint(hint);
        self.complain(report)
    }

    pub(crate) fn missing_operand(&mut self) -> Failed {
        let hint = match (self.previous.kind, self.token.kind) {
            (Kind::Comma, Kind::CloseParen) => "remove the trailing comma".into(),
            (_, Kind::Else) => "this `else` does not follow the body of an `if`".into(),
            (Kind::End | Kind::OpenBrace | Kind::CloseBrace | Kind::Semicolon, _) => {
                "a statement cannot begin with this".into()
            }
            _ => format!("a value must follow `{}`", self.text(self.previous)),
        };
        self.unexpected("an expression", &hint)
    }

    #[cold]
    pub(super) fn missing(&mut self, kind: Kind) -> Failed {
        let expected = kind.quoted();
        let hint = format!("add {expected} after `{}`", self.text(self.previous));
        self.unexpected(&expected, &hint)
    }

    #[cold]
    pub(super) fn missing_name(&mut self) -> Failed {
        // The uses of whatever was being declared would all be errors.
        self.session.outline_is_known = false;
        let hint = if self.token.kind.is_keyword() {
            format!(
                "`{}` is a keyword; choose another name",
                self.text(self.token)
            )
        } else {
            "a name begins with a letter or `_`".into()
        };
        self.unexpected("a name", &hint)
    }

    pub(crate) fn close_paren(&mut self, open: Token, expected: &str) -> Parsed<()> {
        if self.eat(Kind::CloseParen) {
            return Ok(());
        }
        let report = (self.expectation(expected))
            .label(open.span, "this `(` is still open")
            .hint(match self.token.kind {
                Kind::Assign => "`=` is no operator here; to compare, write `<before> == <after>`",
                _ => "close it with `)`",
            });
        Err(self.complain(report))
    }

    /// Ends a statement. A `;` that is missing at the end of a line is marked there.
    pub(crate) fn semicolon(&mut self) -> Parsed<()> {
        if self.eat(Kind::Semicolon) {
            return Ok(());
        }
        if !self.token.starts_line {
            return Err(self.missing(Kind::Semicolon));
        }
        let report = Report::new(
            self.previous.span.after(),
            "expected `;` after this statement",
        );
        Err(self.complain(report.hint("add `;`")))
    }

    pub(super) fn expectation(&self, expected: &str) -> Report {
        let (span, found) = match self.token.kind {
            Kind::End => (self.previous.span.after(), "the end of the file".into()),
            Kind::Text => (self.token.span, "a string".into()),
            _ => (self.token.span, format!("`{}`", self.text(self.token))),
        };
        Report::new(span, format!("expected {expected}, found {found}"))
    }

    /// Fails with `report`, unless something nearby explains the failure better.
    pub(crate) fn complain(&mut self, report: Report) -> Failed {
        if self.token.fault.is_some() {
            return Failed(());
        }
        let report = match (self.absent_construct(), self.misspelt_keyword()) {
            (Some(refusal), _) => refusal,
            (None, Some((word, hint))) => {
                report.label(word.span, "this is not a keyword").hint(hint)
            }
            (None, None) => report,
        };
        self.fail(report)
    }

    /// A foreign or misspelt keyword reads as a name, so the parse fails only some way after it.
    fn suspect_words(&self) -> impl Iterator<Item = Token> {
        let is_used_as_keyword = |word: &Token| {
            let next = self.lexer.token_after(*word).kind;
            let opens = matches!(
                next,
                Kind::Name | Kind::Number | Kind::Text | Kind::OpenParen | Kind::OpenBrace
            );
            word.kind == Kind::Name
                && word.span.start >= self.statement_start.span.start
                && (opens || next.is_keyword())
        };
        [self.statement_start, self.previous]
            .into_iter()
            .filter(is_used_as_keyword)
    }

    fn absent_construct(&self) -> Option<Report> {
        let language = self.session.language;
        if self.at(Kind::Text) && language.lexicon.strings == Strings::None {
            return Some(language.refusal(self.token.span, "strings", "every value is an integer"));
        }
        let mut suspects = self
            .suspect_words()
            .chain([self.token])
            .map(|token| token.span);
        let refusal = |span: Span| language.absent(&self.lexer.text[span.range()], span);
        self.doubled_sign()
            .and_then(refusal)
            .or_else(|| suspects.find_map(refusal))
    }

    /// The `++` or `--` that the previous token is half of, where those are not tokens.
    fn doubled_sign(&self) -> Option<Span> {
        let start = self.previous.span.range().start;
        [start.saturating_sub(1), start]
            .into_iter()
            .map(|start| start..start + 2)
            .find(|range| matches!(self.lexer.text.get(range.clone()), Some("++" | "--")))
            .map(Span::new)
    }

    fn misspelt_keyword(&self) -> Option<(Token, String)> {
        let current = Some(self.token).filter(|token| token.kind == Kind::Name);
        self.suspect_words().chain(current).find_map(|word| {
            let text = self.text(word);
            // Too many short names are one letter away from `if` or `fn`.
            let is_telling = text.len() > 2 || text.starts_with(char::is_uppercase);
            let keywords = self.session.language.keywords().filter(|_| is_telling);
            Some((word, did_you_mean(text, keywords)?))
        })
    }
}
