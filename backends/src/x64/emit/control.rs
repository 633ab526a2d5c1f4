//! Terminators, and the edges that leave them.

use iced_x86::Code;
use tribunal_ir::{Block, Condition, Edge, Inst, Switch, Terminator, Trap, Type, Value};

use super::parallel_move::{Move, Moves};
use super::{Emitter, label};
use crate::runtime::Routine;
use crate::x64::abi::result_register;
use crate::x64::assembler::Label;
use crate::x64::opcodes::Cc;
use crate::x64::operand::{Operand, RDI, Target};

/// The most instructions, folded ones included, in a loop header that is worth copying.
const SMALL_HEADER: usize = 12;

impl Emitter<'_> {
    pub(super) fn terminator(&mut self, block: Block, next: Option<Block>) {
        match &self.function.blocks[block].terminator {
            // A copy of a loop's test at its bottom saves a jump in each turn.
            Terminator::Jump(edge) if self.is_small_header(edge.block, block) => {
                self.move_along(edge);
                self.block(edge.block, next);
            }
            Terminator::Jump(edge) => {
                self.move_along(edge);
                self.take(edge, &mut [], next);
            }
            Terminator::Branch(condition, edges) => self.branch(block, *condition, edges, next),
            Terminator::Switch(switch) => self.switch(switch),
            Terminator::Return(value) => {
                if let Some(value) = *value {
                    let (ty, from) = (self.function.ty(value), self.operand(value));
                    self.mov(ty, result_register(ty), from);
                }
                self.epilogue();
                self.ret();
            }
            Terminator::TailCall(call) => self.tail_call(call),
            Terminator::Trap(trap) => self.trap(*trap),
        }
    }

    fn is_small_header(&self, target: Block, source: Block) -> bool {
        let header = &self.function.blocks[target];
        self.plan.layout.index(target) < self.plan.layout.index(source)
            && matches!(header.terminator, Terminator::Branch(..))
            && header.body.len() <= SMALL_HEADER
            && !header
                .body
                .iter()
                .any(|&value| matches!(self.function.inst(value), Inst::Call(_)))
    }

    fn add_moves(&mut self, edge: &Edge, moves: &mut Moves) {
        let locations = &self.plan.allocation.locations;
        for (&param, &arg) in self.function.blocks[edge.block]
            .params
            .iter()
            .zip(&edge.args)
        {
            if locations[param] != locations[arg]
                && let Some(to) = self.location(param)
            {
                let (ty, from) = (self.function.ty(param), self.operand(arg));
                moves.push(Move { ty, to, from });
            }
        }
    }

    /// Gives the parameters of an edge's block their arguments.
    fn move_along(&mut self, edge: &Edge) {
        let moves = &mut Moves::new();
        self.add_moves(edge, moves);
        self.parallel_move(moves);
    }

    fn take(&mut self, edge: &Edge, moves: &mut [Move], next: Option<Block>) {
        self.parallel_move(moves);
        if next != Some(edge.block) {
            self.assembler.jump(None, label(edge.block));
        }
    }

    fn branch(
        &mut self,
        block: Block,
        condition: Value,
        [then, otherwise]: &[Edge; 2],
        next: Option<Block>,
    ) {
        let mut flags = self.test(condition);
        // The conditional jump takes the far edge, and the code after it the near one.
        let (mut far, mut near) = (then, otherwise);
        let (mut far_moves, mut near_moves) = (&mut Moves::new(), &mut Moves::new());
        self.add_moves(far, far_moves);
        self.add_moves(near, near_moves);
        if next != Some(far.block) && self.can_go_first(block, far_moves) {
            self.move_in_turn(far_moves);
        } else if next != Some(near.block) && self.can_go_first(block, near_moves) {
            self.move_in_turn(near_moves);
        }
        let exchanges = match (far_moves.is_empty(), near_moves.is_empty()) {
            (true, true) => next == Some(far.block),
            (false, false) => next == Some(near.block),
            (_, near_is_bare) => near_is_bare,
        };
        if exchanges {
            (flags, far, near, far_moves, near_moves) =
                (flags.opposite(), near, far, near_moves, far_moves);
        }
        if far_moves.is_empty() {
            self.jump_if(flags, label(far.block));
            self.take(near, near_moves, next);
        } else {
            let detour = self.assembler.new_label();
            self.jump_if(flags, detour);
            self.take(near, near_moves, None);
            self.assembler.bind(detour);
            self.take(far, far_moves, next);
        }
    }

    /// Whether an edge's moves do no harm to the other edge, and cost less than a jump around them.
    fn can_go_first(&self, block: Block, moves: &Moves) -> bool {
        let live_out = || self.plan.allocation.live_out[self.plan.layout.index(block)];
        let is_free = |it: &Move| matches!(it.to, Operand::Reg(to) if !live_out().contains(to));
        (1..=2).contains(&moves.len()) && moves.iter().all(is_free)
    }

    /// Unlike a parallel move, this leaves the flags alone.
    fn move_in_turn(&mut self, moves: &mut Moves) {
        for Move { ty, to, from } in moves.drain(..) {
            self.mov(ty, to, from);
        }
    }

    fn switch(&mut self, switch: &Switch) {
        let detours: Vec<Option<Label>> = (switch.edges.iter())
            .map(|edge| (!edge.args.is_empty()).then(|| self.assembler.new_label()))
            .collect();
        let mut labels = (switch.edges.iter().zip(&detours))
            .map(|(edge, detour)| detour.unwrap_or(label(edge.block)));
        let default = labels.next_back().expect("a switch has a default");
        let mut cases: Vec<(i64, Label)> = switch.keys.iter().copied().zip(labels).collect();
        cases.sort_unstable_by_key(|&(key, _)| key);
        self.search(switch.value, &cases, default);

        for (edge, detour) in switch.edges.iter().zip(detours) {
            if let Some(detour) = detour {
                self.assembler.bind(detour);
                self.move_along(edge);
                self.take(edge, &mut [], None);
            }
        }
    }

    /// A binary search for `value` among the keys.
    fn search(&mut self, value: Value, cases: &[(i64, Label)], default: Label) {
        let (below, [(key, found), above @ ..]) =
            cases.split_at(if cases.len() > 3 { cases.len() / 2 } else { 0 })
        else {
            return self.assembler.jump(None, default);
        };
        let (ty, operand) = (self.function.ty(value), self.operand(value));
        let greater = self.compare_operands(Condition::SGt, ty, operand, Operand::Imm(*key));
        self.assembler.jump(Cc::Equal, *found);
        if !below.is_empty() {
            let upper_half = self.assembler.new_label();
            self.jump_if(greater, upper_half);
            self.search(value, below, default);
            self.assembler.bind(upper_half);
        }
        self.search(value, above, default);
    }

    fn trap(&mut self, trap: Trap) {
        if let Trap::Other(_) = trap {
            self.mov(Type::I32, RDI, Operand::Imm(trap.code().get().into()));
        }
        // The routine aligns the stack. A frame opened this late would mislead a debugger.
        self.assembler
            .branch_to(Code::Call_rel32_64, Target::Routine(Routine::Trap(trap)));
        self.assembler.emit(Code::Ud2, []);
    }

    pub(super) fn cold_code(&mut self) {
        if let Some(label) = self.division_trap {
            self.assembler.bind(label);
            self.trap(Trap::DivisionByZero);
        }
    }
}
