//! Function definitions: one-line probes, routines with statements, and recursions.

use super::call::Callable;
use super::scope::Role;
use super::{Generator, when};
use crate::programs::features::Feature;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{BinaryOp, Declaration, Kind, Name, Node};
use crate::programs::source::value::Type;

/// About how many steps one call may take.
const ROUTINE_BUDGET: usize = 2500;
const PROBE_BUDGET: usize = 100;

/// Emits one kind of function, in about so many lines.
type Form<Generator> = fn(&mut Generator, usize) -> Callable;

/// How a recursive function uses the result of its call.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Recursion {
    Linear,
    Tail,
    /// Two calls at each level.
    Tree,
}

impl Generator<'_, '_> {
    /// Emits a function, or two that call each other, of about `room` lines at most.
    pub(super) fn function(&mut self, room: usize) {
        let recurses = self.has(Feature::Recursion) && self.may_use(Feature::Branches);
        let forms: [(u32, Form<Self>); 3] = [
            (5, |this, _| this.probe()),
            (when(room >= 6, 6), Self::routine),
            (
                when(recurses, if self.is_functional() { 5 } else { 2 }),
                |this, _| this.recursion(),
            ),
        ];
        let callable = self.choices.weighted(&forms)(self, room);
        self.functions.push(callable);
    }

    /// A Holymer function inside a block, called at once and perhaps again later.
    pub(super) fn local_function(&mut self, room: usize) -> Option<()> {
        self.can_afford(ROUTINE_BUDGET / 4).then(|| {
            self.function(room.min(8));
            self.make_due_calls(self.functions.len() - 1);
        })
    }

    /// What one call of a new function may take.
    fn routine_budget(&self) -> usize {
        let left = self.frame.budget.saturating_sub(self.frame.spent) / self.frame.repetitions;
        ROUTINE_BUDGET.min(left / 2)
    }

    fn parameter_types(&mut self, fewest: usize) -> Vec<Type> {
        let count = match self.sometimes(Feature::ManyArguments, 45) {
            true => self
                .choices
                .range(7..=if self.types.len() > 1 { 18 } else { 12 }),
            false => self.choices.range(fewest..=4),
        };
        (0..count.min(self.dialect.most_parameters()))
            .map(|_| self.storable_type())
            .collect()
    }

    /// Brings parameters into scope. In Holymer they may hide the variables outside.
    pub(super) fn parameters(&mut self, types: &[Type]) -> Vec<Declaration> {
        let declare = |&ty| {
            let name = self.variable_name();
            self.introduce(&name, ty, Role::Plain)
        };
        types.iter().map(declare).collect()
    }

    fn define(&mut self, name: &Name, result: Type, parameters: Vec<Declaration>, body: Node) {
        self.lines += usize::from(self.frame.nesting == 0 && body.kind == Kind::Block);
        let function = self.annotated(name, result);
        self.emit(Node::new(Kind::Function(function, parameters), [body]));
    }

    /// One expression of the parameters, called with many arguments. Without inlining, this sets
    /// an operator's constant against run-time values at the same boundary.
    fn probe(&mut self) -> Callable {
        let (name, operands) = (self.fresh_name("f"), self.number_type());
        let result = if self.choices.chance(25) {
            self.storable_type()
        } else {
            operands
        };
        let types = vec![
            operands;
            self.choices
                .range(1..=2)
                .min(self.dialect.most_parameters())
        ];
        let ((parameters, value), steps) = self.framed(result, PROBE_BUDGET, |this| {
            let depth = this.choices.range(1..=2);
            (
                this.parameters(&types),
                this.using_all(this.frame.first_own, result, depth),
            )
        });
        let constants = value
            .descendants()
            .filter_map(|node| self.dialect.constant_value(node));
        let constants = constants
            .filter(|value| value.ty() == Some(operands))
            .collect();
        let body = self.dialect.expression_body(value);
        self.lines += if body.kind == Kind::Block { 2 } else { 0 };
        self.define(&name, result, parameters, body);
        Callable {
            constants,
            calls_due: 3,
            ..Callable::new(name, types, result, steps)
        }
    }

    pub(super) fn routine(&mut self, room: usize) -> Callable {
        let (name, types) = (self.fresh_name("f"), self.parameter_types(0));
        let has_no_result = self.choices.chance(10) && self.dialect != Dialect::Rue;
        let drawn = if has_no_result {
            Type::Unit
        } else {
            self.storable_type()
        };
        let ending = if self.can_conclude(drawn) {
            drawn
        } else {
            self.dialect.number()
        };
        // A function of Reaver that runs off its end gives zero.
        let result = if self.dialect == Dialect::Reaver {
            Type::Long
        } else {
            ending
        };
        let lines = self.choices.range(2..=room.min(28));
        let ((parameters, body), steps) = self.framed(result, self.routine_budget(), |this| {
            let parameters = this.parameters(&types);
            if this.is_functional() {
                return (parameters, this.returning_block(result, lines));
            }
            this.frame.may_return = true;
            let body = this.collect(|this| {
                this.declare_checksum();
                if this.choices.chance(60) {
                    this.declare_hidden_zero();
                }
                this.statements(lines);
                this.finish(ending);
            });
            (parameters, body)
        });
        self.define(&name, result, parameters, body);
        Callable {
            calls_due: self.choices.range(1..=2),
            ..Callable::new(name, types, result, steps)
        }
    }

    /// One function that calls itself, or two that call each other.
    pub(super) fn recursion(&mut self) -> Callable {
        let (style, deepest) = self.choices.weighted(&[
            (3, (Recursion::Linear, 9)),
            (
                self.features.weight(Feature::TailCalls, 6),
                (Recursion::Tail, 20),
            ),
            (1 + when(self.is_unexecuted, 3), (Recursion::Tree, 4)),
        ]);
        let result = self.dialect.number();
        let mut group = Vec::new();
        for _ in 0..self.choices.weighted(&[(2, 1), (1, 2)]) {
            let mut parameters = self.parameter_types(1);
            parameters.insert(0, result);
            parameters.truncate(self.dialect.most_parameters());
            group.push(Callable {
                deepest: Some(deepest),
                ..Callable::new(self.fresh_name("f"), parameters, result, 0)
            });
        }
        let mut total_steps = 0;
        for (index, function) in group.iter().enumerate() {
            let callee = &group[(index + 1) % group.len()];
            let ((parameters, body), steps) =
                self.framed(result, self.routine_budget() / 2, |this| {
                    this.frame.repetitions = if style == Recursion::Tree {
                        2 << deepest
                    } else {
                        deepest + 1
                    };
                    let counter = this.fresh_name("n");
                    let mut parameters = vec![this.introduce(&counter, result, Role::Counter)];
                    parameters.extend(this.parameters(&function.parameters[1..]));
                    (parameters, this.recursive_body(style, callee))
                });
            total_steps += steps;
            self.define(&function.name, result, parameters, body);
        }
        Callable {
            steps: total_steps,
            ..group.swap_remove(0)
        }
    }

    fn recursive_body(&mut self, style: Recursion, callee: &Callable) -> Node {
        let is_done = self
            .read(self.frame.first_own)
            .binary(BinaryOp::LessOrEqual, self.number(0));
        let base = self.collect(|this| this.finish(callee.result));
        let call = self.recursive_call(callee);
        let value = match style {
            Recursion::Tail => call,
            Recursion::Tree => call.binary(BinaryOp::Subtract, self.recursive_call(callee)),
            Recursion::Linear if self.choices.chance(50) => self
                .expression(callee.result, 2)
                .binary(BinaryOp::Subtract, call),
            Recursion::Linear => call.binary(BinaryOp::Add, self.expression(callee.result, 2)),
        };
        self.lines += 3;
        if self.is_reckless() {
            return self.dialect.expression_body(value);
        }
        match self.dialect {
            Dialect::Holymer => Node::new(Kind::If, [is_done, base, value]),
            Dialect::Rue => {
                Node::block([Node::new(Kind::If, [is_done, base, Node::block([value])])])
            }
            _ => Node::block([
                Node::new(Kind::If, [is_done, base]),
                self.dialect.result(value),
            ]),
        }
    }

    /// Passes the parameters on in another order, so that a tail call must shuffle them.
    fn recursive_call(&mut self, callee: &Callable) -> Node {
        let counter = self.frame.first_own;
        let mut unused: Vec<_> = self.visible_from(counter + 1).collect();
        self.choices.shuffle(&mut unused);
        let (op, step) = match self.is_reckless() {
            true => (
                self.choices.pick(&[BinaryOp::Add, BinaryOp::Subtract]),
                self.number_below(4),
            ),
            false => (BinaryOp::Subtract, self.number(1)),
        };
        let mut arguments = vec![self.read(counter).binary(op, step)];
        for &ty in &callee.parameters[1..] {
            let place = unused
                .iter()
                .position(|&index| self.variables[index].ty == ty);
            arguments.push(
                match place.map(|place| self.read(unused.swap_remove(place))) {
                    Some(passed) if ty.is_number() && self.choices.chance(35) => {
                        passed.binary(BinaryOp::Add, self.expression(ty, 1))
                    }
                    Some(passed) => passed,
                    None => self.expression(ty, 1),
                },
            );
        }
        self.spend(arguments.len() + 6);
        self.dialect.call(&callee.name, arguments)
    }
}
