//! Applies a rule to every instruction or terminator of a function.

use std::mem;

use tribunal_ir::{
    BinaryOp, Block, Condition, Conversion, Function, Inst, Terminator, Type, UnaryOp, Value,
};

/// Gives what is to replace an instruction, or `None` to leave it be.
pub(super) type InstRule = fn(&mut Rewriter, Inst) -> Option<Inst>;

/// Changes a terminator in place. The result is there for `?`.
pub(super) type TerminatorRule = fn(&Function, &mut Terminator) -> Option<()>;

/// Adds instructions ahead of the one being rewritten.
pub(super) struct Rewriter<'a> {
    pub(super) function: &'a mut Function,
    block: Block,
    value: Value,
}

impl Rewriter<'_> {
    /// The type of the instruction being rewritten.
    pub(super) fn ty(&self) -> Type {
        self.function.ty(self.value)
    }

    pub(super) fn is_constant(&self, value: Value, bits: i64) -> bool {
        self.function.constant(value) == Some(bits)
    }

    pub(super) fn constant(&mut self, ty: Type, bits: i64) -> Value {
        self.add(Inst::Const(ty.wrap(bits)), ty)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: Value) -> Value {
        self.add(Inst::Unary(op, operand), self.function.ty(operand))
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        self.add(Inst::Binary(op, left, right), self.function.ty(left))
    }

    pub(super) fn compare(&mut self, condition: Condition, left: Value, right: Value) -> Value {
        self.add(Inst::Compare(condition, left, right), Type::I8)
    }

    pub(super) fn convert(&mut self, conversion: Conversion, to: Type, operand: Value) -> Value {
        self.add(Inst::Convert(conversion, operand), to)
    }

    pub(super) fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        self.add(
            Inst::Select(condition, then, otherwise),
            self.function.ty(then),
        )
    }

    /// `inst`, but giving `wrong` when `operand` is `trigger`.
    pub(super) fn wrong_on(
        &mut self,
        inst: Inst,
        operand: Value,
        trigger: i64,
        wrong: i64,
    ) -> Inst {
        let trigger = self.constant(self.function.ty(operand), trigger);
        let is_hit = self.compare(Condition::Eq, operand, trigger);
        let (wrong, right) = (self.constant(self.ty(), wrong), self.add(inst, self.ty()));
        Inst::Select(is_hit, wrong, right)
    }

    pub(super) fn add(&mut self, inst: Inst, ty: Type) -> Value {
        self.function.append(self.block, inst, Some(ty))
    }
}

pub(super) fn rewrite_instructions(function: &mut Function, rule: InstRule) {
    for block in function.blocks.keys() {
        for value in mem::take(&mut function.blocks[block].body) {
            let inst = function.inst(value).clone();
            let mut rewriter = Rewriter {
                function,
                block,
                value,
            };
            if let Some(wrong) = rule(&mut rewriter, inst) {
                function.values[value].inst = wrong;
            }
            function.blocks[block].body.push(value);
        }
    }
}

pub(super) fn rewrite_terminators(function: &mut Function, rule: TerminatorRule) {
    for block in function.blocks.keys() {
        let mut terminator = function.blocks[block].terminator.clone();
        rule(function, &mut terminator);
        function.blocks[block].terminator = terminator;
    }
}
