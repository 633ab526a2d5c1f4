//! The top level of a program.

use super::Generator;
use super::scope::Role;
use crate::programs::features::Feature;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{BinaryOp, Kind, Name, Node};
use crate::programs::source::value::Type;

/// However large the program, its `main` stays readable if there can be other functions.
const LONGEST_MAIN: usize = 80;

impl Generator<'_, '_> {
    pub(super) fn program(&mut self, size: usize) -> Node {
        match self.dialect {
            Dialect::Simple => self.simple_program(size),
            Dialect::Holymer => self.functional_program(size),
            _ => self.imperative_program(size),
        }
        if !self.is_functional() && self.choices.chance(40) {
            self.choices.shuffle(&mut self.items);
        }
        if self.dialect == Dialect::Zirco && self.prints && self.choices.chance(50) {
            self.items.insert(0, Node::leaf(Kind::Using("io".into())));
        }
        Node::block(std::mem::take(&mut self.items))
    }

    /// The lines written so far, and those that the calls still due will take.
    fn committed_lines(&self) -> usize {
        self.lines
            + self
                .functions
                .iter()
                .map(|function| function.calls_due)
                .sum::<usize>()
    }

    fn functions(&mut self, size: usize) {
        let main = (size * self.choices.range(25..=60) / 100).min(LONGEST_MAIN);
        while self.has(Feature::Calls) && !self.choices.is_exhausted() {
            let room = (size - main).saturating_sub(self.committed_lines());
            if room == 0 {
                return;
            }
            if self.sometimes(Feature::UnexecutedCode, 30) {
                self.unexecuted_function();
            }
            self.function(room);
        }
    }

    /// Emits the statements of `main`, and gives its result.
    fn main_statements(&mut self, size: usize) -> Node {
        self.declare_checksum();
        self.declare_hidden_zero();
        for _ in 0..self.choices.range(1..=4) {
            self.boundary_variable(1);
        }
        // Observing the variables at the end takes lines too.
        self.statements(size.saturating_sub(self.committed_lines()) * 9 / 10);
        self.make_due_calls(0);
        self.final_result()
    }

    fn imperative_program(&mut self, size: usize) {
        self.define_hiding_function();
        self.functions(size);
        let has_parameter = self.dialect == Dialect::Rue && self.choices.chance(20);
        let parameters = self.parameters(if has_parameter { &[Type::Long] } else { &[] });
        let body = self.collect(|this| {
            let result = this.main_statements(size);
            this.emit(this.dialect.result(result));
        });
        let main = self
            .dialect
            .declaration(&Name::new("main"), self.dialect.number());
        self.emit(Node::new(Kind::Function(main, parameters), [body]));
    }

    fn functional_program(&mut self, size: usize) {
        self.choose_function_types();
        self.define_hiding_function();
        self.define_digest_function();
        self.define_generics();
        self.declare_hidden_zero();
        // Besides giving the functions something to capture, this ends the group of the generics.
        self.boundary_variable(1);
        self.functions(size);
        let write_main = |this: &mut Self| {
            let result = this.main_statements(size);
            this.emit(result);
        };
        if self.sometimes(Feature::Closures, 25) {
            let body = self.collect(write_main);
            self.emit(self.dialect.main(body));
        } else {
            write_main(self);
        }
    }

    /// simple has no calls, so other functions can only be there.
    fn simple_program(&mut self, size: usize) {
        while self.lines < size / 8 && self.sometimes(Feature::Calls, 50) {
            let (name, lines) = (self.fresh_name("f"), self.choices.below(4));
            let function = self.dialect.declaration(&name, Type::Long);
            let body = self.simple_body(lines);
            self.emit(Node::new(Kind::Function(function, Vec::new()), [body]));
        }
        let body = self.simple_body(size.saturating_sub(self.lines + 3));
        self.emit(self.dialect.main(body));
    }

    fn simple_body(&mut self, lines: usize) -> Node {
        self.scoped(|this| {
            this.collect(|this| {
                let end = this.lines + lines;
                while this.lines < end && !this.choices.is_exhausted() {
                    let value = this.simple_sum();
                    this.declare(Type::Long, Role::Plain, Some(value));
                }
                let unseen = this
                    .visible_from(0)
                    .filter(|&index| this.variables[index].is_unseen);
                let result = unseen
                    .map(|index| this.read(index))
                    .reduce(|sum, term| sum.binary(BinaryOp::Add, term));
                if let Some(result) = result {
                    this.emit(this.dialect.result(result));
                }
                if this.sometimes(Feature::EarlyExits, 30) {
                    let unreachable = this.simple_sum();
                    this.emit(this.dialect.result(unreachable));
                }
            })
        })
    }

    /// A sum that takes up variables that nothing has used yet, so that they reach the result.
    fn simple_sum(&mut self) -> Node {
        let most_unseen = if self.has(Feature::RegisterPressure) {
            20
        } else {
            2
        };
        let mut sum = self.leaf(Type::Long);
        for _ in 0..self.choices.below(5) {
            let unseen = self
                .visible_from(0)
                .filter(|&index| self.variables[index].is_unseen)
                .count();
            let term = match self.pick_variable(|variable| variable.is_unseen) {
                Some(index) if unseen > most_unseen => {
                    self.variables[index].is_unseen = false;
                    self.read(index)
                }
                _ if self.choices.chance(50) => self.constant(Type::Long),
                _ => self.leaf(Type::Long),
            };
            sum = sum.binary(BinaryOp::Add, term);
        }
        sum
    }
}
