//! Blocks, branches and the early ways out of them.

use super::Generator;
use super::scope::Loop;
use super::statement::DEEPEST_STATEMENT;
use crate::programs::features::Feature;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{BinaryOp, Kind, Node};
use crate::programs::source::value::Type;

impl Generator<'_, '_> {
    /// A block that sees to its own variables. In Holymer its value is `()`.
    pub(super) fn statement_block(&mut self, write: impl FnOnce(&mut Self)) -> Node {
        let may_return = self.frame.may_return;
        self.frame.may_return &= !self.is_functional();
        let block = self.scoped(|this| {
            this.collect(|this| {
                write(this);
                this.observe_from(this.frame.scope_start);
                let is_unit =
                    |last: &Node| last.is_declaration() || matches!(last.kind, Kind::Print(_));
                if this.is_functional() && !this.items.last().is_none_or(is_unit) {
                    this.items.push(Node::leaf(Kind::Empty));
                }
            })
        });
        self.frame.may_return = may_return;
        block
    }

    /// At times leaves out the braces of a block with one statement.
    pub(super) fn body(&mut self, mut block: Node) -> Node {
        match block.children.as_slice() {
            [only]
                if self.dialect != Dialect::Rue
                    && !only.is_declaration()
                    && self.choices.chance(60) =>
            {
                self.lines -= 1;
                block.children.remove(0)
            }
            _ => block,
        }
    }

    fn arm(&mut self, room: usize) -> Node {
        let lines = self.choices.range(1..=room.clamp(1, 8));
        let block = self.statement_block(|this| this.statements(lines));
        self.body(block)
    }

    pub(super) fn branch(&mut self, room: usize) -> Option<()> {
        // Without assignment, only printing could carry a value out of the branch.
        if self.is_functional() && !self.prints {
            return None;
        }
        let branch = match self.choices.below(8) {
            0 if !self.is_functional() => self.dispatch(),
            1 if self.dialect.is_c_like() => self.dangling_else(),
            _ => self.if_chain(room),
        };
        self.emit(branch);
        Some(())
    }

    fn if_chain(&mut self, room: usize) -> Node {
        let mut children = vec![self.condition(2), self.arm(room / 2)];
        match self.choices.below(6) {
            0..=2 => children.push(self.arm(room / 2)),
            3 if room > 4 => children.push(self.if_chain(room / 2)),
            _ => {}
        }
        Node::new(Kind::If, children)
    }

    /// `if (a) if (b) x; else y;`, with the `else` on either `if`.
    fn dangling_else(&mut self) -> Node {
        let mut outer = Node::new(Kind::If, [self.condition(1)]);
        let mut inner = Node::new(Kind::If, [self.condition(1), self.arm(1)]);
        let otherwise = self.arm(1);
        if self.choices.chance(30) {
            outer.children.extend([inner, otherwise]);
        } else {
            inner.children.push(otherwise);
            outer.children.push(inner);
        }
        outer
    }

    /// A chain that compares one value with neighbouring constants, as a `switch` would.
    fn dispatch(&mut self) -> Node {
        let ty = self.dialect.number();
        let variable =
            self.pick_variable(|variable| variable.ty == ty && variable.likely.is_some());
        let likely = variable.and_then(|index| self.variables[index].likely.as_ref()?.integer());
        let subject = variable
            .map(|index| self.read(index))
            .unwrap_or_else(|| self.unknown(ty));
        let first = likely
            .unwrap_or(0)
            .wrapping_sub(self.choices.below(3) as i64);
        let mut chain = None;
        for offset in (0..self.choices.range(2..=5) as i64).rev() {
            let case = self
                .dialect
                .constant(&self.writable(ty.of(first.wrapping_add(offset))));
            let test = subject.clone().binary(BinaryOp::Equal, case);
            chain = Some(Node::new(
                Kind::If,
                [test, self.arm(1)].into_iter().chain(chain),
            ));
        }
        chain.expect("the chain has cases")
    }

    /// An assignment in one arm or both, which a compiler may turn into a conditional move.
    pub(super) fn conditional_assignment(&mut self, _room: usize) -> Option<()> {
        let ty = self.any_type();
        let index = self.pick_assignable(ty)?;
        self.overwrite(index, |this| {
            let (condition, mut values) =
                match this.choices.chance(20).then(|| this.risky_division(ty)) {
                    Some(Some((divisor, quotient))) => (
                        divisor.binary(BinaryOp::NotEqual, this.dialect.constant(&ty.of(0))),
                        vec![quotient],
                    ),
                    _ => {
                        let [condition, then, otherwise] = this.selection(ty, 1);
                        (condition, vec![then, otherwise])
                    }
                };
            values.truncate(if this.choices.chance(30) { 1 } else { 2 });
            let mut branch = Node::new(Kind::If, [condition]);
            for value in values {
                this.lines += 2;
                let arm = Node::block([Node::assign(&this.variables[index].name, value)]);
                branch.children.push(this.body(arm));
            }
            this.emit(branch);
        });
        Some(())
    }

    pub(super) fn inner_block(&mut self, room: usize) -> Option<()> {
        let block = self.statement_block(|this| this.statements(room.min(4)));
        self.emit(block);
        Some(())
    }

    /// Statements inside an expression: a block of Holymer, or an `if` or `while` of Rue.
    pub(super) fn block_value(&mut self, ty: Type, depth: usize) -> Option<Node> {
        if self.is_functional() {
            return self
                .can_conclude(ty)
                .then(|| self.scoped(|this| this.returning_block(ty, 2)));
        }
        self.frame
            .checksum
            .as_ref()
            .filter(|_| self.has(Feature::NestedEffects))?;
        if self.sometimes(Feature::Loops, 25) {
            let counted =
                self.scoped(|this| this.collect(|this| this.repeat(|this| this.statements(1))));
            let test = self.has(Feature::Branches).then(|| self.condition(0))?;
            return Some(Node::new(Kind::If, [test, counted]));
        }
        let condition = self.has(Feature::Branches).then(|| self.condition(depth))?;
        let arms = [(); 2].map(|()| {
            let mut value = None;
            let mut block = self.statement_block(|this| {
                this.statements(1);
                value = this.choices.chance(85).then(|| this.expression(ty, depth));
            });
            block.children.extend(value);
            block
        });
        Some(Node::new(Kind::If, [condition].into_iter().chain(arms)))
    }

    /// A Holymer block with a value of `ty`, which a `return` inside it may give.
    pub(super) fn returning_block(&mut self, ty: Type, lines: usize) -> Node {
        let outer = (
            self.frame.result,
            self.frame.may_return,
            self.frame.first_own,
        );
        (self.frame.result, self.frame.may_return) = (ty, true);
        self.frame.first_own = self.frame.scope_start;
        let block = self.collect(|this| {
            this.statements(lines);
            this.finish(ty);
        });
        (
            self.frame.result,
            self.frame.may_return,
            self.frame.first_own,
        ) = outer;
        block
    }

    /// Emits the end of a function's body, or of a Holymer block.
    pub(super) fn finish(&mut self, ty: Type) {
        match self.conclusion(ty, self.frame.first_own) {
            Some(value) if self.is_functional() && self.sometimes(Feature::EarlyExits, 15) => {
                self.emit(Node::new(Kind::Return, [value]));
            }
            Some(value) => self.emit(self.dialect.result(value)),
            None if self.is_functional() => self.items.push(Node::leaf(Kind::Empty)),
            None => {}
        }
    }

    pub(super) fn early_exit(&mut self, _room: usize) -> Option<()> {
        let innermost = self
            .frame
            .innermost_loop
            .filter(|_| self.dialect.has(&Kind::Break));
        let jump = innermost.filter(|_| !self.choices.chance(20));
        let may_return = self.frame.may_return && self.dialect.has(&Kind::Return);
        let condition = (jump.is_some() || may_return).then(|| self.condition(1))?;
        if self.is_functional() {
            // A block around the `return` would catch it.
            let value = self.conclusion(self.frame.result, self.frame.first_own)?;
            self.emit(Node::new(
                Kind::If,
                [condition, Node::new(Kind::Return, [value])],
            ));
            return Some(());
        }
        let exit = self.collect(|this| {
            let exit = match jump {
                Some(Loop {
                    first_variable,
                    may_continue,
                }) => {
                    this.observe_from(first_variable);
                    Node::leaf(if may_continue && this.choices.chance(55) {
                        Kind::Continue
                    } else {
                        Kind::Break
                    })
                }
                None => Node::new(
                    Kind::Return,
                    this.conclusion(this.frame.result, this.frame.first_own),
                ),
            };
            this.emit(exit);
            if this.frame.nesting < DEEPEST_STATEMENT && this.choices.chance(10) {
                // Code that cannot be reached must compile, and must not run.
                let unreachable = this.statement_block(|this| this.statements(1));
                this.items.extend(unreachable.children);
            }
        });
        let exit = self.body(exit);
        self.emit(Node::new(Kind::If, [condition, exit]));
        Some(())
    }
}
