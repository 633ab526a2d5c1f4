//! SSA that is legal and not minimal, as a frontend leaves it and an optimiser would not.

use tribunal_ir::{Edge, Switch, Terminator, Trap, Value};

use super::Generator;
use crate::programs::features::Feature;

impl Generator<'_, '_> {
    pub(super) fn redundant_flow(&mut self) {
        let statements = [
            (3, Self::arguments_to_single_predecessors as fn(&mut Self)),
            (2, Self::one_destination),
            (2, Self::guard),
        ];
        self.choices.weighted(&statements)(self);
        self.spend(6);
    }

    fn some_operands(&mut self) -> Vec<Value> {
        let count = self.choices.pick(&[1, 1, 2, 3, 9]);
        let types: Vec<_> = (0..count).map(|_| self.subject_type()).collect();
        types.into_iter().map(|ty| self.operand(ty)).collect()
    }

    /// Starts the block that `edge` leads to, with parameters of which some go unused.
    fn start_block_of(&mut self, edge: &Edge) {
        self.code().switch_to(edge.block);
        for &arg in &edge.args {
            let ty = self.ty(arg);
            let param = self.code().add_param(edge.block, ty);
            if !self.choices.chance(30) {
                self.keep(param);
            }
        }
    }

    fn new_edge(&mut self) -> Edge {
        let args = self.some_operands();
        Edge::new(self.code().new_block(), &args)
    }

    /// A condition that is now and then a constant, which leaves a block dead.
    fn any_condition(&mut self) -> Value {
        match self.choices.chance(20) {
            true => {
                let (ty, bits) = (self.integer_type(), self.choices.pick(&[0, 1, 2, -128]));
                self.constant(ty, bits)
            }
            false => self.condition(),
        }
    }

    fn arguments_to_single_predecessors(&mut self) {
        let edges = [self.new_edge(), self.new_edge()];
        let (condition, join) = (self.any_condition(), self.code().new_block());
        self.code()
            .terminate(Terminator::Branch(condition, edges.clone()));
        for edge in &edges {
            self.scoped(|this| {
                this.start_block_of(edge);
                if this.choices.chance(40) {
                    this.block();
                }
            });
            self.code().jump(join);
        }
        self.code().switch_to(join);
    }

    /// A jump, a branch or a switch, every edge of which is the same.
    fn one_destination(&mut self) {
        let edge = self.new_edge();
        let value = self.any_condition();
        let terminator = match self.choices.below(4) {
            0 => Terminator::Jump(edge.clone()),
            1 if self.has(Feature::Switch) => {
                let (keys, edges) = (vec![0, 1, 2], vec![edge.clone(); 4]);
                Terminator::Switch(Box::new(Switch { value, keys, edges }))
            }
            _ => Terminator::Branch(value, [edge.clone(), edge.clone()]),
        };
        self.code().terminate(terminator);
        self.start_block_of(&edge);
    }

    /// A branch that goes straight to a trap, on either edge, and is never taken.
    fn guard(&mut self) {
        let traps_on_zero = self.choices.chance(50);
        let ty = self.integer_type();
        let safe = if traps_on_zero {
            self.choices.pick(&[1, -1, ty.signed_min()])
        } else {
            0
        };
        let mut condition = match self.choices.chance(15) {
            true => self.constant(ty, safe),
            false => self.hidden(ty, safe),
        };
        if self.allows(Feature::Comparisons) && self.choices.chance(50) {
            condition = self.compare_with_constant(tribunal_ir::Condition::Ne, condition, 0);
            condition = self.coerce(condition, ty);
        }
        let mut edges = [self.new_edge(), self.new_edge()];
        if self.choices.chance(60) {
            edges[0].args.clear();
        }
        let [trapping, onward] = edges.clone();
        if traps_on_zero {
            edges.reverse();
        }
        self.code().terminate(Terminator::Branch(condition, edges));
        self.code().switch_to(trapping.block);
        for &arg in &trapping.args {
            let ty = self.ty(arg);
            self.code().add_param(trapping.block, ty);
        }
        let trap = self.choices.pick(Trap::ALL);
        self.code().terminate(Terminator::Trap(trap));
        self.start_block_of(&onward);
    }
}
