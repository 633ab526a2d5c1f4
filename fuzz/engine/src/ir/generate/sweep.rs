//! Sweeps: loops that run their body on every pair from a table of boundary values.
//!
//! Compiling an operation costs as much as running it thousands of times. So the table is filled
//! after the body, with the body's own constants and their neighbours, and a fault that needs one
//! constant and one operand shows as soon as the constant is drawn.

use tribunal_ir::{BinaryOp, Condition, DataId, Symbol, Type};

use super::Generator;
use crate::features::Feature;

/// The most entries in a table, all of which the first input runs through.
const ENTRIES: usize = 48;
/// The entries that the second input runs through.
const SECOND_ENTRIES: usize = 14;
const TRIPS: u64 = (ENTRIES * SECOND_ENTRIES) as u64;

/// The table of a sweep.
#[derive(Clone, Copy)]
struct Table {
    data: DataId,
    ty: Type,
    stored: Type,
}

impl Generator<'_, '_> {
    pub(super) fn can_sweep(&self) -> bool {
        self.allows(Feature::Loops) && self.allows(Feature::Memory) && self.can_repeat(TRIPS)
    }

    pub(super) fn sweep(&mut self) {
        let lines = self.choices.pick(&[25, 50, 90]);
        let ty = self.any_type();
        self.sweep_over(ty, |this| this.statements(lines));
    }

    pub(super) fn sweep_over(&mut self, ty: Type, body: impl FnOnce(&mut Self)) {
        let table = Table {
            data: super::add_data(&mut self.module, "table", Vec::new()),
            ty,
            stored: self.storage_type(ty),
        };
        let first_constant = self.constants.len();
        self.spend(12);
        self.run_through(table, ENTRIES, |this| {
            this.run_through(table, SECOND_ENTRIES, |this| {
                body(this);
                this.fill(table, first_constant);
            });
        });
    }

    /// Loops over the first `most` entries of a table that `body` is to fill.
    fn run_through(&mut self, table: Table, most: usize, body: impl FnOnce(&mut Self)) {
        let step = i64::from(table.stored.bytes());
        let start = self.constant(Type::I64, 0);
        let position = self.code().declare(start);
        let (top, exit) = (self.code().new_block(), self.code().new_block());
        self.code().jump(top);
        self.code().switch_to(top);
        let offset = self.code().read(position);
        self.repeated(most as u64, None, |this| {
            let base = this.code().address(Symbol::Data(table.data));
            let address = this.code().binary(BinaryOp::Add, base, offset);
            let entry = this.code().load(table.stored, address, 0);
            let input = this.coerce(entry, table.ty);
            this.frame.scope.inputs.push(input);
            body(this);
        });
        let entries = self.module.data[table.data].items.len().min(most);
        let next = self.with_constant(BinaryOp::Add, offset, step);
        self.code().assign(position, next);
        let more = self.compared(Condition::SLt, next, entries as i64 * step);
        self.code().branch(more, top, exit);
        self.code().switch_to(exit);
    }

    fn fill(&mut self, table: Table, first_constant: usize) {
        let ty = table.ty;
        let mut entries = extremes(ty);
        let mut rest: Vec<_> = (self.constants[first_constant..].iter())
            .filter(|(other, _)| other.is_float() == ty.is_float())
            .map(|&(other, bits)| match ty.is_float() {
                true => ty.float_to_bits(other.float_from_bits(bits)),
                false => bits,
            })
            .collect();
        self.choices.shuffle(&mut rest);
        rest.truncate(12);
        let related: Vec<_> = rest.iter().flat_map(|&bits| related(ty, bits)).collect();
        entries.extend((0..5).map(|_| self.boundary(ty)));
        entries.push(self.choices.bits(64) as i64);
        entries.append(&mut rest);
        rest.extend(related);
        rest.extend((0..16).map(|_| self.boundary(ty)));
        self.choices.shuffle(&mut rest);

        let mut distinct = Vec::new();
        for bits in entries.into_iter().chain(rest) {
            let bits = self.fit(ty, bits);
            if distinct.len() < ENTRIES && !distinct.contains(&bits) {
                distinct.push(bits);
            }
        }
        let items = distinct
            .iter()
            .map(|&bits| self.item(table.stored, ty, bits));
        let items = items.collect();
        self.module.data[table.data].items = items;
    }
}

/// The values that every table starts with.
fn extremes(ty: Type) -> Vec<i64> {
    if ty.is_int() {
        return vec![0, 1, -1, ty.signed_min(), ty.signed_max(), ty.bits().into()];
    }
    let numbers = [0.0, -0.0, 1.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY];
    numbers.map(|number| ty.float_to_bits(number)).into()
}

/// The values on which an operation with the constant `bits` changes its behaviour.
fn related(ty: Type, bits: i64) -> Vec<i64> {
    let mut values = vec![bits.wrapping_sub(1), bits.wrapping_add(1)];
    values.push(bits ^ ty.signed_min());
    if ty.is_int() {
        let last_multiple = ty.signed_max() - ty.signed_max().checked_rem(bits).unwrap_or(0);
        values.extend([bits.wrapping_neg(), last_multiple - 1]);
    }
    values
}
