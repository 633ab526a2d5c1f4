//! Generates what is more than an expression: branches, loops over arrays, calls and masked accesses.

use tribunal_frontend::llvm::{
    Block, Flag, Instruction, Name, Op, Operand, Param, Passing, Scalar, Type, Value,
};

use super::body::Body;
use super::constants::Role;
use crate::Feature;

const INDEX: Type = Type::int(64);

impl Body<'_, '_> {
    fn label(&self) -> Name {
        self.blocks
            .last()
            .expect("there is the entry")
            .label
            .clone()
    }

    fn end(&mut self, op: Op, operands: Vec<Operand>, labels: &[&Name], next: &Name) {
        let labels = labels.iter().copied().cloned().collect();
        self.push(Instruction {
            labels,
            ..Instruction::new(op, Type::Void, operands)
        });
        self.blocks.push(Block {
            label: next.clone(),
            instructions: Vec::new(),
        });
    }

    /// A `br` or a `switch`, and a `phi` of a value from each arm.
    pub(super) fn choice(&mut self, ty: &Type, is_switch: bool) -> Operand {
        let (count, join) = (
            if is_switch {
                self.choices.range(3..=7)
            } else {
                2
            },
            self.fresh("b"),
        );
        let arms = Vec::from_iter((0..count).map(|_| self.fresh("b")));
        let (op, operands) = match is_switch {
            true => {
                let key = Type::int(self.choices.pick(&[32, 8, 64, 5, 16]));
                let (tested, step) = (self.value(&key, 1), self.choices.pick(&[1, 1, 2, 3]));
                let first = self.choices.pick(&[0, -2, 1, 120]);
                let keys =
                    (0..count as i128 - 1).map(|it| Operand::number(&key, first + step * it));
                (Op::Switch, [tested].into_iter().chain(keys).collect())
            }
            false => (Op::Branch, vec![self.value(&Type::BOOL, 2)]),
        };
        self.end(op, operands, &Vec::from_iter(&arms), &arms[0]);
        let (visible, mut values) = (self.scope.len(), Vec::new());
        for next in arms[1..].iter().chain([&join]) {
            values.push(if self.choices.chance(40) {
                self.constant(ty, Role::Any)
            } else {
                self.value(ty, 1)
            });
            self.scope.truncate(visible);
            self.end(Op::Branch, Vec::new(), &[&join], next);
        }
        let joined = self.push(Instruction {
            labels: arms,
            ..Instruction::new(Op::Phi, ty.clone(), values)
        });
        self.scope.push(joined.clone());
        joined
    }

    fn array(&mut self, element: &Type, length: u32) -> Operand {
        let members = (0..length)
            .map(|_| super::constants::constant(self.choices, element, Role::Any, 0, &[]))
            .collect();
        self.global(Operand {
            ty: Type::Array(length, element.clone().into()),
            value: Value::Members(members),
        })
    }

    fn element(&mut self, ty: &Type, array: &Operand, index: &Operand) -> Operand {
        let address = Instruction::new(
            Op::Address(ty.clone()),
            Type::PTR,
            vec![array.clone(), index.clone()],
        );
        self.push(Instruction {
            flags: vec![Flag::Inbounds],
            ..address
        })
    }

    /// A counted loop for a vectoriser. It gives a sum over arrays of `scalar`, or the array that it has written.
    pub(super) fn array_loop(&mut self, scalar: Scalar) -> Operand {
        let (ty, length) = (
            Type::Scalar(scalar),
            self.choices.pick(&[16, 33, 19, 64, 40]),
        );
        let last = if self.choices.chance(50) {
            self.param(&INDEX, Role::Below(length))
        } else {
            Operand::number(&INDEX, (length - 1).into())
        };
        let (start, out) = (self.constant(&ty, Role::Any), self.array(&ty, length));
        let (before, top, exit) = (self.label(), self.fresh("b"), self.fresh("b"));
        self.end(Op::Branch, Vec::new(), &[&top], &top);
        let phi = |first: Operand| Instruction {
            labels: vec![before.clone(), top.clone()],
            ..Instruction::new(Op::Phi, first.ty.clone(), vec![first])
        };
        let (index, sum) = (
            self.push(phi(Operand::number(&INDEX, 0))),
            self.push(phi(start)),
        );
        let visible = std::mem::take(&mut self.scope);
        for _ in 0..self.choices.range(1..=2) {
            let array = self.array(&ty, length);
            let address = self.element(&ty, &array, &index);
            let loaded = self.load(&ty, &address, None, false);
            self.scope.extend([loaded.clone(), loaded]);
        }
        if !scalar.is_float() && self.choices.chance(40) {
            let counter = self.resized(index.clone(), &ty, "zext");
            self.scope.push(counter);
        }
        let (first, second) = (self.scope[0].clone(), self.value(&ty, 2));
        let names: &[&str] = match scalar.is_float() {
            true => &["fadd", "fmul", "llvm.maximum"],
            false => &[
                "add",
                "xor",
                "mul",
                "sub",
                "and",
                "or",
                "llvm.smax",
                "llvm.umin",
            ],
        };
        let [inner, outer] = [(); 2].map(|()| self.choices.pick(names));
        let (term, writes) = (
            self.apply(inner, &[&first, &second], None),
            self.choices.chance(40),
        );
        if writes {
            let address = self.element(&ty, &out, &index);
            self.store(&term, &address, None, false);
        }
        let total = self.apply(outer, &[&sum, &term], None);
        let next = self.apply("add", &[&index, &Operand::number(&INDEX, 1)], None);
        let is_done = self.apply("icmp eq", &[&index, &last], None);
        let phis = &mut self
            .blocks
            .last_mut()
            .expect("it is the loop's")
            .instructions;
        phis[0].operands.push(next);
        phis[1].operands.push(total.clone());
        self.end(Op::Branch, vec![is_done], &[&exit, &top], &exit);
        self.scope = visible;
        match (writes, self.has(Feature::Vectors)) {
            (true, true) => self.load(&Type::Vector(length, scalar), &out, Some(1), true),
            (true, false) => {
                let address = self.element(&ty, &out, &last);
                self.load(&ty, &address, None, true)
            }
            (false, _) => total,
        }
    }

    /// A call of a new function with many arguments, some in memory.
    pub(super) fn call(&mut self, ty: &Type) -> Operand {
        let name = self.fresh(&format!("{}.f", self.name));
        let mut callee = Body::new(self.choices, self.context, name.clone());
        let mut copies = Vec::new();
        for _ in 0..callee.choices.pick(&[0, 2, 7, 9, 12]) {
            let other = callee.context.palette.favourite(callee.choices);
            let own = if callee.choices.chance(50) {
                ty
            } else {
                &other
            };
            let mut value = match callee.choices.chance(15) {
                true => callee.param(&Type::PTR, Role::Any),
                false => callee.param(own, Role::Any),
            };
            if value.ty == Type::PTR {
                let (Param { passing, .. }, _) =
                    callee.params.last_mut().expect("it has been added");
                (passing.byval, passing.align) = (
                    Some(Type::Array(
                        own.bits().unwrap_or(8).div_ceil(64),
                        INDEX.into(),
                    )),
                    Some(8),
                );
                value = callee.load(own, &value, Some(8), false);
                copies.push(own.clone());
            }
            // The last are those that go on the stack.
            callee.scope.drain(..callee.scope.len().saturating_sub(2));
            callee.scope.push(value);
        }
        let (mut result, is_in_memory) = (Some(callee.value(ty, 1)), callee.choices.chance(25));
        if let Some(value) = result.take_if(|_| is_in_memory) {
            let place = callee.param(&Type::PTR, Role::Any);
            callee.params.rotate_right(1);
            callee.params[0].0.passing.sret = Some(ty.clone());
            callee.store(&value, &place, None, false);
        }
        let (mut function, roles) = (callee.function(result), std::mem::take(&mut callee.params));
        self.module.globals.append(&mut callee.module.globals);
        function.attributes.push("noinline".to_owned());

        let (mut operands, mut copies) = (
            vec![Operand {
                ty: Type::PTR,
                value: Value::Global(name),
            }],
            copies.into_iter(),
        );
        for (
            Param {
                ty: own, passing, ..
            },
            role,
        ) in &roles
        {
            operands.push(match (&passing.byval, &passing.sret) {
                (Some(room), _) => {
                    let (cell, own) = (
                        self.global(Operand::number(room, 0)),
                        copies.next().expect("each has a type"),
                    );
                    let value = self.value(&own, 0);
                    self.store(&value, &cell, Some(8), false);
                    cell
                }
                (_, Some(ty)) => self.global(Operand::number(ty, 0)),
                _ if *role != Role::Any || self.choices.chance(50) => self.constant(own, *role),
                _ => self.value(own, 0),
            });
        }
        let passing = [&function.passing]
            .into_iter()
            .chain(function.params.iter().map(|it| &it.passing))
            .cloned()
            .collect();
        let place = operands.get(1).filter(|_| is_in_memory).cloned();
        let value = self.push(Instruction::new(
            Op::Call(passing),
            function.result.clone(),
            operands,
        ));
        self.module.functions.push(function);
        place.map_or(value, |it| self.load(ty, &it, None, false))
    }

    /// A masked access of a vector of whole bytes, which gives what it has read or left in memory.
    pub(super) fn masked_access(&mut self, ty: &Type) -> Operand {
        let (length, element) = (
            ty.lanes() as u32,
            Type::Scalar(ty.element().expect("it is a vector")),
        );
        let (cell, flags) = (
            self.array(&element, length),
            ty.with_element(Scalar::Int(1)),
        );
        let mask = if self.choices.chance(25) {
            self.constant(&flags, Role::Any)
        } else {
            self.value(&flags, 1)
        };
        let (value, align) = (
            self.value(ty, 1),
            Operand::number(&Type::int(32), (element.alignment()).into()),
        );
        let kind = self.choices.pick(&[
            "load",
            "store",
            "gather",
            "scatter",
            "expandload",
            "compressstore",
        ]);
        let address = match kind {
            "gather" | "scatter" => {
                let indices = ty.with_element(Scalar::Int(self.choices.pick(&[32, 64, 8])));
                let indices = self.param(&indices, Role::Below(length));
                self.push(Instruction::new(
                    Op::Address(element),
                    ty.with_element(Scalar::Ptr),
                    vec![cell.clone(), indices],
                ))
            }
            _ => cell.clone(),
        };
        let is_packed = kind.len() > 7;
        let suffix = if is_packed {
            String::new()
        } else {
            format!(".{}", address.ty.mangled())
        };
        let callee = Operand {
            ty: Type::PTR,
            value: Value::Global(format!("llvm.masked.{kind}.{}{suffix}", ty.mangled()).into()),
        };
        let (is_load, mut operands) = (
            kind.ends_with("load") || kind == "gather",
            vec![callee, address],
        );
        operands.extend((!is_packed).then_some(align).into_iter().chain([mask]));
        operands.insert(if is_load { operands.len() } else { 1 }, value);
        let op = Op::Call(vec![Passing::default(); operands.len()]);
        let loaded = self.push(Instruction::new(
            op,
            if is_load { ty.clone() } else { Type::Void },
            operands,
        ));
        if is_load {
            loaded
        } else {
            self.load(ty, &cell, Some(1), true)
        }
    }
}
