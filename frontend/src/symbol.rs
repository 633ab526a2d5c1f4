//! Interned names.

use rustc_hash::{FxBuildHasher, FxHashMap};

/// A name, as a dense index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Symbol(u32);

impl Symbol {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) struct Symbols<'a> {
    /// Most names are short, and two words are quicker to compare than two strings.
    short: FxHashMap<(u64, usize), Symbol>,
    long: FxHashMap<&'a str, Symbol>,
    texts: Vec<&'a str>,
}

impl<'a> Symbols<'a> {
    pub(crate) fn new() -> Self {
        Self {
            short: FxHashMap::with_capacity_and_hasher(100, FxBuildHasher),
            long: FxHashMap::default(),
            texts: Vec::with_capacity(100),
        }
    }

    #[inline]
    pub(crate) fn intern(&mut self, text: &'a str) -> Symbol {
        let add = || {
            self.texts.push(text);
            Symbol(self.texts.len() as u32 - 1)
        };
        match packed(text.as_bytes()) {
            Some(word) => *self.short.entry((word, text.len())).or_insert_with(add),
            None => *self.long.entry(text).or_insert_with(add),
        }
    }

    pub(crate) fn text(&self, symbol: Symbol) -> &'a str {
        self.texts[symbol.index()]
    }
}

/// A word that holds each of `bytes`, some perhaps twice, if they are at most eight.
#[inline]
fn packed(bytes: &[u8]) -> Option<u64> {
    let half = |half: &[u8; 4]| u64::from(u32::from_le_bytes(*half));
    match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(first), Some(last)) => (bytes.len() <= 8).then(|| half(first) << 32 | half(last)),
        _ => Some((bytes.iter()).fold(0, |word, &byte| word << 8 | u64::from(byte))),
    }
}
