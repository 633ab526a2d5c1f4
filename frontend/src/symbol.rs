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
    short: FxHashMap<(u64, u64, usize), Symbol>,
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
            Some((head, tail)) => *self
                .short
                .entry((head, tail, text.len()))
                .or_insert_with(add),
            None => *self.long.entry(text).or_insert_with(add),
        }
    }

    pub(crate) fn text(&self, symbol: Symbol) -> &'a str {
        self.texts[symbol.index()]
    }
}

/// Two words that hold each of `bytes`, some perhaps twice, if they are at most sixteen.
#[inline]
fn packed(bytes: &[u8]) -> Option<(u64, u64)> {
    if let (Some(&head), Some(&tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        (bytes.len() <= 16).then(|| (u64::from_le_bytes(head), u64::from_le_bytes(tail)))
    } else if let (Some(&head), Some(&tail)) = (bytes.first_chunk(), bytes.last_chunk()) {
        Some((
            u32::from_le_bytes(head).into(),
            u32::from_le_bytes(tail).into(),
        ))
    } else {
        Some((
            bytes.iter().fold(0, |word, &it| word << 8 | u64::from(it)),
            0,
        ))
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
