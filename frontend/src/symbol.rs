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
    /// Most names are short, and a key that holds one is compared without a visit to the source.
    short: FxHashMap<Packed, Symbol>,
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

    #[inline(always)]
    pub(crate) fn intern(&mut self, text: &'a str) -> Symbol {
        let known = Packed::new(text.as_bytes()).and_then(|it| self.short.get(&it).copied());
        known.unwrap_or_else(|| self.intern_long_or_new(text))
    }

    #[inline(never)]
    fn intern_long_or_new(&mut self, text: &'a str) -> Symbol {
        let add = || {
            self.texts.push(text);
            Symbol(self.texts.len() as u32 - 1)
        };
        match Packed::new(text.as_bytes()) {
            Some(packed) => *self.short.entry(packed).or_insert_with(add),
            None => *self.long.entry(text).or_insert_with(add),
        }
    }

    pub(crate) fn text(&self, symbol: Symbol) -> &'a str {
        self.texts[symbol.index()]
    }
}

/// A name of at most sixteen bytes. The two words hold each of them, some perhaps twice.
#[derive(PartialEq, Eq, Hash)]
struct Packed {
    head: u64,
    tail: u64,
    length: usize,
}

impl Packed {
    #[inline(always)]
    fn new(bytes: &[u8]) -> Option<Self> {
        let length = bytes.len();
        let (head, tail) = match length {
            ..4 => (
                bytes.iter().fold(0, |word, &it| word << 8 | u64::from(it)),
                0,
            ),
            4..8 => (
                u32::from_le_bytes(*bytes.first_chunk()?).into(),
                u32::from_le_bytes(*bytes.last_chunk()?).into(),
            ),
            8..=16 => (
                u64::from_le_bytes(*bytes.first_chunk()?),
                u64::from_le_bytes(*bytes.last_chunk()?),
            ),
            _ => return None,
        };
        Some(Self { head, tail, length })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_in_length_or_in_any_one_byte_have_different_symbols() {
        let mut names = Vec::new();
        for length in 1..=20 {
            let changed = |at| "a".repeat(at) + "b" + &"a".repeat(length - at - 1);
            names.extend((0..length).map(changed).chain(["a".repeat(length)]));
        }
        let mut symbols = Symbols::new();
        for (index, name) in names.iter().enumerate().chain(names.iter().enumerate()) {
            assert_eq!(symbols.intern(name).index(), index, "{name}");
        }
    }
}
