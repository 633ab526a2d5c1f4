//! Operands that are loaded from the last bytes before unmapped memory.
//!
//! Each load has one use, so a backend may fold it into that operation. If the folded load is too
//! wide the program crashes, and if it moves past the next store its value changes.
//!
//! The operation's result goes through memory too. Cranelift folds no load into a tree whose value
//! has two uses, and would put off computing it until after the next store.

use tribunal_ir::{Builtin, Type, Value};

use super::Generator;

/// Room for an operand at the end, and at the start for a word that is never read.
const CELL_BYTES: i32 = 16;

impl Generator<'_, '_> {
    /// Makes the program's first allocation, which the runtime puts right below a guard page.
    pub(super) fn allocate_before_guard_page(&mut self) {
        let size = self.constant(Type::I64, CELL_BYTES.into());
        self.frame.last_cell = Some(self.builtin(Builtin::Alloc, &[size]));
    }

    /// `value`, stored and loaded again if the function has the last cell.
    pub(super) fn reloaded(&mut self, value: Value) -> Value {
        let Some(cell) = self.frame.last_cell else {
            return value;
        };
        let ty = self.ty(value);
        let offset = CELL_BYTES - ty.bytes() as i32;
        self.code().store(value, cell, offset);
        // An optimiser that knows only the last store can now not forward the first.
        self.code().store(cell, cell, 0);
        self.spend(3);
        self.code().load(ty, cell, offset)
    }
}
