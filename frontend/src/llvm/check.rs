//! Checks names and types, so that the lowering can rely on them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Class, Function, Instruction, Module, Name, Op, Operand, Scalar, Shape, Type, Value};

/// What is wrong, and the global or the function that it is in.
pub(super) type Flaw = (Name, String);

fn require(holds: bool, flaw: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(flaw()) }
}

impl Module {
    /// Whether its names and types are in order.
    pub fn is_valid(&self) -> bool {
        self.check().is_ok()
    }

    pub(super) fn check(&self) -> Result<(), Flaw> {
        let (mut names, empty) = (FxHashSet::default(), Scope::default());
        for name in
            (self.globals.iter().map(|it| &it.name)).chain(self.functions.iter().map(|it| &it.name))
        {
            require(names.insert(name), || "it is defined twice".into())
                .map_err(|it| (name.clone(), it))?;
        }
        for global in &self.globals {
            empty
                .operand(&global.initial)
                .map_err(|it| (global.name.clone(), it))?;
        }
        for function in &self.functions {
            check_function(function).map_err(|it| (function.name.clone(), it))?;
        }
        let functions = FxHashMap::from_iter(self.functions.iter().map(|it| (&it.name, it)));
        for invocation in &self.invocations {
            let is_number = |ty: &Type| Class::of(ty).is_some_and(|it| it != Class::Ptr);
            let check = || {
                let function = functions
                    .get(&invocation.function)
                    .ok_or("a run line names it, and it is not defined")?;
                let params = function.params.iter().map(|it| &it.ty);
                require(
                    params.clone().eq(invocation.args.iter().map(|it| &it.ty)),
                    || "a run line's arguments do not have the types of its parameters".into(),
                )?;
                let is_plain = params.chain([&function.result]).all(is_number)
                    && invocation.args.iter().all(|it| it.lanes().is_some());
                require(is_plain, || {
                    "a run line takes and gives only numbers, and vectors of them".into()
                })?;
                invocation.args.iter().try_for_each(|it| empty.operand(it))
            };
            check().map_err(|it| (invocation.function.clone(), it))?;
        }
        Ok(())
    }
}

#[derive(Default)]
struct Scope<'a> {
    types: FxHashMap<&'a Name, &'a Type>,
}

fn check_function(function: &Function) -> Result<(), String> {
    let (mut scope, mut labels) = (Scope::default(), FxHashSet::default());
    let results = function
        .instructions()
        .filter_map(|it| Some((it.result.as_ref()?, &it.ty)));
    for (name, ty) in function
        .params
        .iter()
        .map(|it| (&it.name, &it.ty))
        .chain(results)
    {
        require(*ty != Type::Void, || format!("`%{name}` has no value"))?;
        require(scope.types.insert(name, ty).is_none(), || {
            format!("`%{name}` is defined twice")
        })?;
    }
    for block in &function.blocks {
        require(labels.insert(&block.label), || {
            format!("`%{}` is defined twice", block.label)
        })?;
    }
    let entry = &function.blocks.first().ok_or("it has no block")?.label;
    for block in &function.blocks {
        let end = block
            .instructions
            .iter()
            .position(Instruction::is_terminator);
        require(
            end.is_some_and(|it| it + 1 == block.instructions.len()),
            || format!("`%{}` does not end in its only terminator", block.label),
        )?;
        let mut rest = block
            .instructions
            .iter()
            .skip_while(|it| it.op == Op::Phi && block.label != *entry);
        require(rest.all(|it| it.op != Op::Phi), || {
            format!("a `phi` in `%{}` is out of place", block.label)
        })?;
    }
    for instruction in function.instructions() {
        for label in &instruction.labels {
            require(labels.contains(label), || {
                format!("there is no block `%{label}`")
            })?;
            require(label != entry || instruction.op == Op::Phi, || {
                "a branch leads to the entry block".into()
            })?;
        }
        scope.instruction(instruction, &function.result)?;
    }
    Ok(())
}

impl Scope<'_> {
    fn operand(&self, Operand { ty, value }: &Operand) -> Result<(), String> {
        let fits = match value {
            Value::Local(name) => {
                **self
                    .types
                    .get(name)
                    .ok_or_else(|| format!("`%{name}` is not defined"))?
                    == *ty
            }
            Value::Global(_) => *ty == Type::PTR,
            Value::Bits(_) => ty.element().is_some(),
            Value::Zero | Value::Poison | Value::Undef => *ty != Type::Void,
            Value::Expression(inner) => self
                .instruction(inner, &Type::Void)
                .map(|()| inner.ty == *ty)?,
            Value::Members(members) => {
                members
                    .iter()
                    .try_for_each(|it| Self::default().operand(it))?;
                let has = |length: u32, ty: &Type| {
                    members.len() == length as usize && members.iter().all(|it| it.ty == *ty)
                };
                match ty {
                    Type::Vector(length, element) => has(*length, &Type::Scalar(*element)),
                    Type::Array(length, element) => has(*length, element),
                    Type::Struct(fields, _) => members.iter().map(|it| &it.ty).eq(&**fields),
                    _ => false,
                }
            }
        };
        require(fits, || match value {
            Value::Local(name) => format!("`%{name}` is not of type `{ty}`"),
            _ => format!("a constant is not of type `{ty}`"),
        })
    }

    fn instruction(&self, instruction: &Instruction, result: &Type) -> Result<(), String> {
        let Instruction {
            ty,
            operands,
            labels,
            ..
        } = instruction;
        operands.iter().try_for_each(|it| self.operand(it))?;
        let types = Vec::from_iter(operands.iter().map(|it| &it.ty));
        let is_constant = |it: &Operand| it.lanes().is_some();
        let member = |path| {
            types
                .first()
                .and_then(|it| it.nested_member(path))
                .map(|(ty, _)| ty)
        };
        let fits = match (&instruction.op, &types[..]) {
            (Op::Pure(operator), _) => {
                operator.accepts(&types, ty)
                    && match operator.shape {
                        Shape::Flagged => matches!(operands[1].value, Value::Bits(_)),
                        Shape::Shuffle => operands[2].lanes().is_some_and(|mask| {
                            mask.iter()
                                .flatten()
                                .all(|it| it.low() < 2 * types[0].lanes() as u64)
                        }),
                        _ => true,
                    }
            }
            (Op::Alloca(..), []) | (Op::Unreachable, []) => true,
            (Op::Access { .. }, [address] | [_, address]) => **address == Type::PTR,
            (Op::Address(_), [base, indices @ ..]) => {
                let is_alike = |it: &&Type| it.length().is_none_or(|it| Some(it) == ty.length());
                base.element() == Some(Scalar::Ptr)
                    && indices.iter().all(|it| Class::of(it) == Some(Class::Int))
                    && types.iter().all(is_alike)
            }
            (Op::Member(path), [_]) => member(path) == Some(ty),
            (Op::Member(path), [whole, part]) => member(path) == Some(part) && *whole == ty,
            (Op::Phi, _) => types.len() == labels.len() && types.iter().all(|&it| it == ty),
            (Op::Call(passing), [callee, ..]) => {
                **callee == Type::PTR && passing.len() == types.len()
            }
            (Op::Branch, []) => labels.len() == 1,
            (Op::Branch, [condition]) => **condition == Type::BOOL && labels.len() == 2,
            (Op::Switch, [first @ Type::Scalar(Scalar::Int(_)), keys @ ..]) => {
                keys.iter().all(|it| it == first)
                    && operands[1..].iter().all(is_constant)
                    && labels.len() == types.len()
            }
            (Op::Return, []) => *result == Type::Void,
            (Op::Return, [ty]) => *ty == result,
            _ => false,
        };
        require(fits, || match &instruction.result {
            Some(name) => format!("the operands of `%{name}` do not fit its operation"),
            None => {
                "the operands of an instruction without a result do not fit its operation".into()
            }
        })
    }
}
