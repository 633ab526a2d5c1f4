//! Reads instructions, and the constant expressions that are like them.

use super::{Parsed, Reader};
use crate::llvm::{
    Flag, Instruction, Name, OPERATORS, Op, Operand, Operator, Passing, Scalar, Shape, Type, Value,
};

/// The intrinsics that only promise something, or say something to a debugger.
const HINTS: [&str; 6] = [
    "llvm.dbg.",
    "llvm.lifetime.",
    "llvm.assume",
    "llvm.experimental.noalias.",
    "llvm.prefetch",
    "llvm.donothing",
];

/// The flags that let a result be one of many.
const INEXACT: [&str; 6] = ["fast", "nsz", "arcp", "contract", "afn", "reassoc"];

const OTHER_INSTRUCTIONS: &str = "invoke callbr indirectbr resume landingpad atomicrmw cmpxchg fence va_arg addrspacecast ptrtoaddr \
                                  catchswitch catchpad cleanuppad catchret cleanupret";

impl Reader<'_> {
    /// `(%name =)? opcode ...`, or nothing for a hint.
    pub(super) fn instruction(&mut self) -> Parsed<Option<Instruction>> {
        let line = self.tokens[self.position.min(self.tokens.len())..]
            .iter()
            .skip(1)
            .take_while(|it| !it.starts_line);
        let callee = line
            .map(|it| it.text)
            .take(8)
            .find_map(|it| it.strip_prefix('@'));
        if self.peek().starts_with("#dbg_")
            || callee.is_some_and(|name| HINTS.iter().any(|it| name.starts_with(it)))
        {
            self.position += 1;
            self.skip_line();
            return Ok(None);
        }
        let result = match self.peek_at(1) {
            "=" => Some((self.name('%')?, self.next()).0),
            _ => None,
        };
        _ = self.eat("tail") || self.eat("musttail") || self.eat("notail");
        let mut instruction = self.operation()?;
        let found = self.alignment_in_line()?;
        if let Op::Alloca(_, align) | Op::Access { align, .. } = &mut instruction.op {
            *align = found;
        }
        Ok(Some(Instruction {
            result,
            ..instruction
        }))
    }

    fn flags(&mut self) -> Parsed<Vec<Flag>> {
        let mut flags = Vec::new();
        while let Some(flag) = Flag::named(self.peek()) {
            flags.push(flag);
            self.position += 1;
        }
        match self.peek() {
            word if INEXACT.contains(&word) || word == "inrange" => {
                self.uncovered(format_args!("the flag `{word}`"))
            }
            "atomic" => self.uncovered("atomic accesses"),
            _ => Ok(flags),
        }
    }

    /// Whether a comma follows, and after it more than an alignment or metadata.
    fn eat_comma(&mut self) -> bool {
        self.peek_at(1) != "align" && !self.peek_at(1).starts_with('!') && self.eat(",")
    }

    fn operands(&mut self) -> Parsed<Vec<Operand>> {
        let mut operands = vec![self.operand()?];
        while !self.peek_at(1).starts_with(|it: char| it.is_ascii_digit()) && self.eat_comma() {
            operands.push(self.operand()?);
        }
        Ok(operands)
    }

    fn label(&mut self) -> Parsed<Name> {
        self.expect("label")?;
        self.name('%')
    }

    fn operation(&mut self) -> Parsed<Instruction> {
        let opcode = self.peek();
        if OTHER_INSTRUCTIONS.split(' ').any(|it| it == opcode) {
            return self.uncovered(format_args!("`{opcode}`"));
        }
        self.position += 1;
        let (flags, mut labels) = (self.flags()?, Vec::new());
        let access = Op::Access {
            align: None,
            is_volatile: self.eat("volatile"),
        };
        let (op, ty, operands) = match opcode {
            "alloca" => match (self.ty()?, self.eat_comma()) {
                (_, true) if self.peek_at(1) != "1" => {
                    return self.uncovered("`alloca` with a count");
                }
                (ty, _) => (Op::Alloca(ty, None), Type::PTR, Vec::new()),
            },
            "load" => (
                access,
                (self.ty()?, self.expect(",")?).0,
                vec![self.operand()?],
            ),
            "store" => (
                access,
                Type::Void,
                vec![(self.operand()?, self.expect(",")?).0, self.operand()?],
            ),
            "getelementptr" => self.address()?,
            "extractvalue" | "insertvalue" => {
                let (operands, mut path) = (self.operands()?, Vec::new());
                while self.eat_comma() {
                    path.push(self.count()?);
                }
                let whole = &operands[0].ty;
                let ty = whole
                    .nested_member(&path)
                    .filter(|_| operands.len() == 1)
                    .map_or(whole, |(ty, _)| ty);
                (Op::Member(path), ty.clone(), operands)
            }
            "phi" if !flags.is_empty() => return self.uncovered("flags on `phi`"),
            "phi" => {
                let (ty, mut operands) = (self.ty()?, Vec::new());
                while operands.is_empty() || self.eat_comma() {
                    self.expect("[")?;
                    operands.push((self.value_of(&ty)?, self.expect(",")?).0);
                    labels.push((self.name('%')?, self.expect("]")?).0);
                }
                (Op::Phi, ty, operands)
            }
            "call" => self.call()?,
            "br" => {
                let operands = if self.peek() == "label" {
                    Vec::new()
                } else {
                    vec![(self.operand()?, self.expect(",")?).0]
                };
                while labels.is_empty() || self.eat_comma() {
                    labels.push(self.label()?);
                }
                (Op::Branch, Type::Void, operands)
            }
            "switch" => {
                let mut operands = Vec::new();
                while operands.is_empty() || !self.eat("]") {
                    operands.push((self.operand()?, self.expect(",")?).0);
                    labels.push(self.label()?);
                    (operands.len() == 1)
                        .then(|| self.expect("["))
                        .transpose()?;
                }
                (Op::Switch, Type::Void, operands)
            }
            "ret" if self.eat("void") => (Op::Return, Type::Void, Vec::new()),
            "ret" => (Op::Return, Type::Void, vec![self.operand()?]),
            "unreachable" => (Op::Unreachable, Type::Void, Vec::new()),
            _ => self.pure(opcode, false)?,
        };
        Ok(Instruction {
            flags,
            labels,
            ..Instruction::new(op, ty, operands)
        })
    }

    /// `opcode flags (operands)`
    pub(super) fn expression(&mut self) -> Parsed<Instruction> {
        let (opcode, flags, ()) = (self.next(), self.flags()?, self.expect("(")?);
        let (op, ty, operands) = if opcode == "getelementptr" {
            self.address()?
        } else {
            self.pure(opcode, true)?
        };
        self.expect(")")?;
        Ok(Instruction {
            flags,
            ..Instruction::new(op, ty, operands)
        })
    }

    fn address(&mut self) -> Parsed<(Op, Type, Vec<Operand>)> {
        let (ty, (), operands) = (self.ty()?, self.expect(",")?, self.operands()?);
        let length = operands.iter().find_map(|it| it.ty.length());
        Ok((Op::Address(ty), Type::of(length, Scalar::Ptr), operands))
    }

    fn pure(&mut self, opcode: &str, is_constant: bool) -> Parsed<(Op, Type, Vec<Operand>)> {
        let name = match opcode {
            "icmp" | "fcmp" => format!("{opcode} {}", self.next()),
            _ => opcode.to_owned(),
        };
        let Some(operator) = Operator::named(&name).filter(|it| !it.is_intrinsic()) else {
            self.position -= 1;
            return self.expected("an instruction");
        };
        let operands = match operator.shape {
            Shape::Same(2, _) | Shape::Compare(_) if !is_constant => {
                let (first, ()) = (self.operand()?, self.expect(",")?);
                let second = self.value_of(&first.ty)?;
                vec![first, second]
            }
            _ => self.operands()?,
        };
        let ty = match operator.shape {
            Shape::Cast(..) | Shape::Bitcast => (self.expect("to")?, self.ty()?).1,
            _ => operator
                .result(&Vec::from_iter(operands.iter().map(|it| &it.ty)))
                .unwrap_or(Type::BOOL),
        };
        Ok((Op::Pure(operator), ty, operands))
    }

    /// `attributes type callee(type attributes value, ...)`
    fn call(&mut self) -> Parsed<(Op, Type, Vec<Operand>)> {
        let mut passing = vec![Passing {
            align: None,
            ..self.passing(Self::is_at_type)?
        }];
        let ty = self.ty()?;
        let ahead = [0, 1, 2, 3, 4, 5].map(|it| self.peek_at(it));
        if ahead == ["(", "ptr", ",", "...", ")", "@printf"] {
            self.position += 5;
        } else if self.peek() == "(" {
            let callee = self.tokens[self.position..]
                .iter()
                .take(100)
                .find(|it| it.text.starts_with('@'));
            return self.uncovered(format_args!(
                "a call of `{}`, with a variable number of arguments",
                callee.map_or("a pointer", |it| it.text)
            ));
        }
        let mut operands = vec![self.value_of(&Type::PTR)?];
        let intrinsic = match &operands[0].value {
            Value::Global(name) if name.starts_with("llvm.") => Some(name.clone()),
            _ => None,
        };
        self.expect("(")?;
        operands.extend(self.list(")", |this| {
            let (ty, mut own) = (this.ty()?, this.passing(Self::is_at_value)?);
            own.align
                .take_if(|_| own.byval.is_none() && intrinsic.is_none());
            passing.push(own);
            this.value_of(&ty)
        })?);
        let is_named = |it: &&Operator| {
            intrinsic
                .as_ref()
                .and_then(|name| name.strip_prefix(it.name))
                .is_some_and(|it| it.starts_with('.'))
        };
        Ok(match OPERATORS.iter().find(is_named) {
            Some(operator) => (Op::Pure(operator), ty, operands.split_off(1)),
            None => (Op::Call(passing), ty, operands),
        })
    }
}
