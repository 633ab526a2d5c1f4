//! Code that never runs, and so may do anything: divide by zero, read out of bounds, or never end.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Opcode};
use cranelift_codegen::isa::CallConv;

use super::Body;
use crate::programs::features::Feature;
use crate::programs::trees::boundary_bits;

impl Body<'_, '_> {
    /// A block behind a condition that holds for no arguments.
    pub(super) fn unexecuted_branch(&mut self) {
        let (value, two) = (self.operand(I32), self.code.constant(I32, 2));
        let mut cursor = self.code.cursor();
        let never = match self.choices.below(4) {
            0 => cursor.ins().iconst(I32, 0),
            // No square has this bit, which no optimiser knows.
            1 | 2 if self.context.features.contains(Feature::Multiplication) => {
                let square = cursor.ins().imul(value, value);
                cursor.ins().band(square, two)
            }
            _ => {
                let bit = cursor.ins().band(value, two);
                cursor.ins().icmp(IntCC::UnsignedGreaterThan, bit, two)
            }
        };
        let types = self.some_types(2);
        let skipped = self.block_args(&types);
        let ((arm, _), (join, joined)) = (self.code.new_block(&[]), self.code.new_block(&types));
        self.code
            .cursor()
            .ins()
            .brif(never, arm, &[], join, &skipped);
        self.code.switch_to(arm);
        let args = self.nested(&[], &types, Self::hazard);
        self.code.cursor().ins().jump(join, &args);
        self.code.switch_to(join);
        self.scope.add(&joined);
    }

    /// A statement that must not run.
    fn hazard(&mut self) {
        let features = self.context.features;
        let hazards = [
            (1, Self::statement as fn(&mut Self)),
            (features.weight(Feature::Division, 4), Self::divide_by_zero),
            (
                features.weight(Feature::Memory, 4),
                Self::load_out_of_bounds,
            ),
            (features.weight(Feature::Loops, 6), Self::endless_loop),
            (6 * self.context.endless.len() as u32, |this| {
                this.call_one_of(&this.context.endless)
            }),
        ];
        self.choices.weighted(&hazards)(self);
    }

    fn divide_by_zero(&mut self) {
        let ty = self.choices.pick(&[I32, I64]);
        let opcode = self
            .choices
            .pick(&[Opcode::Sdiv, Opcode::Udiv, Opcode::Srem, Opcode::Urem]);
        let (dividend, zero) = (self.operand(ty), self.code.constant(ty, 0));
        let mut cursor = self.code.cursor();
        let (inst, dfg) = cursor.ins().Binary(opcode, ty, dividend, zero);
        self.scope.add(dfg.inst_results(inst));
    }

    /// The load promises nothing, so it has to stay where it is.
    fn load_out_of_bounds(&mut self) {
        let bits = boundary_bits(self.choices, I64, &[]);
        let address = match self.region.filter(|_| self.choices.chance(70)) {
            Some(region) => region,
            None => self.code.constant(I64, bits),
        };
        let (ty, offset) = (
            self.choices.pick(&self.context.types),
            self.choices.boundary_integer(32),
        );
        let loaded = self
            .code
            .load(ty, MemFlagsData::new(), address, offset as i32);
        self.scope.add(&[loaded]);
    }

    /// A branch into a cycle with no way out.
    fn endless_loop(&mut self) {
        let count = self.choices.pick(&[0, 1, 3]);
        let (types, condition) = (self.some_types(count), self.operand(I32));
        let start = self.block_args(&types);
        let ((top, params), (onward, _)) = (self.code.new_block(&types), self.code.new_block(&[]));
        self.code
            .cursor()
            .ins()
            .brif(condition, top, &start, onward, &[]);
        self.code.switch_to(top);
        let body = self
            .choices
            .pick(&[Self::statement as fn(&mut Self), |_| {}]);
        let again = self.nested(&params, &types, body);
        self.code.cursor().ins().jump(top, &again);
        self.code.switch_to(onward);
    }

    /// Makes a function that has no run line, and that may call itself with no base case.
    pub(super) fn into_endless_function(mut self) -> Function {
        let first = self.code.param(I64);
        self.scope.add(&[first]);
        self.hazard();
        let mut result = self.operand(I64);
        // The signature is complete, so each argument has to be a value that is already there.
        let signature = &mut self.code.function.signature;
        if signature.call_conv == CallConv::PreserveAll {
            signature.call_conv = CallConv::Tail;
        }
        signature.returns = vec![AbiParam::new(I64)];
        let may_tail_call = signature.call_conv == CallConv::Tail && self.has(Feature::TailCalls);
        let itself = self.code.function.clone();
        let entry = itself.layout.entry_block().expect("it has been made");
        let mut args = itself.dfg.block_params(entry).to_vec();
        for _ in 0..self.choices.below(3) * usize::from(self.has(Feature::Recursion)) {
            args[0] = self.code.cursor().ins().iadd(first, result);
            if may_tail_call && self.choices.chance(50) {
                self.code.call(Opcode::ReturnCall, &itself, true, &args);
                return self.code.function;
            }
            result = self.code.call(Opcode::Call, &itself, true, &args)[0];
        }
        self.code.finish(&[result])
    }
}
