//! The items of a block, but for branches and loops.

use super::scope::Role;
use super::{Generator, when};
use crate::programs::features::Feature;
use crate::programs::source::dialect::Dialect;
use crate::programs::source::tree::{BinaryOp, Kind, Node};

/// Branches and loops stop at this nesting.
pub(super) const DEEPEST_STATEMENT: usize = 5;

/// A way to write about so many lines at most, which may find that it lacks what it needs.
type Form<G> = fn(&mut G, usize) -> Option<()>;

impl Generator<'_, '_> {
    /// Emits statements that come to about `lines`, and at least one.
    pub(super) fn statements(&mut self, lines: usize) {
        let end = self.lines + lines;
        loop {
            self.statement(end.saturating_sub(self.lines));
            if self.lines >= end || self.choices.is_exhausted() {
                return;
            }
        }
    }

    fn statement(&mut self, room: usize) {
        if self.trap_line.take_if(|line| *line <= self.lines).is_some() {
            self.trap();
        }
        let assigns = !self.is_functional();
        let nests = room >= 3 && self.frame.nesting < DEEPEST_STATEMENT;
        let branches = self.has(Feature::Branches);
        let is_crowded = room >= 12 && self.has(Feature::RegisterPressure);
        let prints_text =
            self.dialect == Dialect::Reaver && self.prints && self.has(Feature::Strings);
        let forms: [(u32, Form<Self>); 17] = [
            (16, Self::observation),
            (if assigns { 16 } else { 26 }, Self::declaration),
            (6, Self::boundary_variable),
            (when(assigns, 16), Self::assignment),
            (when(assigns, 3), Self::rotation),
            (when(!self.functions.is_empty(), 8), Self::call_statement),
            (when(nests && branches, 13), Self::branch),
            (when(assigns && branches, 5), Self::conditional_assignment),
            (
                when(nests && assigns, self.features.weight(Feature::Loops, 14)),
                Self::counted_loop,
            ),
            (
                when(branches, self.features.weight(Feature::EarlyExits, 7)),
                Self::early_exit,
            ),
            (
                when(nests && self.dialect.is_c_like(), 2),
                Self::inner_block,
            ),
            (when(is_crowded, 4), Self::crowd),
            (
                when(nests && !assigns, self.features.weight(Feature::Calls, 9)),
                Self::local_function,
            ),
            (when(prints_text, 2), Self::print_text),
            (2, Self::discarded_value),
            (
                when(
                    nests && branches,
                    self.features.weight(Feature::UnexecutedCode, 4),
                ),
                Self::unexecuted_branch,
            ),
            (
                when(
                    self.is_unexecuted && self.frame.nesting < DEEPEST_STATEMENT,
                    20,
                ),
                Self::hazard,
            ),
        ];
        let form = self.choices.weighted(&forms);
        form(self, room).or_else(|| self.observation(room));
    }

    fn depth(&mut self) -> usize {
        self.choices.weighted(&[(4, 1), (5, 2), (2, 3)])
    }

    fn observation(&mut self, _room: usize) -> Option<()> {
        let (ty, depth) = (self.any_type(), self.depth());
        let value = if ty.is_number() && self.sometimes(Feature::RegisterPressure, 6) {
            self.tower(ty)
        } else {
            self.final_expression(ty, depth)
        };
        self.observe(value, ty);
        Some(())
    }

    fn declaration(&mut self, _room: usize) -> Option<()> {
        if self.is_functional() && self.choices.chance(15) {
            let bindings = [self.initialised_variable(1), self.initialised_variable(1)];
            self.emit(Node::new(Kind::Lets, bindings));
        } else if self.dialect.is_c_like() && self.choices.chance(12) {
            // Changing it shows whether the next round of a loop starts from zero again.
            let ty = self.any_type();
            let index = self.declare(ty, Role::Plain, None);
            let update = self.update(index, 1);
            self.emit(update);
        } else {
            let depth = self.depth();
            let binding = self.initialised_variable(depth);
            self.emit(binding);
            if self.choices.chance(20) {
                self.observe_variable(self.variables.len() - 1);
            }
        }
        Some(())
    }

    pub(super) fn initialised_variable(&mut self, depth: usize) -> Node {
        let ty = self.storable_type();
        let value = self.compound(ty, depth);
        self.binding(ty, Role::Plain, Some(value))
    }

    /// A variable that starts at a boundary, most often out of the compiler's sight.
    pub(super) fn boundary_variable(&mut self, _room: usize) -> Option<()> {
        let ty = self.number_type();
        let is_divisor = ty.is_integer() && self.sometimes(Feature::Division, 30);
        let (role, value) = match is_divisor {
            true => (Role::Divisor, self.nonzero_value(ty)),
            false => (Role::Plain, self.any_value(ty)),
        };
        let initial = if self.choices.chance(80) {
            self.hidden(&value)
        } else {
            self.dialect.constant(&value)
        };
        let index = self.declare(ty, role, Some(initial));
        self.variables[index].likely = Some(value);
        self.variables[index].is_unseen = true;
        Some(())
    }

    fn assignment(&mut self, _room: usize) -> Option<()> {
        let (ty, depth) = (self.any_type(), self.depth());
        let index = self.pick_assignable(ty)?;
        if self.choices.chance(50) {
            let update = self.update(index, depth);
            self.emit(update);
            return Some(());
        }
        self.overwrite(index, |this| {
            let assignment = if ty.is_number() && this.choices.chance(50) {
                let op = this.operator(ty);
                let value = this.right_operand(op, &this.read(index), ty, depth - 1);
                this.combine(index, op, value)
            } else {
                let value = this.expression(ty, depth);
                Node::assign(&this.variables[index].name, value)
            };
            this.emit(assignment);
        });
        Some(())
    }

    /// Lets `write` replace the value of a variable, so that both the old and the new are seen.
    pub(super) fn overwrite(&mut self, index: usize, write: impl FnOnce(&mut Self)) {
        if self.variables[index].is_unseen {
            self.observe_variable(index);
        }
        write(self);
        if self.frame.innermost_loop.is_some() {
            self.observe_variable(index);
        } else {
            self.variables[index].is_unseen = true;
        }
    }

    /// Moves several variables round by one, which in a loop is a cycle of parallel moves.
    fn rotation(&mut self, _room: usize) -> Option<()> {
        let ty = self.any_type();
        let mut ring: Vec<_> = (0..self.choices.range(2..=5))
            .filter_map(|_| self.pick_assignable(ty))
            .collect();
        ring.sort_unstable();
        ring.dedup();
        if ring.len() < 2 {
            return None;
        }
        let spare = self.fresh_name("t");
        let declaration = self.dialect.declaration(&spare, ty);
        self.emit(Node::new(Kind::Let(declaration), [self.read(ring[0])]));
        for (place, &index) in ring.iter().enumerate() {
            let source = ring
                .get(place + 1)
                .map_or(Node::variable(&spare), |&next| self.read(next));
            self.variables[index].is_unseen = true;
            self.spend(3);
            self.emit(Node::assign(&self.variables[index].name, source));
        }
        Some(())
    }

    /// More variables than there are registers, live across whatever follows.
    fn crowd(&mut self, room: usize) -> Option<()> {
        let ty = self.number_type();
        let first = self.variables.len();
        for _ in 0..self.choices.range(10..=room.min(22)) {
            let value = self.compound(ty, 1);
            self.declare(ty, Role::Plain, Some(value));
        }
        if self.has(Feature::Loops) && !self.is_functional() && self.choices.chance(60) {
            self.repeat(|this| {
                for index in this.visible_from(first).collect::<Vec<_>>() {
                    if this.variables[index].role == Role::Plain && this.choices.chance(40) {
                        let update = this.update(index, 1);
                        this.emit(update);
                    }
                }
                this.statements(2);
            });
        }
        Some(())
    }

    /// An item whose value nothing uses, though its effects count.
    fn discarded_value(&mut self, _room: usize) -> Option<()> {
        let ty = self.any_type();
        let is_empty = self.dialect.is_c_like() && self.choices.chance(25);
        let item = if is_empty {
            Node::leaf(Kind::Empty)
        } else {
            self.compound(ty, 2)
        };
        self.emit(item);
        Some(())
    }

    /// A division by zero, which must trap even if it is constant or its result is unused.
    pub(super) fn trap(&mut self) {
        let ty = self.integer_type();
        let has_remainder = self.dialect.has_binary(BinaryOp::Remainder);
        let op = if has_remainder && self.choices.chance(40) {
            BinaryOp::Remainder
        } else {
            BinaryOp::Divide
        };
        let zero = if self.choices.chance(65) {
            self.hidden(&ty.of(0))
        } else {
            self.dialect.constant(&ty.of(0))
        };
        let division = self.expression(ty, 1).binary(op, zero);
        match self.choices.below(3) {
            0 => self.observe(division, ty),
            1 => self.emit(division),
            _ => self.observe(division.clone().binary(BinaryOp::Subtract, division), ty),
        }
    }
}
