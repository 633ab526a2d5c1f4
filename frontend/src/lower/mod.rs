//! Lowers the typed tree to SSA IR.
//!
//! Nothing is folded or simplified, so that the backends see the shapes that the program has. The
//! one refinement is that a condition becomes branches without first becoming a value.

mod closure;
mod control;
mod expression;
mod operator;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use tribunal_ir as ir;

use crate::limits::with_stack;
use crate::typed::{self, Type, VariableId};

pub(crate) fn program(program: &typed::Program) -> ir::Module {
    let mut unit = Unit {
        module: ir::Module::default(),
        variable_types: &program.variables,
        places: vec![Place::Nowhere; program.variables.len()],
        known: FxHashMap::default(),
        strings: FxHashMap::default(),
        pending: VecDeque::new(),
        scheduled: 0,
        is_deep: !program.is_shallow,
    };
    for function in &program.functions {
        unit.schedule(function, None);
    }
    while let Some((function, member)) = unit.pending.pop_front() {
        let function = with_stack(|| lower_function(&mut unit, function, member));
        unit.module.functions.push(function);
    }
    unit.module
}

/// What lasts from one function to the next.
struct Unit<'a> {
    module: ir::Module,
    variable_types: &'a [Type],
    /// Where the function being lowered finds each variable.
    places: Vec<Place>,
    /// The function behind each variable that is bound to one for good.
    known: FxHashMap<VariableId, ir::FuncId>,
    strings: FxHashMap<&'a str, ir::DataId>,
    /// Functions are lowered in the order of their ids.
    pending: VecDeque<(&'a typed::Function<'a>, Option<closure::Member<'a>>)>,
    scheduled: u32,
    is_deep: bool,
}

#[derive(Clone, Copy)]
enum Place {
    Nowhere,
    Local(ir::Variable),
    /// A closure that captures nothing, and so is constant data.
    Static(ir::DataId),
    /// The contents of a word of the running function's record.
    Captured {
        word: usize,
    },
    /// The address of a word of that record, which is a closure of the same group.
    Sibling {
        word: usize,
    },
}

impl<'a> Unit<'a> {
    fn schedule(
        &mut self,
        function: &'a typed::Function<'a>,
        member: Option<closure::Member<'a>>,
    ) -> ir::FuncId {
        self.pending.push_back((function, member));
        self.scheduled += 1;
        ir::FuncId::from_u32(self.scheduled - 1)
    }

    fn place(&mut self, variable: VariableId) -> &mut Place {
        &mut self.places[variable.0 as usize]
    }
}

/// The name begins with a dot, as no function's does.
pub(crate) fn add_data(module: &mut ir::Module, kind: &str, item: ir::DataItem) -> ir::DataId {
    let name = format!(".{kind}{}", module.data.len());
    let items = vec![item];
    module.data.push(ir::Data { name, items })
}

/// The lowering of one function.
struct Lowering<'u, 'a> {
    unit: &'u mut Unit<'a>,
    builder: ir::Builder,
    loops: Vec<control::LoopTargets>,
    /// The end of each enclosing region.
    regions: Vec<control::Join>,
    /// The word of its record that the function's own closure points at.
    own_word: usize,
}

fn lower_function<'a>(
    unit: &mut Unit<'a>,
    function: &'a typed::Function<'a>,
    member: Option<closure::Member<'a>>,
) -> ir::Function {
    let closure = member.as_ref().map(|_| Type::Word);
    let declared = function
        .parameters
        .iter()
        .map(|id| unit.variable_types[id.0 as usize]);
    let signature = ir::Signature {
        params: closure
            .into_iter()
            .chain(declared)
            .filter_map(machine_type)
            .collect(),
        result: machine_type(function.result),
    };
    let mut lowering = Lowering {
        unit,
        builder: ir::Builder::with_capacity(function.name, signature, function.expressions * 3 / 2),
        loops: Vec::new(),
        regions: Vec::new(),
        own_word: 0,
    };
    for (index, &parameter) in (usize::from(closure.is_some())..).zip(function.parameters) {
        lowering.declare(parameter, lowering.builder.param(index));
    }
    if let Some(member) = member {
        lowering.enter_closure(&member);
    }
    lowering.evaluate(&function.body);
    lowering.builder.terminate(match function.result {
        Type::Unit => ir::Terminator::Return(None),
        _ => ir::Terminator::Trap(ir::Trap::Unreachable),
    });
    lowering.builder.finish()
}

fn machine_type(ty: Type) -> Option<ir::Type> {
    match ty {
        Type::Unit => None,
        Type::Bool => Some(ir::Type::I8),
        Type::I32 | Type::U32 => Some(ir::Type::I32),
        Type::I64 | Type::String | Type::Word => Some(ir::Type::I64),
        Type::F32 => Some(ir::Type::F32),
        Type::F64 => Some(ir::Type::F64),
        Type::Unknown => unreachable!("a program with errors is not lowered"),
    }
}

fn value_type(ty: Type) -> ir::Type {
    machine_type(ty).expect("the expression has a value")
}
