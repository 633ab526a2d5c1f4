//! Run lines for functions that have none.
//!
//! A run line takes and gives only numbers. So a function with pointers, or with another result, is called
//! through *views*: each fills a buffer for each pointer, and returns one part of the result or one buffer.

use tribunal_frontend::llvm::{
    Block, Class, Function, Global, Instruction, Invocation, Module, Name, Op, Operand, Param,
    Passing, Scalar, Type, Value,
};

use super::constants::{Role, constant};
use crate::{Choices, hash, seed_bytes};

const INVOCATIONS: usize = 12;

/// The steps for all the trials of one function, which may well loop for ever on every input.
const BUDGET: u64 = 10_000_000;

/// What a buffer holds. A pointer is to its start.
const BUFFER: Type = Type::Vector(16, Scalar::Int(64));
const BUFFER_ALIGNMENT: u64 = 64;

fn is_number(ty: &Type) -> bool {
    Class::of(ty).is_some_and(|it| it != Class::Ptr)
}

/// The views and the run lines for those of `module`'s functions that are `wanted`, as far as each is covered
/// and defined.
pub(crate) fn inputs(module: &Module, wanted: impl Fn(&Function) -> bool, seed: u64) -> Module {
    let mut added = Module::default();
    for function in module.functions.iter().filter(|it| wanted(it)) {
        let mut part = module.only(std::slice::from_ref(&function.name));
        let (numbers, mut own) = (numbers(&part), views(function));
        part.globals.extend(own.globals.clone());
        part.functions.extend(own.functions.clone());
        let is_direct =
            is_number(&function.result) && function.params.iter().all(|it| is_number(&it.ty));
        let roots = own.functions.iter().chain(is_direct.then_some(function));
        let bytes = seed_bytes(seed ^ hash(&*function.name), 200);
        let (mut choices, mut defined) = (Choices::new(&bytes), Vec::new());
        let mut budget = BUDGET;
        for root in roots {
            for _ in 0..if root.params.is_empty() {
                1
            } else {
                INVOCATIONS
            } {
                part.invocations = vec![draw(&mut choices, root, &numbers, !is_direct)];
                // A result that is all poison says nothing.
                let says_something =
                    |line: String| line.split(' ').skip(2).any(|it| it.trim() != "?");
                if budget > 0
                    && part
                        .evaluate_within(&mut budget)
                        .is_some_and(says_something)
                {
                    defined.append(&mut part.invocations);
                }
            }
        }
        // One call may leave a global as the next cannot take it.
        part.invocations = defined;
        if !part.globals.is_empty() && part.evaluate().is_none() {
            part.invocations.truncate(1);
        }
        own.invocations = part.invocations;
        let mut own = Module {
            invocations: own.invocations.clone(),
            ..own.only(&Vec::from_iter(
                own.invocations.iter().map(|it| it.function.clone()),
            ))
        };
        added.globals.append(&mut own.globals);
        added.functions.append(&mut own.functions);
        added.invocations.append(&mut own.invocations);
    }
    added
}

/// The first lane of each integer constant in `module`.
pub(super) fn numbers(module: &Module) -> Vec<i128> {
    let instructions = module.functions.iter().flat_map(Function::instructions);
    let integers = instructions
        .flat_map(|it| &it.operands)
        .filter(|it| Class::of(&it.ty) == Some(Class::Int));
    let number = |operand: &Operand| {
        let spare = 64_u32.saturating_sub(operand.ty.element()?.bits());
        Some(i128::from(
            (operand.lanes()?[0]?.low() << spare) as i64 >> spare,
        ))
    };
    integers.filter_map(number).collect()
}

/// Shift counts and indices have to be small, and nothing says which arguments those are.
fn draw(
    choices: &mut Choices,
    function: &Function,
    numbers: &[i128],
    has_pointers: bool,
) -> Invocation {
    let argument = |Param { ty, .. }: &Param| {
        let width = ty.element().map_or(1, Scalar::bits);
        let role = match choices.below(6) {
            _ if *ty == BUFFER => Role::Any,
            0 | 1 => Role::Below(width),
            2 | 3 if has_pointers => Role::Below(width.min(4)),
            _ => Role::Any,
        };
        constant(choices, ty, role, 15, numbers)
    };
    Invocation {
        function: function.name.clone(),
        args: function.params.iter().map(argument).collect(),
    }
}

/// The views of `callee` and their buffers, if it needs any and can have them.
fn views(callee: &Function) -> Module {
    let (mut module, stem) = (Module::default(), callee.name.trim_matches('"'));
    let name = |suffix: String| Name::from(format!("\"{stem}.{suffix}\""));
    let has_pointers = callee.params.iter().any(|it| it.ty == Type::PTR);
    if !callee
        .params
        .iter()
        .all(|it| it.ty == Type::PTR || is_number(&it.ty))
        || !has_pointers && is_number(&callee.result)
    {
        return module;
    }
    let operand = |ty: &Type, value| Operand {
        ty: ty.clone(),
        value,
    };
    let named = |name: &str, instruction| Instruction {
        result: Some(name.into()),
        ..instruction
    };
    let access = || Op::Access {
        align: Some(BUFFER_ALIGNMENT),
        is_volatile: true,
    };
    let (mut params, mut code, mut views) = (Vec::new(), Vec::new(), Vec::new());
    let mut args = vec![operand(&Type::PTR, Value::Global(callee.name.clone()))];
    for (index, Param { ty, .. }) in callee.params.iter().enumerate() {
        let own = if *ty == Type::PTR { BUFFER } else { ty.clone() };
        let mut arg = operand(&own, Value::Local(format!("a{index}").into()));
        params.push(Param {
            name: format!("a{index}").into(),
            ty: own,
            passing: Passing::default(),
        });
        if *ty == Type::PTR {
            let buffer = name(format!("buffer{index}"));
            module.globals.push(Global {
                name: buffer.clone(),
                initial: operand(&BUFFER, Value::Zero),
                is_constant: false,
                is_internal: false,
                align: Some(BUFFER_ALIGNMENT),
            });
            let contents = std::mem::replace(&mut arg, operand(ty, Value::Global(buffer)));
            code.push(Instruction::new(
                access(),
                Type::Void,
                vec![contents, arg.clone()],
            ));
            views.push(Some(Instruction::new(access(), BUFFER, vec![arg.clone()])));
        }
        args.push(arg);
    }
    let passing = [&callee.passing]
        .into_iter()
        .chain(callee.params.iter().map(|it| &it.passing));
    let call = Instruction::new(
        Op::Call(passing.cloned().collect()),
        callee.result.clone(),
        args,
    );
    code.push(if callee.result == Type::Void {
        call
    } else {
        named("result", call)
    });
    let result = operand(&callee.result, Value::Local("result".into()));
    if let Type::Struct(fields, _) = &callee.result {
        let fields = fields.iter().zip(0..).filter(|(ty, _)| is_number(ty));
        views.extend(fields.map(|(ty, index)| {
            Some(Instruction::new(
                Op::Member(vec![index]),
                ty.clone(),
                vec![result.clone()],
            ))
        }));
    }
    views.extend(is_number(&callee.result).then_some(None));
    for (index, view) in views.into_iter().enumerate() {
        let view = view.map(|it| named("view", it));
        let shown = view
            .as_ref()
            .and_then(Instruction::value)
            .unwrap_or(result.clone());
        let (ty, exit) = (
            shown.ty.clone(),
            Instruction::new(Op::Return, Type::Void, vec![shown]),
        );
        module.functions.push(Function {
            name: name(format!("view{index}")),
            params: params.clone(),
            result: ty,
            passing: Passing::default(),
            is_internal: false,
            attributes: Vec::new(),
            blocks: vec![Block {
                label: "entry".into(),
                instructions: code.iter().cloned().chain(view).chain([exit]).collect(),
            }],
        });
    }
    module
}
