//! Interned names.

use rustc_hash::FxHashMap;

/// A name, as a dense index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Symbol(u32);

impl Symbol {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Default)]
pub(crate) struct Symbols<'a> {
    by_text: FxHashMap<&'a str, Symbol>,
    texts: Vec<&'a str>,
}

impl<'a> Symbols<'a> {
    pub(crate) fn intern(&mut self, text: &'a str) -> Symbol {
        *self.by_text.entry(text).or_insert_with(|| {
            self.texts.push(text);
            Symbol(self.texts.len() as u32 - 1)
        })
    }

    pub(crate) fn text(&self, symbol: Symbol) -> &'a str {
        self.texts[symbol.index()]
    }
}
