//! Writes a [`Tree`] in LLVM IR, at any length and perhaps at odd widths.

use cranelift_codegen::ir::{self as clif, Opcode};
use tribunal_frontend::llvm::{Instruction, Op, Operand, Operator, Scalar, Shape, Type};

use super::body::Body;
use super::constants::Role;
use crate::programs::trees::{Immediate, Node, OperationSet, Tree};

/// The operator that is most like `opcode`.
fn counterpart(opcode: Opcode) -> Option<&'static Operator> {
    use Opcode::*;
    Operator::named(match opcode {
        Iadd => "add",
        Isub | Ineg => "sub",
        Imul | Umulhi | Smulhi => "mul",
        Band => "and",
        Bor => "or",
        Bxor | Bnot => "xor",
        Ishl => "shl",
        Ushr => "lshr",
        Sshr => "ashr",
        Rotl => "llvm.fshl",
        Rotr => "llvm.fshr",
        Iabs => "llvm.abs",
        Clz => "llvm.ctlz",
        Ctz => "llvm.cttz",
        Popcnt => "llvm.ctpop",
        Bitrev => "llvm.bitreverse",
        Uextend => "zext",
        Sextend => "sext",
        Ireduce => "trunc",
        Icmp => "icmp eq",
        Fmin => "llvm.minimum",
        Fmax => "llvm.maximum",
        Fcopysign => "llvm.copysign",
        FcvtFromSint => "sitofp",
        FcvtFromUint => "uitofp",
        Udiv | Sdiv | Urem | Srem | Select | Fadd | Fsub | Fmul | Fdiv | Fneg => {
            return Operator::named(&opcode.to_string());
        }
        Smin | Smax | Umin | Umax | Fabs | Sqrt | Floor | Ceil => {
            return Operator::named(&format!("llvm.{opcode}"));
        }
        _ => return None,
    })
}

/// The scalar operations that have a counterpart among `operators`.
pub(super) fn operation_set(operators: &[&'static Operator], has_floats: bool) -> OperationSet {
    let is_plain =
        |ty: &clif::Type| !ty.is_vector() && ty.bits() <= 64 && (has_floats || !ty.is_float());
    let keep = |it: &crate::programs::trees::Operation| {
        it.operands.iter().chain(&it.results).all(is_plain)
            && counterpart(it.opcode).is_some_and(|it| operators.contains(&it))
    };
    OperationSet::new(keep, |_, _| true)
}

impl Body<'_, '_> {
    /// The root of `tree`, unless some of it has no like in LLVM IR. `widths` stand for 8, 16, 32 and 64 bits.
    pub(super) fn tree(
        &mut self,
        tree: &Tree,
        length: Option<u32>,
        widths: [u32; 4],
    ) -> Option<Operand> {
        let convert = |ty: clif::Type| match ty.is_float() {
            true => Type::of(length, Scalar::Float(ty.bits())),
            false => Type::of(length, Scalar::Int(widths[ty.bytes().ilog2() as usize])),
        };
        let mut values: Vec<Operand> = Vec::new();
        for node in &tree.nodes {
            values.push(match node {
                Node::Input(ty) => self.param(&convert(*ty), Role::Any),
                Node::Constant(ty, bits) => {
                    let number = (*bits as i128) << (128 - ty.bits()) >> (128 - ty.bits());
                    self.numbers.push(number);
                    Operand::number(&convert(*ty), number)
                }
                Node::Apply(operation, immediate, operands) => {
                    let operands = operands.iter().map(|&it| values[it].clone()).collect();
                    self.node(
                        operation.opcode,
                        *immediate,
                        operands,
                        &convert(*operation.results.first()?),
                    )?
                }
            });
        }
        values.pop()
    }

    fn node(
        &mut self,
        opcode: Opcode,
        immediate: Immediate,
        mut operands: Vec<Operand>,
        ty: &Type,
    ) -> Option<Operand> {
        let (operator, width, number) = (counterpart(opcode)?, ty.element()?.bits(), |it| {
            Operand::number(ty, it)
        });
        match (opcode, immediate) {
            (_, Immediate::Int(condition)) => {
                let holds = self.apply(
                    &format!("icmp {condition}"),
                    &[&operands[0], &operands[1]],
                    None,
                );
                return Some(self.resized(holds, ty, "zext"));
            }
            (Opcode::Umulhi | Opcode::Smulhi, _) => {
                let (wide, extension) = (
                    ty.with_element(Scalar::Int(2 * width)),
                    if opcode == Opcode::Smulhi {
                        "sext"
                    } else {
                        "zext"
                    },
                );
                let [a, b] = [0, 1].map(|it| self.resized(operands[it].clone(), &wide, extension));
                let product = self.apply("mul", &[&a, &b], None);
                let high = self.apply(
                    "lshr",
                    &[&product, &Operand::number(&wide, width.into())],
                    None,
                );
                return Some(self.resized(high, ty, "zext"));
            }
            (Opcode::Ineg, _) => operands.insert(0, number(0)),
            (Opcode::Bnot, _) => operands.push(number(-1)),
            (Opcode::Select, _) => {
                operands[0] = self.apply(
                    "icmp ne",
                    &[&operands[0], &Operand::number(&operands[0].ty, 0)],
                    None,
                )
            }
            (Opcode::Rotl | Opcode::Rotr, _) => {
                operands = vec![
                    operands[0].clone(),
                    operands[0].clone(),
                    self.resized(operands[1].clone(), ty, "zext"),
                ]
            }
            (Opcode::Ishl | Opcode::Ushr | Opcode::Sshr, _) => {
                operands[1] = match operands[1].lanes().and_then(|it| it[0]) {
                    Some(count) => number((count.low() % u64::from(width)).into()),
                    None => {
                        let count = self.resized(operands[1].clone(), ty, "zext");
                        self.apply("and", &[&count, &number((1 << width.ilog2()) - 1)], None)
                    }
                };
            }
            _ if operator.shape == Shape::Flagged => {
                operands.push(Operand::number(&Type::BOOL, self.choices.chance(30).into()))
            }
            _ => {}
        }
        let flags = self.draw_flags(operator);
        let is_typed = operator.accepts(&Vec::from_iter(operands.iter().map(|it| &it.ty)), ty);
        is_typed.then(|| {
            self.push(Instruction {
                flags,
                ..Instruction::new(Op::Pure(operator), ty.clone(), operands)
            })
        })
    }
}
