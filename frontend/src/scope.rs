//! Lexical scopes in which declaring and finding a name take constant time at any depth.

use crate::symbol::Symbol;

pub(crate) struct Scopes<T> {
    /// Every declaration of every open scope, oldest first.
    declarations: Vec<Declaration<T>>,
    /// For each symbol, its newest declaration.
    newest: Vec<Option<u32>>,
    /// Where each open scope begins in `declarations`.
    starts: Vec<usize>,
}

struct Declaration<T> {
    symbol: Symbol,
    meaning: T,
    shadowed: Option<u32>,
}

impl<T> Default for Scopes<T> {
    fn default() -> Self {
        Self {
            declarations: Vec::new(),
            newest: Vec::new(),
            starts: Vec::new(),
        }
    }
}

impl<T: Copy> Scopes<T> {
    pub(crate) fn open(&mut self) {
        self.starts.push(self.declarations.len());
    }

    pub(crate) fn close(&mut self) {
        let start = self.starts.pop().expect("a scope is open");
        for declaration in self.declarations.drain(start..).rev() {
            self.newest[declaration.symbol.index()] = declaration.shadowed;
        }
    }

    /// Closes the innermost scope and gives its declarations, so that it can be opened again.
    pub(crate) fn close_and_keep(&mut self) -> Vec<(Symbol, T)> {
        let innermost = &self.declarations[self.starts.last().copied().unwrap_or(0)..];
        let kept = innermost
            .iter()
            .map(|entry| (entry.symbol, entry.meaning))
            .collect();
        self.close();
        kept
    }

    pub(crate) fn declare(&mut self, symbol: Symbol, meaning: T) {
        if self.newest.len() <= symbol.index() {
            self.newest.resize(symbol.index() + 1, None);
        }
        let shadowed = self.newest[symbol.index()].replace(self.declarations.len() as u32);
        self.declarations.push(Declaration {
            symbol,
            meaning,
            shadowed,
        });
    }

    pub(crate) fn find(&self, symbol: Symbol) -> Option<T> {
        self.find_from(0, symbol)
    }

    pub(crate) fn find_in_innermost(&self, symbol: Symbol) -> Option<T> {
        self.find_from(self.starts.last().copied().unwrap_or(0), symbol)
    }

    fn find_from(&self, start: usize, symbol: Symbol) -> Option<T> {
        let index = (*self.newest.get(symbol.index())?)? as usize;
        (index >= start).then(|| self.declarations[index].meaning)
    }

    /// The names in scope, innermost first.
    pub(crate) fn visible(&self) -> impl Iterator<Item = Symbol> {
        self.declarations.iter().rev().map(|entry| entry.symbol)
    }
}
