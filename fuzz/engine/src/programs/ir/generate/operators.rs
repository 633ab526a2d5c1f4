//! The IR's operators, each of which is the equal of a scalar operation of Cranelift's.

use std::sync::LazyLock;

use cranelift_codegen::ir::Opcode::{Fcmp, Icmp, Select};
use cranelift_codegen::ir::{self as clif, types};
use rustc_hash::FxHashMap;
use tribunal_ir::{BinaryOp, Condition, Conversion, Type, UnaryOp, Value};

use super::Generator;
use crate::programs::features::{Feature, Features};
use crate::programs::trees::{self, CATALOGUE, Immediate, Operation, OperationSet};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Unary(UnaryOp),
    Binary(BinaryOp),
    Compare(Condition),
    Convert(Conversion),
    Select,
}

static EQUALS: LazyLock<FxHashMap<trees::Operator, Operator>> = LazyLock::new(|| {
    let named = (UnaryOp::ALL
        .iter()
        .map(|&it| (it.name(), Operator::Unary(it))))
    .chain(
        BinaryOp::ALL
            .iter()
            .map(|&it| (it.name(), Operator::Binary(it))),
    )
    .chain(
        Condition::ALL
            .iter()
            .map(|&it| (it.name(), Operator::Compare(it))),
    )
    .chain(
        Conversion::ALL
            .iter()
            .map(|&it| (it.name(), Operator::Convert(it))),
    )
    .chain([("select", Operator::Select)]);
    named
        .map(|(name, own)| (CATALOGUE.operators(name)[0], own))
        .collect()
});

impl Operator {
    /// The equal of an operation, if the IR has one.
    pub(super) fn of(operation: &Operation, immediate: Immediate) -> Option<Self> {
        let opcode = operation.opcode;
        let immediate =
            matches!(immediate, Immediate::Int(_) | Immediate::Float(_)).then_some(immediate);
        let operator = *EQUALS.get(&trees::Operator { opcode, immediate })?;
        let types: Vec<_> = operation.types().map(own_type).collect::<Option<_>>()?;
        let is_well_typed = match operator {
            Self::Unary(op) => op.is_float() == types[0].is_float(),
            Self::Binary(op) => op.is_float() == types[0].is_float(),
            Self::Convert(conversion) => conversion.accepts(types[0], types[1]),
            Self::Compare(_) | Self::Select => true,
        };
        is_well_typed.then_some(operator)
    }

    fn is_within(self, features: Features) -> bool {
        self.needs().iter().all(|&it| features.contains(it))
    }

    /// The features that a program must have to use this operator.
    fn needs(self) -> &'static [Feature] {
        use BinaryOp::*;
        use Condition::{UGe, UGt, ULe, ULt};
        use Conversion::{FromUnsigned, SExt, ToUnsigned, Trunc, ZExt};
        use Feature::{
            BitCounts, Bitwise, Comparisons, Conversions, Division, Floats, Multiplication, Select,
            Shifts, Unsigned,
        };
        match self {
            Self::Unary(op) if op.is_float() => &[Floats],
            Self::Unary(UnaryOp::Neg | UnaryOp::Abs) => &[],
            Self::Unary(UnaryOp::Not | UnaryOp::Bswap) => &[Bitwise],
            Self::Unary(_) => &[BitCounts],
            Self::Binary(Add | Sub | SMin | SMax) => &[],
            Self::Binary(UMin | UMax) => &[Unsigned],
            Self::Binary(Mul | SMulHi) => &[Multiplication],
            Self::Binary(UMulHi) => &[Multiplication, Unsigned],
            Self::Binary(SDiv | SRem) => &[Division],
            Self::Binary(UDiv | URem) => &[Division, Unsigned],
            Self::Binary(And | Or | Xor) => &[Bitwise],
            Self::Binary(Shl | SShr | UShr | Rotl | Rotr) => &[Shifts],
            Self::Binary(_) => &[Floats],
            Self::Compare(condition) if condition.is_float() => &[Comparisons, Floats],
            Self::Compare(ULt | ULe | UGt | UGe) => &[Comparisons, Unsigned],
            Self::Compare(_) => &[Comparisons],
            Self::Convert(SExt | Trunc) => &[Conversions],
            Self::Convert(ZExt) => &[Conversions, Unsigned],
            Self::Convert(FromUnsigned | ToUnsigned) => &[Floats, Unsigned],
            Self::Convert(_) => &[Floats],
            Self::Select => &[Select],
        }
    }
}

pub(super) fn clif_type(ty: Type) -> clif::Type {
    match ty {
        Type::I8 => types::I8,
        Type::I16 => types::I16,
        Type::I32 => types::I32,
        Type::I64 => types::I64,
        Type::F32 => types::F32,
        Type::F64 => types::F64,
    }
}

pub(super) fn own_type(ty: clif::Type) -> Option<Type> {
    Type::ALL.iter().copied().find(|&own| clif_type(own) == ty)
}

/// Whether the IR has an equal of `operation`, with some immediate.
#[cfg(feature = "rule-coverage")]
pub(crate) fn has_equal(operation: &Operation) -> bool {
    (operation.immediates().into_iter()).any(|it| Operator::of(operation, it).is_some())
}

/// The operations that a program with these features and types may use.
pub(super) fn operation_set(features: Features, types: &[Type]) -> OperationSet {
    let admits = move |operation: &Operation, immediate| {
        Operator::of(operation, immediate).is_some_and(|it| it.is_within(features))
    };
    let types = Vec::from_iter(types.iter().copied().map(clif_type));
    let keep = |operation: &Operation| {
        let is_own = |ty| types.contains(&ty);
        // A comparison gives an `i8` in any program, which may then be tested, combined or extended.
        let takes_truths = features.contains(Feature::Comparisons)
            && (operation.operands.iter().all(|&ty| ty == types::I8)
                || operation.results.first().is_some_and(|&ty| is_own(ty))
                || matches!(operation.opcode, Icmp | Fcmp | Select));
        operation
            .types()
            .all(|ty| is_own(ty) || ty == types::I8 && takes_truths)
            && operation
                .immediates()
                .into_iter()
                .any(|it| admits(operation, it))
    };
    let mut set = OperationSet::new(keep, admits);
    set.is_i8_derived = !types.contains(&types::I8);
    set
}

impl Generator<'_, '_> {
    /// The operators that the program may use, of a class in `idioms.txt`.
    pub(super) fn operators(&self, class: &str) -> Vec<Operator> {
        let operators = CATALOGUE.operators(class).into_iter().map(|it| EQUALS[&it]);
        operators.filter(|it| it.is_within(self.features)).collect()
    }

    pub(super) fn pick_operator(&mut self, class: &str) -> Option<Operator> {
        let usable = self.operators(class);
        (!usable.is_empty()).then(|| self.choices.pick(&usable))
    }

    /// `operator` on as many of `operands` as it takes. Only a conversion needs `ty`, its result's.
    pub(super) fn write_operator(
        &mut self,
        operator: Operator,
        operands: &[Value],
        ty: Type,
    ) -> Value {
        match operator {
            Operator::Unary(op) => self.code().unary(op, operands[0]),
            Operator::Binary(op) => self.apply(op, operands[0], operands[1]),
            Operator::Compare(condition) => {
                self.code().compare(condition, operands[0], operands[1])
            }
            Operator::Convert(Conversion::Bitcast) => {
                let number = self.without_nan(operands[0]);
                self.code().convert(Conversion::Bitcast, ty, number)
            }
            Operator::Convert(conversion) => self.code().convert(conversion, ty, operands[0]),
            Operator::Select => self.code().select(operands[0], operands[1], operands[2]),
        }
    }

    /// Any binary operation, with the guard that it needs to neither trap nor see into a NaN.
    pub(super) fn apply(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        let right = match op {
            BinaryOp::FCopysign => self.without_nan(right),
            _ if op.is_division() => self.without_zero(right),
            _ => right,
        };
        self.code().binary(op, left, right)
    }
}
