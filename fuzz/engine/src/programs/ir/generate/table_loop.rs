//! Table loops, which run their body on every pair from a table of boundary values.
//!
//! Compiling an operation costs as much as running it thousands of times. So the table is filled
//! after the body, with the body's own constants and their neighbours, and a fault that needs one
//! constant and one operand shows as soon as the constant is drawn.

use tribunal_ir::{BinaryOp, Condition, DataId, Edge, Symbol, Type, Value};

use super::Generator;
use super::operators::Operator;
use crate::programs::features::Feature;
use crate::programs::trees::Tree;

/// The most entries in a table, all of which the first input runs through.
const ENTRIES: usize = 48;
/// The entries that the second input runs through.
const SECOND_ENTRIES: usize = 14;
const TRIPS: u64 = (ENTRIES * SECOND_ENTRIES) as u64;
/// How many times the usual size a program of expressions is, unless that is more lines than `LONGEST_EXPRESSION_PROGRAM`.
const EXPRESSION_PROGRAM_FACTOR: usize = 6;
const LONGEST_EXPRESSION_PROGRAM: usize = 660;
/// The most trees that share a table.
const TREE_RUN: usize = 40;

/// The table of a table loop.
#[derive(Clone, Copy)]
struct Table {
    data: DataId,
    ty: Type,
    stored: Type,
}

impl Generator<'_, '_> {
    pub(super) fn can_loop_over_table(&self) -> bool {
        self.allows(Feature::Loops) && self.allows(Feature::Memory) && self.can_repeat(TRIPS)
    }

    pub(super) fn table_loop(&mut self) {
        let lines = self.choices.pick(&[25, 50, 90]);
        let ty = self.any_type();
        let body = self.choices.weighted(&[
            (33, Self::statements as fn(&mut Self, usize)),
            (40, Self::many_expressions),
            (self.features.weight(Feature::Idioms, 30), Self::some_trees),
            (17, Self::many_operators),
            (10, Self::many_constants),
        ]);
        self.loop_over_table(ty, |this| body(this, lines));
    }

    /// A long program of nothing but expressions. An optimiser has a thousand rules, and the cost
    /// of starting a program is better spread over a hundred tries at them than over five.
    pub(super) fn expression_program(&mut self) {
        let lines = (self.size * EXPRESSION_PROGRAM_FACTOR).min(LONGEST_EXPRESSION_PROGRAM);
        let float_percent = if self.has(Feature::Trees) { 25 } else { 75 };
        if self.sometimes(Feature::Floats, float_percent) {
            return self.float_program(lines.max(self.size));
        }
        if self.sometimes(Feature::Trees, 70) {
            return self.tree_program((3 * lines).max(self.size));
        }
        while self.spent < lines.max(self.size) && !self.choices.is_exhausted() {
            let (integer, any) = (self.integer_type(), self.any_type());
            let ty = self.choices.pick(&[integer, any]);
            self.loop_over_table(ty, |this| this.many_expressions(lines / 2));
        }
    }

    /// Some hundreds of trees, in runs that are short enough for a table to hold their constants.
    fn tree_program(&mut self, lines: usize) {
        let mut trees = self.trees(lines, None);
        trees.sort_by_key(|&(ty, _)| ty);
        for run in trees
            .chunk_by(|(a, _), (b, _)| a == b)
            .flat_map(|alike| alike.chunks(TREE_RUN))
        {
            let (ty, _) = run[0];
            self.loop_over_table(ty, |this| this.observe_trees(run));
        }
    }

    fn some_trees(&mut self, lines: usize) {
        let ty = self.subject_type();
        let trees = self.trees(lines, Some(ty));
        self.observe_trees(&trees);
    }

    fn observe_trees(&mut self, trees: &[(Type, Tree)]) {
        // Two more inputs, which differ from the first two on most trips.
        let [x, y] = *(self.frame.scope.inputs.last_chunk()).expect("a table loop has two inputs");
        let third = self.difference(y, x);
        let fourth = self.difference(third, x);
        self.frame.scope.inputs.extend([third, fourth]);
        for (_, tree) in trees {
            self.spend(tree.nodes.len());
            // The inputs in scope by turns, so that a tree's different names get different values.
            let mut turn = self.choices.pick(&[0, 0, 0, 1]);
            let value = self.write_tree(tree, |this, ty| {
                let inputs = &this.frame.scope.inputs;
                let input = this.coerce(inputs[turn % inputs.len()], ty);
                turn += 1;
                match this.choices.chance(10) {
                    true => this.reloaded(input),
                    false => input,
                }
            });
            let value = self.test_or_store(value);
            self.observe(value);
        }
    }

    /// `value`, or now and then what comes of testing or storing it, which other rules match.
    fn test_or_store(&mut self, value: Value) -> Value {
        let is_integer = self.ty(value).is_int();
        match self.choices.below(12) {
            9 if is_integer && self.has(Feature::Branches) => {
                let [one, two] = [1, 2].map(|bits| self.constant(Type::I64, bits));
                let join = self.code().new_block();
                self.code()
                    .branch(value, Edge::new(join, &[one]), Edge::new(join, &[two]));
                self.code().switch_to(join);
                self.code().add_param(join, Type::I64)
            }
            10 if is_integer && self.has(Feature::Select) => {
                let ty = self.subject_type();
                let [then, otherwise] = [(); 2].map(|()| self.operand(ty));
                self.code().select(value, then, otherwise)
            }
            11 => self.reloaded(value),
            _ => value,
        }
    }

    /// Observes one value after another, until about `lines` are spent.
    fn observe_many(&mut self, lines: usize, mut next: impl FnMut(&mut Self) -> Option<Value>) {
        let end = self.spent + lines;
        while self.spent < end {
            let Some(value) = next(self) else { return };
            self.observe(value);
            self.spend(2);
        }
    }

    fn many_expressions(&mut self, lines: usize) {
        self.observe_many(lines, |this| {
            this.spend(2);
            Some(this.expression())
        });
    }

    /// The two inputs of the table loop, and the operators that take them, in a random order.
    fn inputs_and_operators(&mut self) -> ([Value; 2], Vec<Operator>) {
        let inputs = *(self.frame.scope.inputs.last_chunk()).expect("a table loop has two inputs");
        let ty = self.ty(inputs[0]);
        let mut operators = self.operators(match ty.is_float() {
            true => "fbin|fun|fcmp|toint|toint|resize",
            false => "bin|un|cmp|ext|trunc|tofp|tofp",
        });
        self.choices.shuffle(&mut operators);
        (inputs, operators)
    }

    fn many_operators(&mut self, lines: usize) {
        let ([x, y], mut operators) = self.inputs_and_operators();
        self.observe_many(lines + 40, |this| {
            let operator = operators.pop()?;
            let (x, y) = match this.choices.chance(50) {
                true => (this.reloaded(x), y),
                false => (x, this.reloaded(y)),
            };
            let value = this.operate(operator, x, y);
            Some(this.reloaded(value))
        });
    }

    /// One operator with one constant after another, on either side.
    fn many_constants(&mut self, lines: usize) {
        let ([x, _], mut operators) = self.inputs_and_operators();
        operators.retain(|it| matches!(it, Operator::Binary(_) | Operator::Compare(_)));
        // Division has by far the most ways to use a constant.
        let division = |it: &&Operator| matches!(it, Operator::Binary(op) if op.is_division());
        let favourite = operators
            .iter()
            .take(4)
            .find(division)
            .or(operators.first());
        let favourite = favourite.copied();
        let ty = self.ty(x);
        let counts = ty.is_int() && self.choices.chance(40);
        let mut series = self.choices.pick(&[2, 2, 10, -12])..;
        self.observe_many(lines, |this| {
            let constant = match counts {
                true => this.noted_constant(ty, series.next()?),
                false => this.boundary_constant(ty),
            };
            let (left, right) = (this.choices).pick(&[(x, constant), (x, constant), (constant, x)]);
            Some(this.operate(favourite?, left, right))
        });
    }

    fn operate(&mut self, operator: Operator, x: Value, y: Value) -> Value {
        let mut types = self.types.clone();
        if let Operator::Convert(conversion) = operator {
            types.retain(|&to| conversion.accepts(self.ty(x), to));
        }
        if types.is_empty() {
            return x;
        }
        let to = self.choices.pick(&types);
        self.write_operator(operator, &[x, y], to)
    }

    pub(super) fn loop_over_table(&mut self, ty: Type, body: impl FnOnce(&mut Self)) {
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
        let [top, exit] = self.new_blocks();
        self.code().jump(top);
        self.code().switch_to(top);
        let offset = self.code().read(position);
        self.repeated_scope(most as u64, None, |this| {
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
        let more = self.compare_with_constant(Condition::SLt, next, entries as i64 * step);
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
        if ty.is_int() {
            entries.extend((0..4).map(|_| self.choices.rounding_tie(ty.bits())));
        }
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
        let (greatest, divisor) = (ty.unsigned(-1), ty.unsigned(bits));
        let last_unsigned_multiple = greatest - greatest.checked_rem(divisor).unwrap_or(0);
        values.extend([bits.wrapping_neg(), last_multiple - 1]);
        values.push(last_unsigned_multiple.wrapping_sub(1) as i64);
    }
    values
}
