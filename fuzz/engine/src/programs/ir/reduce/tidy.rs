//! Clears away what an edit has left unused, and gives the rest canonical names.

use std::collections::{HashMap, HashSet};
use std::mem;

use tribunal_ir::analysis::Cfg;
use tribunal_ir::{Block, Callee, DataItem, FuncId, Function, Inst, Module, Slot, Symbol, Value};

/// Removes the instructions and block parameters on which no effect depends.
pub(super) fn remove_dead_code(function: &mut Function) {
    let cfg = Cfg::new(function);
    for block in function
        .blocks
        .keys()
        .filter(|&block| !cfg.is_reachable(block))
    {
        function.blocks[block] = Default::default();
    }
    let is_live = live_values(function);
    let is_live = |value: &Value| is_live[value.as_u32() as usize];
    let params: Vec<_> = function
        .blocks
        .values()
        .map(|it| it.params.clone())
        .collect();
    for (block, data) in &mut function.blocks {
        data.body.retain(is_live);
        if block != Block::ENTRY {
            data.params.retain(|param| is_live(param));
        }
        for edge in data.terminator.edges_mut() {
            let mut params = params[edge.block.as_u32() as usize].iter();
            edge.args.retain(|_| params.next().is_some_and(is_live));
        }
    }
}

fn live_values(function: &Function) -> Vec<bool> {
    let mut incoming: HashMap<Value, Vec<Value>> = HashMap::new();
    let mut work = Vec::new();
    for data in function.blocks.values() {
        work.extend(
            data.body
                .iter()
                .filter(|&&value| function.has_effect(value)),
        );
        data.terminator
            .for_each_own_operand(|value| work.push(value));
        for edge in data.terminator.edges() {
            for (&param, &arg) in function.blocks[edge.block].params.iter().zip(&edge.args) {
                incoming.entry(param).or_default().push(arg);
            }
        }
    }
    let mut is_live = vec![false; function.values.len()];
    while let Some(value) = work.pop() {
        if !mem::replace(&mut is_live[value.as_u32() as usize], true) {
            function
                .inst(value)
                .for_each_operand(|operand| work.push(operand));
            work.extend(incoming.get(&value).into_iter().flatten());
        }
    }
    is_live
}

/// The functions that `main` cannot reach. A compiler can fail on them all the same.
pub(super) fn uncalled_functions(module: &Module) -> Vec<FuncId> {
    let mut live = module.clone();
    live.functions.values_mut().for_each(remove_dead_code);
    live.functions.values_mut().for_each(keep_reachable);
    let reached = reachable_symbols(&mut live, &[]);
    let functions = module.functions.keys();
    functions
        .filter(|&id| !reached.contains(&Symbol::Function(id)))
        .collect()
}

/// Keeps only the blocks, slots, functions and data that `main` or one of `kept` can reach.
pub(super) fn tidy(module: &mut Module, kept: &[FuncId]) {
    module.functions.values_mut().for_each(keep_reachable);
    let reached = reachable_symbols(module, kept);
    let old = mem::take(module);
    let mut new_symbol = HashMap::new();
    for (id, mut function) in old.functions {
        if reached.contains(&Symbol::Function(id)) {
            let new = Symbol::Function(module.functions.next_key());
            function.name = canonical_name(new, &function.name);
            module.functions.push(function);
            new_symbol.insert(Symbol::Function(id), new);
        }
    }
    for (id, mut data) in old.data {
        if reached.contains(&Symbol::Data(id)) {
            let new = Symbol::Data(module.data.next_key());
            data.name = canonical_name(new, &data.name);
            module.data.push(data);
            new_symbol.insert(Symbol::Data(id), new);
        }
    }
    for &symbol in new_symbol.values() {
        map_references(module, symbol, |old| new_symbol[&old]);
    }
}

fn canonical_name(symbol: Symbol, name: &str) -> String {
    match symbol {
        Symbol::Function(_) if name == "main" => name.to_owned(),
        Symbol::Function(id) => format!("f{}", id.as_u32()),
        Symbol::Data(id) => format!("d{}", id.as_u32()),
    }
}

pub(super) fn odd_names(module: &Module) -> usize {
    let functions = module.functions.keys().map(Symbol::Function);
    let symbols = functions.chain(module.data.keys().map(Symbol::Data));
    let is_odd = |&symbol: &Symbol| {
        let name = module.name(symbol);
        name != canonical_name(symbol, name)
    };
    symbols.filter(is_odd).count()
}

/// Drops the blocks that cannot be reached, the values that no block lists, and the unused slots.
fn keep_reachable(function: &mut Function) {
    let cfg = Cfg::new(function);
    let order = Vec::from_iter(function.blocks.keys().filter(|&it| cfg.is_reachable(it)));
    function.renumber(&order);
    let sizes = mem::take(&mut function.slots);
    let mut new_slot: HashMap<Slot, Slot> = HashMap::new();
    for data in function.values.values_mut() {
        if let Inst::SlotAddress(slot) = &mut data.inst {
            let size = sizes[*slot];
            *slot = *new_slot
                .entry(*slot)
                .or_insert_with(|| function.slots.push(size));
        }
    }
}

fn reachable_symbols(module: &mut Module, kept: &[FuncId]) -> HashSet<Symbol> {
    let roots = kept.iter().copied().chain(module.main());
    let mut work: Vec<_> = roots.map(Symbol::Function).collect();
    let mut reached = HashSet::new();
    while let Some(symbol) = work.pop() {
        if reached.insert(symbol) {
            map_references(module, symbol, |other| {
                work.push(other);
                other
            });
        }
    }
    reached
}

/// Replaces each symbol that the function or data `owner` mentions.
fn map_references(module: &mut Module, owner: Symbol, mut map: impl FnMut(Symbol) -> Symbol) {
    let function = match owner {
        Symbol::Function(id) => &mut module.functions[id],
        Symbol::Data(id) => {
            for item in &mut module.data[id].items {
                if let DataItem::Address(symbol) = item {
                    *symbol = map(*symbol);
                }
            }
            return;
        }
    };
    for data in function.values.values_mut() {
        if let Inst::Address(symbol) = &mut data.inst {
            *symbol = map(*symbol);
        }
    }
    for call in super::functions::calls_mut(function) {
        if let Callee::Function(id) = &mut call.callee
            && let Symbol::Function(new) = map(Symbol::Function(*id))
        {
            *id = new;
        }
    }
}
