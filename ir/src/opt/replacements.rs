//! Values that have been found equal to others, whose uses are yet to be updated.

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;

use crate::{Function, Value};

#[derive(Default)]
pub(super) struct Replacements(SecondaryMap<Value, PackedOption<Value>>);

impl Replacements {
    /// `new` dominates `old`, and is not to be replaced by it.
    pub(super) fn replace(&mut self, old: Value, new: Value) {
        self.0[old] = new.into();
    }

    pub(super) fn is_replaced(&self, value: Value) -> bool {
        self.0[value].is_some()
    }

    #[inline]
    pub(super) fn resolve(&mut self, value: Value) -> Value {
        let mut last = value;
        while let Some(next) = self.0[last].expand() {
            last = next;
        }
        let mut link = value;
        while link != last {
            link = std::mem::replace(&mut self.0[link], last.into()).unwrap();
        }
        last
    }

    /// Updates every use in `function`.
    pub(super) fn apply(&mut self, function: &mut Function) {
        if !self.0.is_empty() {
            function.map_operands(|value| self.resolve(value));
        }
    }
}
