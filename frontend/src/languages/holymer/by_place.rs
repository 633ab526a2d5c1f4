//! Facts about tokens, found by where the token starts.

use crate::diagnostic::Span;

/// The passes go through the text in order, so a flat table stays in the cache as a hash map of a
/// large program would not.
pub(super) struct ByPlace<T> {
    /// For each byte of the text, one more than an index into `facts`, or 0.
    slots: Vec<u32>,
    facts: Vec<T>,
}

impl<T> Default for ByPlace<T> {
    fn default() -> Self {
        Self {
            slots: Vec::new(),
            facts: Vec::new(),
        }
    }
}

impl<T> ByPlace<T> {
    pub(super) fn insert(&mut self, token: Span, fact: T) {
        let start = token.range().start;
        if self.slots.len() <= start {
            self.slots.resize(start + 1, 0);
        }
        self.facts.push(fact);
        self.slots[start] = self.facts.len() as u32;
    }

    pub(super) fn get(&self, token: Span) -> Option<&T> {
        let index = self.slots.get(token.range().start)?.checked_sub(1)?;
        Some(&self.facts[index as usize])
    }
}

impl<T> std::ops::Index<Span> for ByPlace<T> {
    type Output = T;

    fn index(&self, token: Span) -> &T {
        self.get(token).expect("an earlier pass has seen the token")
    }
}
