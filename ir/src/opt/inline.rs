//! Inlining. Callees are dealt with before their callers, and every function stays in the module,
//! so that a debugger and a disassembly can show it.

use cranelift_entity::packed_option::ReservedValue;
use cranelift_entity::{EntityRef, SecondaryMap};

use super::partial_inline::early_returns;
use super::replacements::Replacements;
use super::{recursion_depth, tidy_if};
use crate::analysis::{Cfg, Dominators, Loops};
use crate::function::dense_map;
use crate::{
    Block, BlockData, Call, Callee, Edge, FuncId, Function, Inst, Module, Terminator, Value,
};

/// The largest callee that is inlined anywhere, and in a loop, by `size`.
const SMALL: usize = 32;
const SMALL_IN_A_LOOP: usize = 80;
/// A caller may grow by its own size and this much more.
const GROWTH: usize = 256;

pub(super) fn run(module: &mut Module) -> Vec<FuncId> {
    let mut sizes: SecondaryMap<FuncId, usize> = SecondaryMap::new();
    for (id, function) in &module.functions {
        sizes[id] = size(function);
    }
    let mut changed = Vec::new();
    for id in callees_first(module) {
        let small = |callee, largest| {
            (callee != id && sizes[callee] <= largest)
                .then(|| (&module.functions[callee], sizes[callee]))
        };
        let original = &module.functions[id];
        let mut whole = inline_into(original, small);
        if sizes[id] <= SMALL_IN_A_LOOP {
            let levels = recursion_depth::levels(id, original, sizes[id]);
            let itself = |callee, _| (callee == id).then_some((original, sizes[id]));
            // The first level is the function's own.
            for _ in 1..levels {
                whole = inline_into(whole.as_ref().unwrap_or(original), itself).or(whole);
            }
        }
        let function = whole.as_ref().unwrap_or(original);
        let is_recursive = callees(function).any(|callee| callee == id);
        let part = is_recursive.then(|| early_returns(id, function)).flatten();
        let partial = part.and_then(|part| {
            inline_into(function, |callee, _| {
                (callee == id).then(|| (&part, size(&part)))
            })
        });
        if let Some(grown) = partial.or(whole) {
            sizes[id] = size(&grown);
            module.functions[id] = grown;
            changed.push(id);
        }
    }
    changed
}

/// Roughly, the machine instructions in a function. One with slots is never small, since those
/// would stay in its caller's frame.
fn size(function: &Function) -> usize {
    let blocks = function.blocks.values();
    blocks
        .map(|data| block_size(function, data))
        .sum::<usize>()
        .max(1)
        + function.slots.len() * SMALL_IN_A_LOOP
}

pub(super) fn block_size(function: &Function, data: &BlockData) -> usize {
    let is_code = |&&value: &&Value| function.constant(value).is_none();
    // Most jumps only join the pieces of earlier inlining.
    let is_jump = matches!(data.terminator, Terminator::Jump(_));
    usize::from(!is_jump) + data.body.iter().filter(is_code).count()
}

pub(super) fn calls(function: &Function) -> impl Iterator<Item = &Call> {
    function
        .blocks
        .values()
        .flat_map(|data| calls_in(function, data))
}

fn calls_in<'a>(function: &'a Function, data: &'a BlockData) -> impl Iterator<Item = &'a Call> {
    let ordinary = data
        .body
        .iter()
        .filter_map(|&value| match function.inst(value) {
            Inst::Call(call) => Some(&**call),
            _ => None,
        });
    ordinary.chain(match &data.terminator {
        Terminator::TailCall(call) => Some(&**call),
        _ => None,
    })
}

pub(super) fn direct_callee(call: &Call) -> Option<FuncId> {
    match call.callee {
        Callee::Function(id) => Some(id),
        _ => None,
    }
}

fn callees(function: &Function) -> impl Iterator<Item = FuncId> {
    calls(function).filter_map(direct_callee)
}

/// A postorder of the call graph.
fn callees_first(module: &Module) -> Vec<FuncId> {
    let mut order = Vec::with_capacity(module.functions.len());
    let mut is_seen = dense_map(module.functions.len(), false);
    let mut path = Vec::new();
    for root in module.functions.keys() {
        let mut next = Some(root);
        loop {
            if let Some(id) = next.filter(|&id| !std::mem::replace(&mut is_seen[id], true)) {
                path.push((id, callees(&module.functions[id])));
            }
            let Some((id, remaining)) = path.last_mut() else {
                break;
            };
            next = remaining.next();
            if next.is_none() {
                order.push(*id);
                path.pop();
            }
        }
    }
    order
}

/// The function with some of its calls inlined, if any are. For a callee and the largest size that
/// suits a call, `offer` gives the body to use and its size.
fn inline_into<'m>(
    original: &Function,
    offer: impl Fn(FuncId, usize) -> Option<(&'m Function, usize)>,
) -> Option<Function> {
    callees(original).find_map(|callee| offer(callee, SMALL_IN_A_LOOP))?;
    let cfg = Cfg::new(original);
    let loops = Loops::new(&cfg, &Dominators::new(&cfg));
    let mut blocks = cfg.order().to_vec();
    blocks.sort_by_key(|&block| std::cmp::Reverse(loops.depth(block)));

    let mut caller = Caller {
        function: original.clone(),
        results: Replacements::default(),
    };
    let mut budget = GROWTH + size(original);
    for block in blocks {
        let largest = if loops.depth(block) > 0 {
            SMALL_IN_A_LOOP
        } else {
            SMALL
        };
        caller.expand(block, |call| {
            let (body, size) = offer(direct_callee(call)?, largest)?;
            budget = budget.checked_sub(size)?;
            Some(body)
        });
    }
    caller.results.apply(&mut caller.function);
    let grew = caller.function.blocks.len() > original.blocks.len();
    tidy_if(grew, &mut caller.function).then_some(caller.function)
}

struct Caller {
    function: Function,
    results: Replacements,
}

impl Caller {
    /// Inlines each call in `block` for which `choose` gives a callee.
    fn expand<'m>(
        &mut self,
        mut block: Block,
        mut choose: impl FnMut(&Call) -> Option<&'m Function>,
    ) {
        let body = std::mem::take(&mut self.function.blocks[block].body);
        let terminator = self.function.blocks[block].terminator.clone();
        for value in body {
            if let Inst::Call(call) = self.function.inst(value)
                && let Some(callee) = choose(call)
            {
                let args = call.args.clone();
                let rest = self.function.add_block();
                if let Some(ty) = callee.signature.result {
                    self.results
                        .replace(value, self.function.add_param(rest, ty));
                }
                let entry = self.copy(callee, Some(rest));
                self.function.blocks[block].terminator =
                    Terminator::Jump(Edge { block: entry, args });
                block = rest;
            } else {
                self.function.blocks[block].body.push(value);
            }
        }
        self.function.blocks[block].terminator = match terminator {
            Terminator::TailCall(call) => match choose(&call) {
                Some(callee) => Terminator::Jump(Edge {
                    block: self.copy(callee, None),
                    args: call.args,
                }),
                None => Terminator::TailCall(call),
            },
            terminator => terminator,
        };
    }

    /// Adds a copy of `callee` that goes on to `rest`, or else returns, and gives its entry block.
    fn copy(&mut self, callee: &Function, rest: Option<Block>) -> Block {
        let function = &mut self.function;
        let entry = function.blocks.next_key();
        let mut copies = dense_map(callee.values.len(), Value::reserved_value());
        for data in callee.blocks.values() {
            let block = function.add_block();
            for &param in &data.params {
                copies[param] = function.add_param(block, callee.ty(param));
            }
            for &value in &data.body {
                let mut inst = callee.inst(value).clone();
                inst.map_operands(|operand| copies[operand]);
                copies[value] = function.append(block, inst, callee.values[value].ty);
            }
            let mut terminator = data.terminator.clone();
            terminator.map_operands(|operand| copies[operand]);
            for edge in terminator.edges_mut() {
                edge.block = Block::new(entry.index() + edge.block.index());
            }
            function.blocks[block].terminator = match (terminator, rest) {
                (Terminator::Return(value), Some(rest)) => {
                    Terminator::Jump(Edge::new(rest, value.as_slice()))
                }
                (Terminator::TailCall(call), Some(rest)) => {
                    let result = callee.signature.result;
                    let value = function.append(block, Inst::Call(call), result);
                    Terminator::Jump(Edge::new(rest, result.map(|_| value).as_slice()))
                }
                (terminator, _) => terminator,
            };
        }
        entry
    }
}
