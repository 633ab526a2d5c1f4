//! Writes trees of Cranelift's operations in the IR, which has an equal for the scalar ones.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, Opcode, types};
use tribunal_ir::{BinaryOp, Condition, Conversion, Type, UnaryOp, Value};

use super::Generator;
use super::shape::Operator;
use crate::programs::trees::{Immediate, Node, Operation, OperationSet, Tree, TreeSource};

const TYPES: [(Type, clif::Type); 6] = [
    (Type::I8, types::I8),
    (Type::I16, types::I16),
    (Type::I32, types::I32),
    (Type::I64, types::I64),
    (Type::F32, types::F32),
    (Type::F64, types::F64),
];

fn own_type(ty: clif::Type) -> Option<Type> {
    TYPES.iter().find(|pair| pair.1 == ty).map(|pair| pair.0)
}

/// The IR's operator for an operation, if it has one.
fn operator(operation: &Operation, immediate: Immediate) -> Option<Operator> {
    use Opcode as O;
    use Operator::{Binary, Compare, Convert, Unary};
    let operator = match (operation.opcode, immediate) {
        (O::Icmp, Immediate::Int(condition)) => Compare(match condition {
            IntCC::Equal => Condition::Eq,
            IntCC::NotEqual => Condition::Ne,
            other => Condition::from_name(other.to_static_str())?,
        }),
        (O::Fcmp, Immediate::Float(condition)) => Compare(match condition {
            FloatCC::Equal => Condition::FEq,
            FloatCC::NotEqual => Condition::FNe,
            FloatCC::LessThan => Condition::FLt,
            FloatCC::LessThanOrEqual => Condition::FLe,
            FloatCC::GreaterThan => Condition::FGt,
            FloatCC::GreaterThanOrEqual => Condition::FGe,
            _ => return None,
        }),
        (O::Select, _) => Operator::Select,
        (O::Sextend, _) => Convert(Conversion::SExt),
        (O::Uextend, _) => Convert(Conversion::ZExt),
        (O::Ireduce, _) => Convert(Conversion::Trunc),
        (O::Fpromote, _) => Convert(Conversion::Promote),
        (O::Fdemote, _) => Convert(Conversion::Demote),
        (O::FcvtFromSint, _) => Convert(Conversion::FromSigned),
        (O::FcvtFromUint, _) => Convert(Conversion::FromUnsigned),
        (O::FcvtToSintSat, _) => Convert(Conversion::ToSigned),
        (O::FcvtToUintSat, _) => Convert(Conversion::ToUnsigned),
        (O::Bitcast, _) => Convert(Conversion::Bitcast),
        (O::Sqrt | O::Floor | O::Ceil | O::Trunc | O::Nearest, _) => {
            Unary(UnaryOp::from_name(&format!("f{}", operation.opcode))?)
        }
        (opcode, _) => {
            let name = opcode.to_string();
            let bare = match opcode {
                O::Iadd | O::Isub | O::Imul | O::Ineg | O::Iabs | O::Ishl => &name[1..],
                O::Band | O::Bor | O::Bxor | O::Bnot => &name[1..],
                _ => &name,
            };
            (BinaryOp::from_name(bare).map(Binary)).or(UnaryOp::from_name(bare).map(Unary))?
        }
    };
    let types: Vec<_> = operation.types().map(own_type).collect::<Option<_>>()?;
    let is_well_typed = match operator {
        Unary(op) => op.is_float() == types[0].is_float(),
        Binary(op) => op.is_float() == types[0].is_float(),
        Convert(conversion) => conversion.accepts(types[0], types[1]),
        Compare(_) | Operator::Select => true,
    };
    is_well_typed.then_some(operator)
}

/// Whether the IR has an equal of `operation`, with some immediate.
#[cfg(feature = "rule-coverage")]
pub(crate) fn has_equal(operation: &Operation) -> bool {
    some_operator(operation).is_some()
}

fn some_operator(operation: &Operation) -> Option<Operator> {
    operation
        .types()
        .try_for_each(|ty| own_type(ty).map(drop))?;
    let mut immediates = operation.immediates().into_iter();
    immediates.find_map(|immediate| operator(operation, immediate))
}

impl Generator<'_, '_> {
    /// The operations that this program's features and types allow.
    fn operation_set(&self) -> OperationSet {
        static EQUALS: std::sync::LazyLock<Vec<Option<Operator>>> =
            std::sync::LazyLock::new(|| {
                crate::programs::trees::OPERATIONS
                    .iter()
                    .map(some_operator)
                    .collect()
            });
        let mut equals = EQUALS.iter();
        let keep = |operation: &Operation| {
            equals
                .next()
                .copied()
                .flatten()
                .is_some_and(|it| self.can_use(it))
                && operation
                    .types()
                    .filter_map(own_type)
                    .all(|ty| self.types.contains(&ty))
        };
        OperationSet::new(keep, |operation, immediate| {
            operator(operation, immediate).is_some()
        })
    }

    /// Trees of about `lines` in all, each with the type of its first input.
    pub(super) fn trees(&mut self, lines: usize, favourite: Option<Type>) -> Vec<(Type, Tree)> {
        /// The lines that take a tree's value to the checksum.
        const OBSERVING: usize = 5;
        let favourite = TYPES
            .iter()
            .find(|pair| Some(pair.0) == favourite)
            .map(|pair| pair.1);
        let (operation_set, mut trees, mut planned) = (self.operation_set(), Vec::new(), 0);
        while planned < lines && !self.choices.is_exhausted() {
            let mut source = TreeSource::draw(self.choices, self.architecture);
            let end = lines.min(planned + 300);
            while planned < end {
                planned += OBSERVING;
                let Some(tree) = source.next(self.choices, &operation_set, favourite) else {
                    continue;
                };
                planned += tree.nodes.len();
                let mut inputs = tree.nodes.iter().filter_map(|node| match *node {
                    Node::Input(ty) => own_type(ty),
                    _ => None,
                });
                trees.push((inputs.next().unwrap_or(Type::I64), tree));
            }
        }
        trees
    }

    /// The value of `tree` on the inputs in scope.
    pub(super) fn write_tree(&mut self, tree: &Tree) -> Option<Value> {
        self.spend(tree.nodes.len());
        let mut values: Vec<Value> = Vec::new();
        let mut inputs = self.choices.pick(&[0, 0, 0, 1])..;
        for (index, node) in tree.nodes.iter().enumerate() {
            let ty = own_type(tree.ty(index))?;
            let value = match node {
                Node::Input(_) => self.tree_input(ty, inputs.next()?),
                Node::Constant(_, bits)
                    if ty.is_float() && ty.float_from_bits(*bits as i64).is_nan() =>
                {
                    self.code().float(ty, f64::NAN)
                }
                Node::Constant(_, bits) => self.noted_constant(ty, *bits as i64),
                Node::Apply(operation, immediate, operands) => {
                    let operator =
                        operator(operation, *immediate).filter(|&it| self.can_use(it))?;
                    let operands: Vec<_> = operands.iter().map(|&it| values[it]).collect();
                    self.write_operator(operator, &operands, ty)
                }
            };
            values.push(value);
        }
        values.pop()
    }

    /// The inputs in scope by turns, so that a tree's different names get different values.
    fn tree_input(&mut self, ty: Type, turn: usize) -> Value {
        let inputs = &self.frame.scope.inputs;
        let Some(index) = turn.checked_rem(inputs.len()) else {
            return self.operand(ty);
        };
        let input = self.coerce(inputs[index], ty);
        match self.choices.chance(10) {
            true => self.reloaded(input),
            false => input,
        }
    }

    fn write_operator(&mut self, operator: Operator, operands: &[Value], ty: Type) -> Value {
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
}
