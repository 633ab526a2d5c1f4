//! Writes the trees of idioms as source.
//!
//! All of a tree is written in one type, which also decides what is signed. Only an `i8`, the type of
//! a comparison, may be a condition instead.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, Opcode, types};

use super::Generator;
use crate::programs::features::Feature;
use crate::programs::source::tree::{BinaryOp, Kind, Node, UnaryOp};
use crate::programs::source::value::{Type, Value};
use crate::programs::trees::{self, Immediate, Operation, OperationSet, Root, Tree};

/// How many idioms are drawn in search of one that the language can write.
const ATTEMPTS: usize = 4;

/// A node of a tree, as source.
#[derive(Clone)]
enum Written {
    Number(Node),
    Condition(Node),
    /// A condition, and the two numbers that it chooses between.
    Selection(Vec<Node>),
}

fn clif_type(ty: Type) -> Option<clif::Type> {
    match ty {
        Type::Long => Some(types::I64),
        Type::Int | Type::Uint => Some(types::I32),
        Type::Float => Some(types::F32),
        Type::Double => Some(types::F64),
        _ => None,
    }
}

fn binary_op(opcode: Opcode, immediate: Immediate) -> Option<BinaryOp> {
    use {FloatCC as F, IntCC as I, Opcode::*};
    Some(match (opcode, immediate) {
        (Iadd | Fadd, _) => BinaryOp::Add,
        (Isub | Fsub, _) => BinaryOp::Subtract,
        (Imul | Fmul, _) => BinaryOp::Multiply,
        (Sdiv | Udiv | Fdiv, _) => BinaryOp::Divide,
        (Srem | Urem, _) => BinaryOp::Remainder,
        (Band, _) => BinaryOp::BitAnd,
        (Bor, _) => BinaryOp::BitOr,
        (Bxor, _) => BinaryOp::BitXor,
        (Ishl, _) => BinaryOp::ShiftLeft,
        (Sshr | Ushr, _) => BinaryOp::ShiftRight,
        (_, Immediate::Int(condition)) => match condition {
            I::Equal => BinaryOp::Equal,
            I::NotEqual => BinaryOp::NotEqual,
            I::SignedLessThan | I::UnsignedLessThan => BinaryOp::Less,
            I::SignedLessThanOrEqual | I::UnsignedLessThanOrEqual => BinaryOp::LessOrEqual,
            I::SignedGreaterThan | I::UnsignedGreaterThan => BinaryOp::Greater,
            I::SignedGreaterThanOrEqual | I::UnsignedGreaterThanOrEqual => BinaryOp::GreaterOrEqual,
        },
        (_, Immediate::Float(F::Equal)) => BinaryOp::Equal,
        (_, Immediate::Float(F::NotEqual)) => BinaryOp::NotEqual,
        (_, Immediate::Float(F::LessThan)) => BinaryOp::Less,
        (_, Immediate::Float(F::LessThanOrEqual)) => BinaryOp::LessOrEqual,
        (_, Immediate::Float(F::GreaterThan)) => BinaryOp::Greater,
        (_, Immediate::Float(F::GreaterThanOrEqual)) => BinaryOp::GreaterOrEqual,
        _ => return None,
    })
}

impl Generator<'_, '_> {
    /// The operations that this program can write.
    fn writable_operations(&self) -> OperationSet {
        use Opcode::*;
        let own = Vec::from_iter(self.types.iter().filter_map(|&(_, ty)| clif_type(ty)));
        let has_operator = |operation: &Operation| match operation.opcode {
            Icmp | Fcmp | Select | Ineg | Fneg => true,
            Sextend | Uextend | FcvtFromSint | FcvtFromUint => {
                operation.operands[0] == types::I8 && self.has_truth_values()
            }
            Band | Bor | Bxor | Bnot if operation.control.is_float() => false,
            Band | Bor if operation.control == types::I8 && self.has_operator(BinaryOp::And) => {
                true
            }
            Bnot => self.has_operator(BinaryOp::BitXor),
            opcode => binary_op(opcode, Immediate::None).is_some_and(|op| self.has_operator(op)),
        };
        OperationSet::new(
            |it| it.types().all(|ty| ty == types::I8 || own.contains(&ty)) && has_operator(it),
            |it, immediate| it.opcode != Fcmp || binary_op(Fcmp, immediate).is_some(),
        )
    }

    pub(super) fn value_idiom(&mut self, ty: Type, _depth: usize) -> Option<Node> {
        self.idiom(Root::Value, ty, |this, it| this.written_number(it, ty))
    }

    pub(super) fn condition_idiom(&mut self, ty: Type, _depth: usize) -> Option<Node> {
        self.idiom(Root::Condition, ty, |this, it| {
            this.written_condition(it, ty)
        })
    }

    pub(super) fn selection_idiom(&mut self, ty: Type) -> Option<[Node; 3]> {
        self.idiom(Root::Selection, ty, |_, written| match written {
            Written::Selection(parts) => parts.try_into().ok(),
            _ => None,
        })
    }

    fn idiom<T>(
        &mut self,
        root: Root,
        ty: Type,
        finish: impl Fn(&Self, Written) -> Option<T>,
    ) -> Option<T> {
        let favourite = Some(clif_type(ty)?);
        self.operation_set
            .get_or_init(|| self.writable_operations());
        (0..ATTEMPTS).find_map(|_| {
            let tree = self
                .operation_set
                .get()?
                .idiom(self.choices, favourite, |idiom| {
                    !idiom.is_plain && idiom.root == root && idiom.needs_floats == ty.is_float()
                })?;
            let mut written = Vec::new();
            for index in 0..tree.nodes.len() {
                written.push(self.write_node(&tree, index, &written, ty)?);
            }
            self.spend(written.len());
            finish(self, written.pop()?)
        })
    }

    fn write_node(
        &mut self,
        tree: &Tree,
        index: usize,
        written: &[Written],
        ty: Type,
    ) -> Option<Written> {
        let (operation, immediate, operands) = match &tree.nodes[index] {
            trees::Node::Input(_) => return Some(self.tree_input(tree, index, ty)),
            trees::Node::Constant(..) => {
                let value = self.tree_constant(&tree.nodes[index], ty)?;
                return Some(Written::Number(self.dialect.constant(&value)));
            }
            trees::Node::Apply(operation, immediate, operands) => (operation, *immediate, operands),
        };
        let operand = |place: usize| written[operands[place]].clone();
        if let Some(mut op) = binary_op(operation.opcode, immediate) {
            // CLIF has no remainder of floats, so that shares the idioms of their division.
            if op == BinaryOp::Divide && ty.is_float() && self.choices.chance(25) {
                op = BinaryOp::Remainder;
            }
            // `tree_input` has seen to it that an input that divides is not zero.
            let is_by_input = operation.opcode.can_trap()
                && matches!(tree.nodes[operands[1]], trees::Node::Input(_));
            return self.write_binary(op, [operand(0), operand(1)], is_by_input, ty);
        }
        let number = |place| self.written_number(operand(place), ty);
        Some(match operation.opcode {
            Opcode::Select => Written::Selection(vec![
                self.written_condition(operand(0), ty)?,
                number(1)?,
                number(2)?,
            ]),
            Opcode::Ineg | Opcode::Fneg => Written::Number(self.negation(number(0)?, ty)),
            Opcode::Bnot if ty.is_float() => return None,
            Opcode::Bnot => Written::Number(number(0)?.unary(UnaryOp::Complement)),
            _ => Written::Number(number(0)?),
        })
    }

    fn write_binary(
        &mut self,
        op: BinaryOp,
        operands: [Written; 2],
        is_by_input: bool,
        ty: Type,
    ) -> Option<Written> {
        use Written::{Condition, Number};
        let is_zero = |node| self.dialect.constant_value(node) == Some(ty.of(0));
        let connective = match op {
            BinaryOp::BitAnd => Some(BinaryOp::And),
            BinaryOp::BitOr => Some(BinaryOp::Or),
            _ => op.is_equality().then_some(op),
        };
        match (&operands, connective.filter(|&it| self.has_operator(it))) {
            ([Condition(a), Condition(b)], Some(op)) => {
                return Some(Condition(a.clone().binary(op, b.clone())));
            }
            ([Condition(a), Number(b)] | [Number(b), Condition(a)], Some(BinaryOp::Equal))
                if is_zero(b) && self.dialect.has(&Kind::Unary(UnaryOp::Not)) =>
            {
                return Some(Condition(a.clone().unary(UnaryOp::Not)));
            }
            _ if !self.has_operator(op) || ty.is_float() && (op.is_bitwise() || op.is_shift()) => {
                return None;
            }
            _ => {}
        }
        let [left, right] = operands.map(|it| self.written_number(it, ty));
        let (left, mut right) = (left?, right?);
        let is_nonzero = is_by_input
            || self
                .dialect
                .constant_value(&right)
                .is_some_and(|it| it != ty.of(0));
        if op.is_division() && ty.is_integer() && !is_nonzero {
            right = self.divisor(ty, 0);
        }
        let node = left.binary(op, right);
        Some(if op.is_comparison() {
            Condition(node)
        } else {
            Number(node)
        })
    }

    /// A value that a compiler does not know, which is not zero if the tree divides by it.
    fn tree_input(&mut self, tree: &Tree, index: usize, ty: Type) -> Written {
        let is_right_of = |wanted: fn(Opcode) -> bool| {
            tree.nodes.iter().any(|node| match node {
                trees::Node::Apply(it, _, operands) => wanted(it.opcode) && operands[1] == index,
                _ => false,
            })
        };
        if is_right_of(Opcode::can_trap) {
            return Written::Number(self.unknown_divisor(ty));
        }
        let is_count = is_right_of(|it| matches!(it, Opcode::Ishl | Opcode::Sshr | Opcode::Ushr));
        if tree.ty(index) == types::I8 && !is_count {
            return Written::Condition(self.comparison(ty, 0));
        }
        let other = &tree.nodes[self.choices.below(tree.nodes.len())];
        Written::Number(match self.tree_constant(other, ty) {
            // An operation with a constant is likeliest to go wrong next to that constant.
            Some(constant) if !self.frame.zeros.is_empty() && self.choices.chance(40) => {
                let value = self.near(&constant);
                self.hidden(&value)
            }
            _ => self.unknown(ty),
        })
    }

    fn tree_constant(&mut self, node: &trees::Node, ty: Type) -> Option<Value> {
        let value = match *node {
            trees::Node::Constant(types::F32, bits) => Value::Float(f32::from_bits(bits as u32)),
            trees::Node::Constant(types::F64, bits) => Value::Double(f64::from_bits(bits as u64)),
            trees::Node::Constant(types::I8, bits) => Value::Long((bits as i8).into()),
            trees::Node::Constant(_, bits) => Value::Long(bits as i64),
            _ => return None,
        };
        let value = self.readable(value.cast(ty)?, ty);
        Some(self.writable(value))
    }

    fn written_number(&self, written: Written, ty: Type) -> Option<Node> {
        match written {
            Written::Number(node) => Some(node),
            Written::Condition(node) => self.has_truth_values().then(|| self.truth_as(node, ty)),
            Written::Selection(_)
                if !self.dialect.has_block_values() || !self.has(Feature::Branches) =>
            {
                None
            }
            Written::Selection(parts) if self.is_functional() => Some(Node::new(Kind::If, parts)),
            Written::Selection(parts) => {
                let [condition, then, otherwise] = parts.try_into().ok()?;
                Some(Node::new(
                    Kind::If,
                    [condition, Node::block([then]), Node::block([otherwise])],
                ))
            }
        }
    }

    fn written_condition(&self, written: Written, ty: Type) -> Option<Node> {
        let zero = self.dialect.constant(&ty.of(0));
        match written {
            Written::Condition(node) => Some(node),
            _ => Some(
                self.written_number(written, ty)?
                    .binary(BinaryOp::NotEqual, zero),
            ),
        }
    }
}
