//! The values that a module computes, found by running a copy that prints each of them.

use std::collections::HashMap;

use tribunal_ir::interp::{self, Limits};
use tribunal_ir::{
    Block, Builtin, Conversion, Data, DataItem, FuncId, Function, Inst, Module, Symbol, Type, Value,
};

use super::Site;
use super::values::call_builtin;

/// A run that prints more than this is known only that far.
const MOST_BYTES: u64 = 8 << 20;

/// Which of the times that a value is computed.
#[derive(Clone, Copy)]
pub(super) enum Visit {
    First,
    Last,
}

pub(super) struct Trace {
    /// Each value with its bits, in the order of the run. Constants are left out.
    pub(super) events: Vec<(Site, i64)>,
    first_and_last: HashMap<Site, [i64; 2]>,
}

impl Trace {
    pub(super) fn record(module: &Module) -> Self {
        let (module, sites) = instrumented(module);
        let mut output = Vec::new();
        let limits = Limits::default().with_output(MOST_BYTES);
        interp::run(&module, limits, &mut output).expect("a Vec accepts every write");

        let output = String::from_utf8_lossy(&output);
        let mut numbers = output
            .split_terminator(' ')
            .map_while(|word| word.parse::<i64>().ok());
        let mut events = Vec::new();
        let mut visits = vec![None; sites.len()];
        while let (Some(tag), Some(bits)) = (numbers.next(), numbers.next()) {
            events.push((sites[tag as usize], bits));
            visits[tag as usize].get_or_insert([bits; 2])[Visit::Last as usize] = bits;
        }
        let visited = sites.into_iter().zip(visits);
        Self {
            events,
            first_and_last: visited
                .filter_map(|(site, bits)| Some((site, bits?)))
                .collect(),
        }
    }

    /// The bits of a value, if the run computes it.
    pub(super) fn bits(&self, site: Site, visit: Visit) -> Option<i64> {
        Some(self.first_and_last.get(&site)?[visit as usize])
    }

    /// The same for a value of `function` that may be a constant.
    pub(super) fn operand_bits(
        &self,
        function: &Function,
        site: Site,
        visit: Visit,
    ) -> Option<i64> {
        function.constant(site.1).or_else(|| self.bits(site, visit))
    }
}

/// Whether any value in the run of `module` is a NaN, constants aside.
pub(crate) fn computes_nan(module: &Module) -> bool {
    let mut events = Trace::record(module).events.into_iter();
    events.any(|((id, value), bits)| {
        let ty = module.functions[id].ty(value);
        ty.is_float() && ty.float_from_bits(bits).is_nan()
    })
}

/// A module that prints nothing but a tag and the bits for each value, and what the tags stand for.
fn instrumented(module: &Module) -> (Module, Vec<Site>) {
    let mut module = module.clone();
    let space = module.data.push(Data {
        name: "trace.space".to_owned(),
        items: vec![DataItem::Str(b" ".into())],
    });
    let mut sites = Vec::new();
    for (id, function) in &mut module.functions {
        for block in function.blocks.keys() {
            instrument(id, function, block, Symbol::Data(space), &mut sites);
        }
    }
    (module, sites)
}

fn instrument(
    id: FuncId,
    function: &mut Function,
    block: Block,
    space: Symbol,
    sites: &mut Vec<Site>,
) {
    let body = std::mem::take(&mut function.blocks[block].body);
    let space = function.append(block, Inst::Address(space), Some(Type::I64));
    let mut report = |function: &mut Function, value: Value| {
        let tag = function.append(block, Inst::Const(sites.len() as i64), Some(Type::I64));
        sites.push((id, value));
        for number in [tag, widened_bits(function, block, value)] {
            function.append(block, call_builtin(Builtin::PrintInt, number), None);
            function.append(block, call_builtin(Builtin::PrintStr, space), None);
        }
    };
    for param in function.blocks[block].params.clone() {
        report(function, param);
    }
    for value in body {
        if !crate::programs::ir::is_print(function.inst(value)) {
            function.blocks[block].body.push(value);
        }
        if function.values[value].ty.is_some() && function.constant(value).is_none() {
            report(function, value);
        }
    }
}

fn widened_bits(function: &mut Function, block: Block, value: Value) -> Value {
    let (conversion, to) = match function.ty(value) {
        Type::I64 => return value,
        Type::F64 => (Conversion::Bitcast, Type::I64),
        Type::F32 => (Conversion::Bitcast, Type::I32),
        _ => (Conversion::SExt, Type::I64),
    };
    let converted = function.append(block, Inst::Convert(conversion, value), Some(to));
    widened_bits(function, block, converted)
}
