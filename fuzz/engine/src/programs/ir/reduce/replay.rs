//! The boldest edit: a straight line that repeats a sample of the operations that a module runs,
//! each on the operands that it had, and prints the results. When one instruction is at fault, that
//! does away with all functions, loops and memory in a single test.

use std::collections::{HashMap, HashSet};

use tribunal_ir::{
    Block, Data, DataItem, Function, Inst, Module, Signature, Symbol, Terminator, Type,
};

use super::Site;
use super::trace::Trace;
use super::values::append_print;

const MOST_SAMPLES: usize = 240;

/// An operation, with the type and bits of each operand.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Sample {
    site: Site,
    operands: Vec<(Type, i64)>,
}

pub(super) fn replay(module: &Module, trace: &Trace) -> Module {
    let mut replay = Module::default();
    let hidden = replay.data.push(Data {
        name: "hidden".to_owned(),
        items: Vec::new(),
    });
    let signature = Signature {
        params: Vec::new(),
        result: Some(Type::I64),
    };
    let mut main = Function::new("main", signature);
    let address = main.append(
        Block::ENTRY,
        Inst::Address(Symbol::Data(hidden)),
        Some(Type::I64),
    );
    let mut size = 0;
    for Sample {
        site: (id, value),
        operands,
    } in samples(module, trace)
    {
        let function = &module.functions[id];
        let mut operands = operands.into_iter();
        let mut inst = function.inst(value).clone();
        inst.map_operands(|original| {
            let (ty, bits) = operands.next().expect("a sample has every operand");
            if function.constant(original).is_some() {
                return main.append(Block::ENTRY, Inst::Const(bits), Some(ty));
            }
            replay.data[hidden].items.push(DataItem::Number(ty, bits));
            let offset = size;
            size += ty.bytes() as i32;
            main.append(Block::ENTRY, Inst::Load { address, offset }, Some(ty))
        });
        let result = main.append(Block::ENTRY, inst, Some(function.ty(value)));
        append_print(&mut main, Block::ENTRY, result);
    }
    let zero = main.append(Block::ENTRY, Inst::Const(0), Some(Type::I64));
    main.blocks[Block::ENTRY].terminator = Terminator::Return(Some(zero));
    replay.functions.push(main);
    replay
}

/// The first run of each operation, then the second, the fourth and so on, and then the runs between
/// those, while there is room.
fn samples(module: &Module, trace: &Trace) -> Vec<Sample> {
    let mut latest: HashMap<Site, (i64, usize)> = HashMap::new();
    let mut samples = Vec::new();
    for &(site @ (id, value), bits) in &trace.events {
        let function = &module.functions[id];
        let visit = latest.get(&site).map_or(1, |&(_, visits)| visits + 1);
        let may_fit = visit.is_power_of_two() || visit < MOST_SAMPLES;
        if may_fit && crate::programs::ir::is_arithmetic(function.inst(value)) {
            let mut operands = Vec::new();
            function.inst(value).for_each_operand(|operand| {
                let known = || latest.get(&(id, operand)).map_or(0, |&(bits, _)| bits);
                let bits = function.constant(operand).unwrap_or_else(known);
                operands.push((function.ty(operand), bits));
            });
            samples.push((visit, Sample { site, operands }));
        }
        latest.insert(site, (bits, visit));
    }
    samples.sort_by_key(|&(visit, _)| (!visit.is_power_of_two(), visit));
    let mut seen = HashSet::new();
    let samples = samples.into_iter().map(|(_, sample)| sample);
    let distinct = samples.filter(|sample| seen.insert(sample.clone()));
    distinct.take(MOST_SAMPLES).collect()
}
