//! Turns a function's calls of itself in tail position into jumps back to its start.
//!
//! A call whose result is only added to or multiplied by something also counts, since that something
//! can be gathered on the way in. An ordinary call, unlike a `tail_call`, uses stack, and endless
//! recursion must still end in a stack overflow. So the loop counts how deep the calls would be.

use super::tidy_if;
use crate::{
    BinaryOp, Block, Builtin, Call, Callee, Edge, FuncId, Function, Inst, Terminator, Type, Value,
    Values,
};

/// More calls than the stack of any judge can hold.
const DEEPEST: i64 = 1 << 27;

/// A recursive call at the end of a block.
struct Site {
    block: Block,
    args: Values,
    /// The index of an ordinary call in the block's body.
    call_index: Option<usize>,
    /// The operation that is applied to the result, and its other operand.
    pending: Option<(BinaryOp, Value)>,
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
    let gathering = sites
        .iter()
        .find_map(|site| Some(site.pending?.0))
        .filter(|_| !makes_tail_calls);
    sites.retain(|site| site.pending.is_none_or(|(op, _)| Some(op) == gathering));
    if !sites.is_empty() {
        let is_counted = sites.iter().any(|site| site.call_index.is_some());
        let header = Header::new(function, gathering, is_counted);
        for site in sites {
            header.jump_back(function, site);
        }
        header.finish_gathering(function);
        return tidy_if(true, function);
    }
    false
}

fn site(id: FuncId, function: &Function, block: Block) -> Option<Site> {
    let data = &function.blocks[block];
    let own_args = |call: &Call| (call.callee == Callee::Function(id)).then(|| call.args.clone());
    if let Terminator::TailCall(call) = &data.terminator {
        return Some(Site {
            block,
            args: own_args(call)?,
            call_index: None,
            pending: None,
        });
    }
    let index = data
        .body
        .iter()
        .rposition(|&value| matches!(function.inst(value), Inst::Call(_)))?;
    let (result, last) = (data.body[index], *data.body.last()?);
    let Inst::Call(call) = function.inst(result) else {
        return None;
    };
    let args = own_args(call)?;
    let mut between = data.body[index + 1..]
        .iter()
        .filter(|&&value| value != last);
    let pending = match *function.inst(last) {
        _ if last == result => None,
        Inst::Binary(op @ (BinaryOp::Add | BinaryOp::Mul), a, b)
            if (a == result) != (b == result) =>
        {
            Some((op, if a == result { b } else { a }))
        }
        _ => return None,
    };
    let is_last =
        between.all(|&value| function.constant(value).is_some()) && returns(function, block, last);
    is_last.then_some(Site {
        block,
        args,
        call_index: Some(index),
        pending,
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
    gathered: Option<(BinaryOp, Value)>,
    calls_left: Option<Value>,
}

impl Header {
    fn new(function: &mut Function, gathering: Option<BinaryOp>, is_counted: bool) -> Self {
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
        let gathered = gathering
            .zip(result)
            .map(|(op, ty)| (op, starting_at(ty, (op == BinaryOp::Mul).into())));
        let calls_left = is_counted.then(|| starting_at(Type::I32, DEEPEST));
        function.blocks[Block::ENTRY].terminator = Terminator::Jump(Edge { block, args });
        Self {
            block,
            gathered,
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
        if let Some(index) = site.call_index {
            let body = &mut function.blocks[block].body;
            body.truncate(body.len() - usize::from(site.pending.is_some()));
            body.remove(index);
        }
        edge.args
            .extend(self.gathered.map(|(op, gathered)| match site.pending {
                Some((_, operand)) => function.append(
                    block,
                    Inst::Binary(op, gathered, operand),
                    Some(function.ty(operand)),
                ),
                None => gathered,
            }));

        function.blocks[block].terminator =
            match self.calls_left.filter(|_| site.call_index.is_some()) {
                Some(calls_left) => {
                    let minus_one = function.append(block, Inst::Const(-1), Some(Type::I32));
                    let fewer = function.append(
                        block,
                        Inst::Binary(BinaryOp::Add, calls_left, minus_one),
                        Some(Type::I32),
                    );
                    edge.args.push(fewer);
                    Terminator::Branch(fewer, [edge, overflow(function).into()])
                }
                None => {
                    edge.args.extend(self.calls_left);
                    Terminator::Jump(edge)
                }
            };
    }

    /// Applies what has been gathered to each value that is still returned.
    fn finish_gathering(&self, function: &mut Function) {
        let Some((op, gathered)) = self.gathered else {
            return;
        };
        for block in function.blocks.keys() {
            if let Terminator::Return(Some(value)) = function.blocks[block].terminator {
                let total = function.append(
                    block,
                    Inst::Binary(op, gathered, value),
                    Some(function.ty(value)),
                );
                function.blocks[block].terminator = Terminator::Return(Some(total));
            }
        }
    }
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
