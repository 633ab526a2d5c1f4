//! What the stages of one compilation share.

use bumpalo::Bump;

use crate::diagnostic::{Report, Reporter};
use crate::languages::Definition;
use crate::symbol::Symbols;
use crate::syntax::Name;

pub(crate) struct Session<'a> {
    pub(crate) language: &'static Definition,
    /// Holds the syntax, so that nothing is freed node by node or recursively.
    pub(crate) arena: &'a Bump,
    pub(crate) symbols: Symbols<'a>,
    pub(crate) reporter: Reporter<'a>,
    pub(crate) tokens_read: usize,
    /// Whether anything is nested beyond [`SHALLOW_NESTING`](crate::limits::SHALLOW_NESTING).
    pub(crate) is_deep: bool,
    /// False once an error has hidden a declaration or the extent of a block. Checking names and
    /// types would then only report that error's consequences.
    pub(crate) outline_is_known: bool,
    /// Whether the parser takes every block for empty, to find the outline alone.
    pub(crate) skips_blocks: bool,
}

impl<'a> Session<'a> {
    pub(crate) fn new(language: &'static Definition, arena: &'a Bump) -> Self {
        Self {
            language,
            arena,
            symbols: Symbols::new(),
            reporter: Reporter::default(),
            tokens_read: 0,
            is_deep: false,
            outline_is_known: true,
            skips_blocks: false,
        }
    }

    pub(crate) fn text(&self, name: Name) -> &'a str {
        self.symbols.text(name.symbol)
    }

    pub(crate) fn report(&mut self, report: Report) {
        self.reporter.report(report);
    }
}
