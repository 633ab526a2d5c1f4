//! Loops, each with a counter that nothing else assigns.

use super::scope::{Loop, Role};
use super::{Generator, when};
use crate::programs::features::Feature;
use crate::programs::source::tree::{BinaryOp, Fixity, Kind, Node};

/// The steps that a round of a loop is expected to take.
const STEPS_PER_ROUND: usize = 50;

/// Where a loop tests its counter and where it advances it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    AdvanceLast,
    AdvanceFirst,
    AdvanceInCondition,
    For,
    /// The loop has no condition: its body begins by testing for the `break`.
    Endless,
}

/// The parts of a loop that runs a known number of rounds at most.
struct Count {
    declaration: Node,
    advance: Node,
    /// The condition to go on is `counter relation end`.
    relation: BinaryOp,
    end: Node,
}

impl Generator<'_, '_> {
    pub(super) fn counted_loop(&mut self, room: usize) -> Option<()> {
        let lines = self.choices.range(2..=room.min(16));
        self.can_afford(2 * STEPS_PER_ROUND)
            .then(|| self.repeat(|this| this.statements(lines)))
    }

    /// Emits a loop around whatever `write` emits.
    pub(super) fn repeat(&mut self, write: impl FnOnce(&mut Self)) {
        let mut rounds =
            self.choices
                .weighted(&[(6, 3), (5, 5), (3, 2), (3, 9), (2, 17), (1, 1), (1, 0)]);
        while rounds > 2 && !self.can_afford(rounds * STEPS_PER_ROUND) {
            rounds /= 2;
        }
        let layout = self.choices.weighted(&[
            (5, Layout::AdvanceLast),
            (3, Layout::AdvanceFirst),
            (
                when(
                    self.dialect.is_c_like(),
                    self.features.weight(Feature::NestedEffects, 2),
                ),
                Layout::AdvanceInCondition,
            ),
            (when(self.dialect.has(&Kind::For), 10), Layout::For),
            (
                when(
                    self.may_use(Feature::Branches),
                    self.weight(Kind::Break, Feature::EarlyExits, 3),
                ),
                Layout::Endless,
            ),
        ]);
        let outer = (self.frame.repetitions, self.frame.innermost_loop);
        self.frame.repetitions *= rounds.max(1);
        if layout == Layout::For {
            self.scoped(|this| this.laid_out_loop(layout, rounds, write));
        } else {
            self.laid_out_loop(layout, rounds, write);
        }
        (self.frame.repetitions, self.frame.innermost_loop) = outer;
    }

    fn laid_out_loop(&mut self, layout: Layout, rounds: usize, write: impl FnOnce(&mut Self)) {
        let Count {
            declaration,
            advance,
            relation,
            end,
        } = self.count(layout, rounds);
        let counter = self.read(self.variables.len() - 1);
        let tested = if layout == Layout::AdvanceInCondition {
            advance.clone()
        } else {
            counter
        };
        let mut condition = tested.binary(relation, end);
        if self.has_operator(BinaryOp::And) && self.choices.chance(20) {
            let extra = self.condition(1).binary(BinaryOp::Or, self.condition(0));
            condition = condition.binary(BinaryOp::And, extra);
        }
        self.spend(8);
        let may_continue = layout != Layout::AdvanceLast;
        self.frame.innermost_loop = Some(Loop {
            first_variable: self.variables.len(),
            may_continue,
        });
        let mut body = self.statement_block(write);
        let [empty, exit] = [Kind::Empty, Kind::Break].map(Node::leaf);
        match layout {
            Layout::For => {
                let body = self.body(body);
                return self.emit(Node::new(
                    Kind::For,
                    [declaration, condition, advance, body],
                ));
            }
            Layout::Endless => {
                body.children
                    .insert(0, Node::new(Kind::If, [condition, advance, exit]));
                self.emit(declaration);
                return self.emit(Node::new(
                    Kind::For,
                    [empty.clone(), empty.clone(), empty, body],
                ));
            }
            Layout::AdvanceLast => body.children.push(advance),
            Layout::AdvanceFirst => body.children.insert(0, advance),
            Layout::AdvanceInCondition => {}
        }
        self.lines += 1;
        self.emit(declaration);
        let body = self.body(body);
        self.emit(Node::new(Kind::While, [condition, body]));
    }

    /// Brings a counter into scope. It runs up or down, from zero or across a boundary.
    fn count(&mut self, layout: Layout, rounds: usize) -> Count {
        let ty = self.integer_type();
        let stride = self.choices.pick(&[1, 1, 1, -1, -1, 2, -3]);
        let distance = stride * (rounds + usize::from(layout == Layout::AdvanceInCondition)) as i64;
        let middle = self
            .choices
            .chance(40)
            .then(|| self.any_value(ty).integer())
            .flatten();
        let start = middle.map_or((-distance).max(0), |middle| {
            middle.wrapping_sub(distance / 2)
        });
        let (first, last) = (ty.of(start), ty.of(start.wrapping_add(distance)));
        let strict = if stride > 0 {
            BinaryOp::Less
        } else {
            BinaryOp::Greater
        };
        // A counter that wraps on its way is stopped only by equality.
        let wraps = distance != 0 && first.compare(strict, &last) != Some(true);
        let relation = if wraps || self.choices.chance(20) {
            BinaryOp::NotEqual
        } else {
            strict
        };
        let [initial, end] = [first, last].map(|value| match self.choices.chance(40) {
            true => self.hidden(&value),
            false => self.dialect.constant(&value),
        });
        let declaration = self.binding(ty, Role::Counter, Some(initial));
        let index = self.variables.len() - 1;
        self.variables[index].likely = Some(ty.of(start.wrapping_add(distance / 2)));
        let stride = match self.is_reckless() {
            true => self.choices.pick(&[0, -stride, 2 * stride]),
            false => stride,
        };
        let op = if stride > 0 {
            BinaryOp::Add
        } else {
            BinaryOp::Subtract
        };
        let is_postfix = layout != Layout::AdvanceInCondition && self.choices.chance(60);
        let step = Kind::Step(
            op,
            if is_postfix {
                Fixity::Postfix
            } else {
                Fixity::Prefix
            },
        );
        let advance = if stride.abs() == 1 && self.dialect.has(&step) {
            Node::new(step, [self.read(index)])
        } else {
            self.combine(index, op, self.dialect.constant(&ty.of(stride.abs())))
        };
        Count {
            declaration,
            advance,
            relation,
            end,
        }
    }
}
