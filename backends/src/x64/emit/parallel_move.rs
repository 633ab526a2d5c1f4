//! Moves that take effect all at once: the arguments of an edge or of a call.

use smallvec::SmallVec;
use tribunal_ir::Type;

use super::Emitter;
use crate::x64::opcodes;
use crate::x64::operand::{Base, Operand, RAX};

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub(super) ty: Type,
    pub(super) to: Operand,
    pub(super) from: Operand,
}

/// No two have the same destination, and none moves a place to itself.
pub(super) type Moves = SmallVec<[Move; 8]>;

/// Identifies a register or a word of the stack.
fn place(operand: Operand) -> Option<(Option<u8>, i32)> {
    match operand {
        Operand::Reg(register) => Some((None, register.0.into())),
        Operand::Mem(address) => match address.base {
            Base::Reg(base) => Some((Some(base.0), address.displacement)),
            Base::Linked(_) => None,
        },
        Operand::Imm(_) => None,
    }
}

#[derive(Clone, Copy, Default)]
struct Node {
    /// The move that overwrites this one's source.
    blocks: Option<usize>,
    /// How many moves have yet to read this one's destination.
    readers: u32,
    is_done: bool,
}

impl Emitter<'_> {
    /// Orders the moves so that each place is read before it is written. Flags are not kept.
    #[inline]
    pub(super) fn parallel_move(&mut self, moves: &mut [Move]) {
        match *moves {
            [] => {}
            [only] => self.single_move(only),
            _ => self.several_moves(moves),
        }
    }

    fn several_moves(&mut self, moves: &mut [Move]) {
        moves.sort_unstable_by_key(|step| place(step.to));
        let mut nodes: SmallVec<[Node; 8]> = SmallVec::from_elem(Node::default(), moves.len());
        for (index, step) in moves.iter().enumerate() {
            if let Ok(writer) = moves.binary_search_by_key(&place(step.from), |step| place(step.to))
            {
                nodes[index].blocks = Some(writer);
                nodes[writer].readers += 1;
            }
        }
        for start in 0..moves.len() {
            self.move_while_free(moves, &mut nodes, start);
        }
        // Only cycles are left. Each is opened by setting one of its sources aside.
        for index in 0..moves.len() {
            if let Some(writer) = nodes[index].blocks.filter(|_| !nodes[index].is_done) {
                self.mov(moves[index].ty, RAX, moves[index].from);
                moves[index].from = RAX.into();
                nodes[index].blocks = None;
                nodes[writer].readers -= 1;
                self.move_while_free(moves, &mut nodes, writer);
            }
        }
    }

    /// Makes the move at `start` if nothing needs its destination, and then any that this frees.
    fn move_while_free(&mut self, moves: &[Move], nodes: &mut [Node], start: usize) {
        let mut next = Some(start);
        while let Some(index) =
            next.filter(|&index| !nodes[index].is_done && nodes[index].readers == 0)
        {
            self.single_move(moves[index]);
            nodes[index].is_done = true;
            next = nodes[index].blocks;
            if let Some(writer) = next {
                nodes[writer].readers -= 1;
            }
        }
    }

    fn single_move(&mut self, Move { ty, to, from }: Move) {
        match (to, from) {
            (Operand::Reg(_), Operand::Imm(0)) if ty.is_int() => {
                self.alu(&opcodes::XOR, Type::I32, to, to)
            }
            _ => self.mov(ty, to, from),
        }
    }
}
