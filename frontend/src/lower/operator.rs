//! Chooses the IR operation for each operator and conversion, by type.

use tribunal_ir::{self as ir, BinaryOp, Builtin, Condition, Conversion, Value};

use super::{Lowering, value_type};
use crate::typed::{BinaryOperator, Expr, Link, Relation, Type};

impl<'a> Lowering<'_, 'a> {
    /// The value of a chain of type `ty`, and the type that it has so far: a last comparison is
    /// left as a `bool`, which is all that a branch needs.
    pub(super) fn chain(
        &mut self,
        first: &'a Expr<'a>,
        links: &'a [Link<'a>],
        ty: Type,
    ) -> (Value, Type) {
        let mut result = (self.value(first), first.ty);
        for (index, link) in links.iter().enumerate() {
            let operand_type = if index == 0 { first.ty } else { ty };
            let (left, left_type) = result;
            let left = self.convert(left, left_type, operand_type);
            let right = self.value(&link.operand);
            result = match link.operator {
                BinaryOperator::Compare(relation) => (
                    self.comparison(relation, operand_type, left, right),
                    Type::Bool,
                ),
                operator => (self.arithmetic(operator, ty, left, right), ty),
            };
        }
        result
    }

    fn arithmetic(
        &mut self,
        operator: BinaryOperator,
        ty: Type,
        left: Value,
        right: Value,
    ) -> Value {
        use BinaryOperator::*;
        let op = match (operator, Class::of(ty)) {
            (Add, _) if ty == Type::String => return self.runtime(Builtin::Concat, &[left, right]),
            (Remainder, Class::Float) => {
                // A remainder is exact, so nothing is lost by taking an `f32`'s in `f64`.
                let operands = [left, right].map(|operand| self.convert(operand, ty, Type::F64));
                let remainder = self.runtime(Builtin::Fmod, &operands);
                return self.convert(remainder, Type::F64, ty);
            }
            (Add, Class::Float) => BinaryOp::FAdd,
            (Subtract, Class::Float) => BinaryOp::FSub,
            (Multiply, Class::Float) => BinaryOp::FMul,
            (Divide, Class::Float) => BinaryOp::FDiv,
            (Divide, Class::Signed) => BinaryOp::SDiv,
            (Divide, Class::Unsigned) => BinaryOp::UDiv,
            (Remainder, Class::Signed) => BinaryOp::SRem,
            (Remainder, Class::Unsigned) => BinaryOp::URem,
            (ShiftRight, Class::Signed) => BinaryOp::SShr,
            (ShiftRight, _) => BinaryOp::UShr,
            (ShiftLeft, _) => BinaryOp::Shl,
            (Add, _) => BinaryOp::Add,
            (Subtract, _) => BinaryOp::Sub,
            (Multiply, _) => BinaryOp::Mul,
            (And, _) => BinaryOp::And,
            (Or, _) => BinaryOp::Or,
            (Xor, _) => BinaryOp::Xor,
            (Compare(_), _) => unreachable!("a comparison is not arithmetic"),
        };
        self.builder.binary(op, left, right)
    }

    fn comparison(&mut self, relation: Relation, ty: Type, left: Value, right: Value) -> Value {
        use Condition::*;
        if ty == Type::String {
            let order = self.runtime(Builtin::Compare, &[left, right]);
            let zero = self.builder.constant(ir::Type::I64, 0);
            return self.comparison(relation, Type::I64, order, zero);
        }
        let (signed, unsigned, float) = match relation {
            Relation::Equal => (Eq, Eq, FEq),
            Relation::NotEqual => (Ne, Ne, FNe),
            Relation::Less => (SLt, ULt, FLt),
            Relation::LessOrEqual => (SLe, ULe, FLe),
            Relation::Greater => (SGt, UGt, FGt),
            Relation::GreaterOrEqual => (SGe, UGe, FGe),
        };
        let condition = match Class::of(ty) {
            Class::Signed => signed,
            Class::Unsigned => unsigned,
            Class::Float => float,
        };
        self.builder.compare(condition, left, right)
    }

    #[inline]
    pub(super) fn convert(&mut self, value: Value, from: Type, to: Type) -> Value {
        match from == to {
            true => value,
            false => self.change_type(value, from, to),
        }
    }

    fn change_type(&mut self, value: Value, from: Type, to: Type) -> Value {
        let (source, target) = (value_type(from), value_type(to));
        if source == target {
            return value;
        }
        let is_wider = target.bits() > source.bits();
        let conversion = match (Class::of(from), Class::of(to)) {
            (Class::Float, _) if to == Type::Word => Conversion::Bitcast,
            (_, Class::Float) if from == Type::Word => Conversion::Bitcast,
            (Class::Float, Class::Float) if is_wider => Conversion::Promote,
            (Class::Float, Class::Float) => Conversion::Demote,
            (Class::Float, Class::Signed) => Conversion::ToSigned,
            (Class::Float, Class::Unsigned) => Conversion::ToUnsigned,
            (Class::Signed, Class::Float) => Conversion::FromSigned,
            (Class::Unsigned, Class::Float) => Conversion::FromUnsigned,
            (Class::Signed, _) if is_wider => Conversion::SExt,
            (Class::Unsigned, _) if is_wider => Conversion::ZExt,
            _ => Conversion::Trunc,
        };
        self.builder.convert(conversion, target, value)
    }
}

/// How a type's bits are read.
#[derive(Clone, Copy)]
enum Class {
    Signed,
    Unsigned,
    Float,
}

impl Class {
    fn of(ty: Type) -> Self {
        match ty {
            Type::I32 | Type::I64 => Self::Signed,
            Type::F32 | Type::F64 => Self::Float,
            _ => Self::Unsigned,
        }
    }
}
