//! Gives each value of a function a register, keeping frames small enough for deep recursion.
//!
//! A value that outlives its block has a register to itself. The others share a pool, and a
//! constant has no register at all.

use cranelift_entity::SecondaryMap;

use super::code::Register;
use crate::function::dense_map;
use crate::{Block, BlockData, Function, Inst, Terminator, Value};

/// Registers for operands that have none of their own: an instruction has at most three.
const SCRATCH: u32 = 3;

#[derive(Clone, Copy, Default)]
struct Usage {
    home: Option<Block>,
    count: u32,
    outlives_block: bool,
    /// The index in the block being laid out of the last instruction to read the value, plus one.
    last_read: usize,
}

/// The frame holds the parameters, the scratch registers, the slots' addresses, and then the rest.
pub(super) struct Frame {
    registers: SecondaryMap<Value, Option<Register>>,
    usage: SecondaryMap<Value, Usage>,
    pub(super) first_scratch: Register,
    pub(super) first_slot: Register,
    pub(super) size: u32,
}

impl Frame {
    pub(super) fn new(function: &Function) -> Self {
        let first_scratch = function.signature.params.len() as u32;
        let mut frame = Self {
            registers: dense_map(function.values.len(), None),
            usage: usage(function),
            first_scratch,
            first_slot: first_scratch + SCRATCH,
            size: first_scratch + SCRATCH + function.slots.len() as u32,
        };
        for (register, &param) in (0..).zip(&function.blocks[Block::ENTRY].params) {
            frame.registers[param] = Some(register);
        }
        for block in function.blocks.values().skip(1) {
            for &param in &block.params {
                frame.registers[param] = Some(frame.grow());
            }
        }
        let mut pool = Vec::new();
        for block in function.blocks.values() {
            frame.lay_out(function, block, &mut pool);
        }
        frame
    }

    fn grow(&mut self) -> Register {
        self.size += 1;
        self.size - 1
    }

    fn lay_out(&mut self, function: &Function, block: &BlockData, pool: &mut Vec<Register>) {
        for (index, &value) in block.body.iter().enumerate() {
            let inst = function.inst(value);
            inst.for_each_operand(|operand| self.usage[operand].last_read = index + 1);
        }
        let end = block.body.len() + 1;
        block
            .terminator
            .for_each_operand(|operand| self.usage[operand].last_read = end);

        let mut passed = self.direct_args(function, block).into_iter().peekable();
        let mut borrowed: Vec<(usize, Register)> = Vec::new();
        for (index, &value) in block.body.iter().enumerate() {
            borrowed.retain(|&(last_read, register)| {
                last_read > index + 1 || {
                    pool.push(register);
                    false
                }
            });
            let usage = self.usage[value];
            self.registers[value] = Some(match passed.next_if(|&(at, _)| at == index) {
                Some((_, register)) => register,
                None if matches!(function.inst(value), Inst::Const(_)) => continue,
                None if usage.outlives_block || borrowed.len() >= MOST_BORROWED => self.grow(),
                None => {
                    let register = pool.pop().unwrap_or_else(|| self.grow());
                    borrowed.push((usage.last_read, register));
                    register
                }
            });
        }
        pool.extend(borrowed.into_iter().map(|(_, register)| register));

        for &value in &block.body {
            let inst = function.inst(value);
            inst.for_each_operand(|operand| self.usage[operand].last_read = 0);
        }
        block
            .terminator
            .for_each_operand(|operand| self.usage[operand].last_read = 0);
    }

    /// The instructions, by index, that can write straight to the parameter that the block's jump
    /// passes them to, because the block has finished with that parameter's old value.
    fn direct_args(&self, function: &Function, block: &BlockData) -> Vec<(usize, Register)> {
        let Terminator::Jump(edge) = &block.terminator else {
            return Vec::new();
        };
        let params = function.blocks[edge.block].params.iter().copied();
        let mut pairs: Vec<(Value, Value)> = edge.args.iter().copied().zip(params).collect();
        pairs.sort_unstable();
        let direct = block.body.iter().enumerate().filter_map(|(index, &value)| {
            let (_, param) = pairs[pairs.binary_search_by_key(&value, |&(arg, _)| arg).ok()?];
            let fits = !self.usage[value].outlives_block
                && self.usage[param].last_read <= index + 1
                && function.constant(value).is_none();
            fits.then(|| (index, self.register(param)))
        });
        direct.collect()
    }

    /// The register of any value but a constant.
    pub(super) fn register(&self, value: Value) -> Register {
        self.registers[value].expect("only constants lack a register")
    }

    pub(super) fn is_used_once(&self, value: Value) -> bool {
        self.usage[value].count == 1
    }
}

/// Keeps the scan for registers to give back short, in a block with very many live values.
const MOST_BORROWED: usize = 64;

fn usage(function: &Function) -> SecondaryMap<Value, Usage> {
    let mut usage = dense_map(function.values.len(), Usage::default());
    for (block, data) in &function.blocks {
        for &value in &data.body {
            usage[value].home = Some(block);
        }
    }
    for (block, data) in &function.blocks {
        let mut note = |operand: Value| {
            let usage: &mut Usage = &mut usage[operand];
            usage.count += 1;
            usage.outlives_block |= usage.home != Some(block);
        };
        for &value in &data.body {
            function.inst(value).for_each_operand(&mut note);
        }
        data.terminator.for_each_operand(note);
    }
    usage
}
