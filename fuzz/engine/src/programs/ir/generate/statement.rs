//! Picks the next statement, and builds those that need no control flow.

use tribunal_ir::{BinaryOp, Builtin, DataItem, Symbol, Type, Value};

use super::Generator;
use crate::programs::features::Feature;

const DEEPEST_NESTING: usize = 5;

impl Generator<'_, '_> {
    /// Adds one statement, and more until about `lines` are spent.
    pub(super) fn statements(&mut self, lines: usize) {
        let end = (self.spent + lines).min(self.size);
        self.statement();
        while self.spent < end && !self.choices.is_exhausted() {
            self.statement();
        }
    }

    /// A few statements in a scope of their own.
    pub(super) fn block(&mut self) {
        let lines = self.choices.pick(&[1, 1, 10, 25]);
        self.scoped(|this| this.statements(lines));
    }

    fn statement(&mut self) {
        let has_room = self.spent < self.size && self.frame.depth < DEEPEST_NESTING;
        let simple = |feature, weight| self.features.weight(feature, weight);
        let nested = |feature, weight| simple(feature, weight) * u32::from(has_room);
        let table_loops =
            match self.frame.scope.inputs.is_empty() && has_room && self.can_loop_over_table() {
                true => 45,
                false => 0,
            };
        let statements = [
            (60, Self::compute as fn(&mut Self)),
            (12, Self::assign),
            (3, Self::permute),
            (table_loops, Self::table_loop),
            (
                nested(Feature::Arrays, 6) * u32::from(self.can_loop_over_arrays()),
                Self::array_loops,
            ),
            (nested(Feature::Floats, 22), Self::float_tests),
            (simple(Feature::Memory, 16), Self::access_memory),
            (simple(Feature::Strings, 1), Self::strings),
            (simple(Feature::Floats, 1), Self::remainder),
            (simple(Feature::Traps, 30), Self::trap),
            (nested(Feature::Branches, 10), Self::conditional),
            (nested(Feature::Branches, 8), Self::range_tests),
            (nested(Feature::Branches, 5), Self::choose_by_edge),
            (nested(Feature::Branches, 9), Self::redundant_flow),
            (nested(Feature::Branches, 3), Self::random_graph),
            (nested(Feature::IrreducibleFlow, 3), Self::random_graph),
            (nested(Feature::Loops, 9), Self::counted_loop),
            (nested(Feature::Loops, 12), Self::recurrence),
            (
                self.allowed
                    .weight(Feature::Loops, nested(Feature::Floats, 4)),
                Self::boxed_float,
            ),
            (nested(Feature::Loops, 1), Self::long_loop),
            (nested(Feature::EarlyExits, 4), Self::early_exit),
            (nested(Feature::Switch, 6), Self::switch),
            (nested(Feature::Calls, 11), Self::call),
            (
                nested(Feature::Calls, 6) * u32::from(self.can_repeat_calls()),
                Self::repeated_calls,
            ),
            (nested(Feature::RegisterPressure, 7), Self::pressure),
            match self.is_unexecuted {
                true => (25 * u32::from(has_room), Self::hazard),
                false => (nested(Feature::UnexecutedCode, 25), Self::unexecuted_code),
            },
        ];
        self.choices.weighted(&statements)(self);
        self.spend(5);
    }

    fn compute(&mut self) {
        let value = self.expression();
        self.keep(value);
    }

    pub(super) fn assign(&mut self) {
        let ty = self.subject_type();
        let value = match self.choices.chance(70) {
            true => self.expression_of(ty),
            false => self.operand(ty),
        };
        let Some(variable) = self.variable_of(ty).filter(|_| self.choices.chance(80)) else {
            self.declare(value);
            return;
        };
        let old = self.code().read(variable);
        let new = match self.choices.chance(50) {
            true => self.difference(old, value),
            false => {
                self.keep(old);
                value
            }
        };
        self.code().assign(variable, new);
    }

    pub(super) fn difference(&mut self, left: Value, right: Value) -> Value {
        match self.ty(left).is_float() {
            true => self.code().binary(BinaryOp::FSub, left, right),
            false => self.code().binary(BinaryOp::Sub, left, right),
        }
    }

    /// Shuffles the variables of each type, which makes cycles among the moves on an edge.
    pub(super) fn permute(&mut self) {
        for ty in self.types.clone() {
            let mut variables: Vec<_> = (self.frame.scope.variables.iter().rev())
                .filter_map(|&(variable, other)| (other == ty).then_some(variable))
                .take(32)
                .collect();
            let values: Vec<_> = variables.iter().map(|&it| self.code().read(it)).collect();
            self.choices.shuffle(&mut variables);
            for (variable, value) in variables.into_iter().zip(values) {
                self.code().assign(variable, value);
            }
        }
    }

    /// Keeps more values alive than there are registers, across whatever comes between.
    fn pressure(&mut self) {
        // Floats have registers of their own, which few other statements fill.
        let has_floats = self.sometimes(Feature::Floats, 40);
        let main = match has_floats {
            true => self.choices.pick(&[Type::F64, Type::F32]),
            false => self.any_type(),
        };
        let other = self.any_type();
        let other = self.choices.pick(&[main, other]);
        let mutable = self.choices.chance(50);
        let mut live = Vec::new();
        for _ in 0..self.choices.range(if has_floats { 14 } else { 7 }..=22) {
            let ty = self.choices.pick(&[main, main, main, other]);
            let value = self.distinctive_value(ty);
            live.push((self.code().declare(value), ty));
        }
        self.spend(live.len());
        // A value that is used again and again is worth keeping in a register, even across a call.
        if self.choices.chance(50) {
            let values: Vec<_> = live.iter().map(|&(it, _)| self.code().read(it)).collect();
            self.observe_together(&values);
        }
        let outer = self.frame.scope.variables.len();
        if mutable {
            self.frame.scope.variables.extend(&live);
        }
        self.scoped(|this| {
            match this.choices.below(3) {
                1 if this.has(Feature::Calls) => this.call(),
                2 if this.has(Feature::Loops) => this.counted_loop(),
                _ => {}
            }
            this.statements(12);
        });
        self.frame.scope.variables.truncate(outer);
        self.choices.shuffle(&mut live);
        let values: Vec<_> = live.iter().map(|&(it, _)| self.code().read(it)).collect();
        self.observe_together(&values);
    }

    /// A value that is unlike any other, so that a mix-up shows, and that a sum cannot swallow.
    pub(super) fn distinctive_value(&mut self, ty: Type) -> Value {
        let bits = match ty.is_float() {
            true => ty.float_to_bits(self.choices.below(4096) as f64 / 8.0),
            false => self.choices.bits(64) as i64,
        };
        self.hidden(ty, self.fit(ty, bits))
    }

    /// Observes many values for less than the price of each. Those of one type meet in pairs, and
    /// in an order that matters.
    pub(super) fn observe_together(&mut self, values: &[Value]) {
        for &ty in Type::ALL {
            let alike: Vec<_> = (values.iter().copied())
                .filter(|&value| self.ty(value) == ty)
                .collect();
            for group in alike.chunks(if values.len() > 6 { 2 } else { 1 }) {
                let value = match *group {
                    [left, right] => self.difference(left, right),
                    _ => group[0],
                };
                self.observe(value);
            }
        }
    }

    fn strings(&mut self) {
        let [first, second] = [(); 2].map(|()| {
            let text = self
                .choices
                .pick(&["", "a", "ab", "b\n", "\u{e9}", "abcdefghi"]);
            let data = super::add_data(&mut self.module, "text", vec![DataItem::Str(text.into())]);
            self.code().address(Symbol::Data(data))
        });
        let joined = self.builtin(Builtin::Concat, &[first, second]);
        if self.may_print() {
            self.code().call_builtin(Builtin::PrintStr, &[joined]);
        }
        let order = self.builtin(Builtin::Compare, &[joined, second]);
        self.keep(order);
    }

    fn remainder(&mut self) {
        let operands = [self.operand(Type::F64), self.operand(Type::F64)];
        let remainder = self.builtin(Builtin::Fmod, &operands);
        self.keep(remainder);
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, args: &[Value]) -> Value {
        let result = self.code().call_builtin(builtin, args);
        result.expect("the builtin has a result")
    }
}
