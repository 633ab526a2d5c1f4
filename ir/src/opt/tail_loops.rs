//! Turns a function's calls of itself in tail position into jumps back to its start.
//!
//! A call whose result is only scaled and added to also counts, since the factor and the sum can be
//! gathered on the way in. An ordinary call, unlike a `tail_call`, uses stack, and endless recursion
//! must still end in a stack overflow. So the loop counts how deep the calls would be.

use super::accumulators::{Accumulators, Step};
use super::recursion_depth::self_calls;
use super::tidy_if;
use crate::{
    BinaryOp, Block, Builtin, Call, Callee, Edge, FuncId, Function, Inst, Terminator, Type, Value,
    Values,
};

/// More calls than the stack of any judge can hold.
const DEEPEST: i64 = 1 << 27;

/// Each may come to cost a multiplication.
const MOST_STEPS: usize = 4;

/// A recursive call at the end of a block.
struct Site {
    block: Block,
    args: Values,
    /// An ordinary call, and then the instructions that lead from its result to the one returned.
    chain: Vec<Value>,
    steps: Vec<Step>,
}

pub(super) fn run(id: FuncId, function: &mut Function) -> bool {
    // Each call has slots of its own, which the next may point into.
    if !function.slots.is_empty() {
        return false;
    }
    let mut sites: Vec<Site> = function
        .blocks
        .keys()
        .filter_map(|block| site(id, function, block))
        .collect();
    let makes_tail_calls =
        (function.blocks.values()).any(|data| matches!(data.terminator, Terminator::TailCall(_)));
    // Where calls remain, to inline a tree of them is quicker than to keep accumulators across them.
    let looped = sites.iter().filter(|site| !site.chain.is_empty()).count();
    let gathers = !makes_tail_calls && self_calls(id, function).count() == looped;
    sites.retain(|site| site.steps.is_empty() || gathers);
    if sites.is_empty() {
        return false;
    }
    let header = Header::new(function, &sites);
    for site in sites {
        header.jump_back(function, site);
    }
    for block in function.blocks.keys() {
        if let Terminator::Return(Some(value)) = function.blocks[block].terminator {
            let total = header.accumulators.apply(function, block, value);
            function.blocks[block].terminator = Terminator::Return(Some(total));
        }
    }
    tidy_if(true, function)
}

fn site(id: FuncId, function: &Function, block: Block) -> Option<Site> {
    let data = &function.blocks[block];
    let own_args = |call: &Call| (call.callee == Callee::Function(id)).then(|| call.args.clone());
    if let Terminator::TailCall(call) = &data.terminator {
        return Some(Site {
            block,
            args: own_args(call)?,
            chain: Vec::new(),
            steps: Vec::new(),
        });
    }
    let index = data
        .body
        .iter()
        .rposition(|&value| matches!(function.inst(value), Inst::Call(_)))?;
    let mut result = data.body[index];
    let Inst::Call(call) = function.inst(result) else {
        return None;
    };
    let (args, mut chain, mut steps) = (own_args(call)?, vec![result], Vec::new());
    for &value in &data.body[index + 1..] {
        let (inst, mut uses) = (function.inst(value), 0);
        inst.for_each_operand(|operand| uses += usize::from(chain.contains(&operand)));
        match uses {
            // It will come before all that the call does.
            0 if !function.has_effect(value) && !matches!(inst, Inst::Load { .. }) => continue,
            1 if steps.len() < MOST_STEPS => steps.push(Step::of(inst, result)?),
            _ => return None,
        }
        result = value;
        chain.push(value);
    }
    returns(function, block, result).then_some(Site {
        block,
        args,
        chain,
        steps,
    })
}

/// Whether all that follows `block` is to return `value`, or nothing if it has no result.
fn returns(function: &Function, mut block: Block, value: Value) -> bool {
    const MOST_HOPS: usize = 8;
    let mut carrier = function.values[value].ty.map(|_| value);
    for _ in 0..MOST_HOPS {
        match &function.blocks[block].terminator {
            Terminator::Return(returned) => return *returned == carrier,
            Terminator::Jump(edge) if function.blocks[edge.block].body.is_empty() => {
                let mut pairs = function.blocks[edge.block].params.iter().zip(&edge.args);
                let param = pairs.find(|&(_, &arg)| Some(arg) == carrier);
                carrier = param.map(|(&param, _)| param).or(carrier);
                block = edge.block;
            }
            _ => break,
        }
    }
    false
}

/// The block that holds what the entry block did, and its parameters beyond the function's.
struct Header {
    block: Block,
    accumulators: Accumulators,
    calls_left: Option<Value>,
}

impl Header {
    fn new(function: &mut Function, sites: &[Site]) -> Self {
        let entry = std::mem::take(&mut function.blocks[Block::ENTRY]);
        let block = function.blocks.push(entry);
        let types = function.signature.params.clone();
        let mut args: Values = types
            .into_iter()
            .map(|ty| function.add_param(Block::ENTRY, ty))
            .collect();
        let result = function.signature.result;
        let mut starting_at = |ty: Type, bits: i64| {
            args.push(function.append(Block::ENTRY, Inst::Const(bits), Some(ty)));
            function.add_param(block, ty)
        };
        let steps = sites.iter().flat_map(|site| &site.steps);
        let accumulators = Accumulators::new(steps, |bits| Some(starting_at(result?, bits)));
        let is_counted = sites.iter().any(|site| !site.chain.is_empty());
        let calls_left = is_counted.then(|| starting_at(Type::I32, DEEPEST));
        function.blocks[Block::ENTRY].terminator = Terminator::Jump(Edge { block, args });
        Self {
            block,
            accumulators,
            calls_left,
        }
    }

    fn jump_back(&self, function: &mut Function, site: Site) {
        let block = if site.block == Block::ENTRY {
            self.block
        } else {
            site.block
        };
        let mut edge = Edge {
            block: self.block,
            args: site.args,
        };
        (function.blocks[block].body).retain(|value| !site.chain.contains(value));
        let gathered = self.accumulators.gather(function, block, &site.steps);
        edge.args.extend(gathered.values());

        let counted = self.calls_left.filter(|_| !site.chain.is_empty());
        let (latch, fewer) = counted.map(|it| count_call(function, block, it)).unzip();
        edge.args.extend(fewer.or(self.calls_left));
        function.blocks[latch.unwrap_or(block)].terminator = Terminator::Jump(edge);
    }
}

/// Has `block` only count a call, and gives the block that takes over its body, and the new count.
/// That block ends in a plain jump, where a backend can put a copy of the loop's test.
fn count_call(function: &mut Function, block: Block, calls_left: Value) -> (Block, Value) {
    let latch = function.add_block();
    function.blocks[latch].body = std::mem::take(&mut function.blocks[block].body);
    let fewer = function.append_with_constant(block, BinaryOp::Add, calls_left, -1);
    let edges = [latch.into(), overflow(function).into()];
    function.blocks[block].terminator = Terminator::Branch(fewer, edges);
    (latch, fewer)
}

fn overflow(function: &mut Function) -> Block {
    let block = function.add_block();
    let call = Call {
        callee: Callee::Builtin(Builtin::StackOverflow),
        args: Values::new(),
    };
    function.append(block, Inst::Call(Box::new(call)), None);
    block
}
