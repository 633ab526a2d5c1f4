//! The passes of an IR reduction, and the edits that each offers.

use std::ops::Range;

use tribunal_ir::{
    BinaryOp, Block, Builtin, Callee, Condition, Conversion, DataId, DataItem, FuncId, Function,
    Inst, Module, Slot, Terminator, Type, UnaryOp, Value,
};

use super::loops::repeat_and_exit;
use super::measure::simpler_constants;
use super::retype::{Retyping, TYPES};
use super::trace::Visit;
use super::{Place, Site};
use crate::programs::ir::is_arithmetic;
use crate::programs::reduce::halving_runs;

/// Up to this many values, even the long shots are worth their tests.
const FEW_VALUES: usize = 60;

/// A family of edits to a module.
#[derive(Clone, Copy)]
pub(crate) enum Pass {
    Uncalled,
    Replay,
    Functions,
    Effects,
    Branches,
    Bypass,
    Freeze,
    Merge,
    Loops,
    Return,
    Hide,
    Operands,
    Parameters,
    Reshape,
    Types,
    Operators,
    Constants,
    DeadCode,
}

/// One change to a module.
pub(crate) struct Edit {
    pub(super) change: Change,
    /// A compiler can fail on code that has no effect, and then it must not go with the rest.
    pub(super) keeps_dead_code: bool,
}

pub(super) enum Change {
    /// The functions that `main` cannot reach go, but for these. Other edits leave all of them.
    KeepUncalled(Vec<FuncId>),
    /// Any program becomes one block that repeats a sample of its operations, on the operands that they had.
    Replay,
    /// `main() { g(); f(3) }` becomes `main() { f(3) }`, with arguments that `f` has had.
    StartAt(FuncId, Visit),
    /// `f(a, b) { ... }` becomes `f(a, b) { return b }`, called from `main` as it first was.
    ShowParam(Site),
    /// `v1 = call @f(v0)` becomes the body of `f`.
    Inline(Site),
    /// `f(a, b, c)` becomes `f(a)`, and `b` and `c` zero.
    DropParams(FuncId, Range<usize>),
    /// `call *v0(v1)` becomes `call @f(v1)`.
    CallDirectly(FuncId),
    /// `tail_call @f(v0)` becomes `v1 = call @f(v0); return v1`.
    CallPlainly(Place),
    /// `tail_call @f(v0)`, deep in a recursion, becomes `main() { tail_call @f(7) }`.
    TailCallFromMain(Place, Visit),
    /// `branch v0, b1, b2` becomes `jump b1`.
    Follow(Place, usize),
    /// `branch v3, b1, b2` becomes `branch v0, b1, b2`, or `branch v0, b2, b1`, on a parameter.
    BranchOn(Place, Value, bool),
    /// `branch v0, b1, b2; b1: v1 = ...; jump b2(v1)` becomes `v1 = ...; branch v0, b2(v1), b2`.
    Speculate(Place, usize),
    /// `switch v0, 1: b1, 2: b2, default: b3` becomes `switch v0, 1: b1, default: b3`.
    DropKey(Place, usize),
    /// `jump b1(v0); b1(v1): v2 = neg v1` becomes `v2 = neg v0`.
    Merge(Vec<Place>),
    /// `v2 = add v0, v1; ...` becomes `v2 = add v0, v1; return v2`, perhaps with another operation.
    ReturnAt(Site, Option<(Inst, Type)>),
    /// `tail_call @f(v0)` or `trap unreachable` becomes `return`.
    Leave(Place),
    /// `b1(v0): body; branch v1, b1(v2), b2` becomes `body; body; jump b2`.
    Unroll(Place, Visit),
    /// `before; loop; after` becomes `loop; return v0`, with the loop's inputs as they first were.
    Isolate(Place, Value),
    /// `v2 = add v0, v1` goes, and `v2` becomes `v0`, or zero if no operand has its type.
    Bypass(Vec<Site>),
    /// `v2 = add v0, v1`, which nothing uses, becomes nothing. Other dead code stays.
    Delete(Vec<Site>),
    /// `v2 = add v0, v1` becomes `v2 = const 5`, a value that it had.
    Freeze(Vec<Site>, Visit),
    /// `v2 = add v0, v1` becomes `v2 = load @d0`, from data that holds its last value.
    Hide(Vec<Site>),
    /// `v1 = call alloc(16)` becomes `slot s0, 16; v1 = addr s0`.
    AllocateOnStack(Site),
    /// `v2 = add v0, v1; f(v2)` becomes `f(v1)`, or takes another earlier value.
    Replace(Site, Value),
    /// `const 77` becomes `const 1`, `xor v0, v1` becomes `add v0, v1`, or `load v0+8` becomes `load v0`.
    Rewrite(Site, Inst),
    /// `v0: i16 = ...; v1: i64 = sext v0` becomes `v0: i64 = ...`, throughout the module.
    Retype(Retyping),
    /// `data @d0 = i64 9, i64 77` becomes `data @d0 = i64 9`, or `i64 9, i64 1`.
    Data(DataId, Vec<DataItem>),
    /// `slot s0, 4096` becomes `slot s0, 8`.
    Slot(FuncId, Slot, u32),
}

impl Pass {
    pub(super) const ORDER: &[Self] = {
        use Pass::*;
        &[
            Uncalled, Replay, Functions, Effects, Branches, Merge, Bypass, Freeze, Loops,
            Functions, Branches, Merge, Return, Hide, Operands, Parameters, Reshape, Types,
            Operators, Constants, DeadCode,
        ]
    };

    pub(super) fn edits(self, module: &Module) -> Vec<Edit> {
        let edit = |change| Edit {
            change,
            keeps_dead_code: matches!(self, Self::Uncalled | Self::DeadCode),
        };
        self.changes(module).into_iter().map(edit).collect()
    }

    fn changes(self, module: &Module) -> Vec<Change> {
        let computed = || sites(module, |it, value| it.constant(value).is_none());
        match self {
            Self::Uncalled => {
                let all = super::tidy::uncalled_functions(module);
                let others = |run: Range<usize>| [&all[..run.start], &all[run.end..]].concat();
                halving_runs(all.len(), 1)
                    .map(others)
                    .map(Change::KeepUncalled)
                    .collect()
            }
            Self::Replay => Vec::from_iter(places(module).nth(1).map(|_| Change::Replay)),
            Self::Functions => functions(module),
            Self::Effects => runs(&sites(module, Function::has_effect), Change::Bypass),
            Self::Branches => places(module).flat_map(|at| branches(module, at)).collect(),
            Self::Bypass => runs(&sites(module, is_operation), Change::Bypass),
            Self::Freeze => runs(&computed(), |run| Change::Freeze(run, Visit::Last)),
            Self::Merge => runs(&places(module).collect::<Vec<_>>(), Change::Merge),
            Self::Loops => loops(module),
            Self::Return => returns(module),
            Self::Hide => hidings(module, &computed()),
            Self::Operands => each_site(module, operands),
            Self::Parameters => parameters(module),
            Self::Reshape => places(module)
                .flat_map(|at| reshapings(module, at))
                .collect(),
            Self::Types => retypings(),
            Self::Operators => each_site(module, operators),
            Self::Constants => constants(module),
            Self::DeadCode => dead_code(module),
        }
    }
}

fn is_operation(function: &Function, value: Value) -> bool {
    is_arithmetic(function.inst(value))
}

fn places(module: &Module) -> impl Iterator<Item = Place> {
    let functions = module.functions.iter();
    functions.flat_map(|(id, function)| function.blocks.keys().map(move |block| (id, block)))
}

/// The parameters and instructions that are `wanted`, in order.
fn sites(module: &Module, wanted: impl Fn(&Function, Value) -> bool) -> Vec<Site> {
    let values = |(id, block): Place| {
        let data = &module.functions[id].blocks[block];
        data.params
            .iter()
            .chain(&data.body)
            .map(move |&value| (id, value))
    };
    let all = places(module).flat_map(values);
    all.filter(|&(id, value)| wanted(&module.functions[id], value))
        .collect()
}

fn each_site(module: &Module, changes: fn(&Function, Site) -> Vec<Change>) -> Vec<Change> {
    let all = sites(module, |_, _| true).into_iter().rev();
    all.flat_map(|site @ (id, _)| changes(&module.functions[id], site))
        .collect()
}

fn runs<T: Clone>(items: &[T], change: impl Fn(Vec<T>) -> Change) -> Vec<Change> {
    let runs = halving_runs(items.len(), 1);
    runs.map(|run| change(items[run].to_vec())).collect()
}

fn functions(module: &Module) -> Vec<Change> {
    let mut changes = Vec::new();
    for id in module
        .functions
        .keys()
        .filter(|&id| Some(id) != module.main())
    {
        changes.extend([Visit::First, Visit::Last].map(|visit| Change::StartAt(id, visit)));
        changes.push(Change::CallDirectly(id));
    }
    for at @ (id, block) in places(module) {
        if let Terminator::TailCall(_) = module.functions[id].blocks[block].terminator {
            changes.push(Change::CallPlainly(at));
            changes.extend([Visit::First, Visit::Last].map(|it| Change::TailCallFromMain(at, it)));
        }
    }
    let calls = sites(
        module,
        |function, value| matches!(function.inst(value), Inst::Call(call) if matches!(call.callee, Callee::Function(_))),
    );
    changes.extend(calls.into_iter().map(Change::Inline));
    changes
}

fn parameters(module: &Module) -> Vec<Change> {
    let functions = module.functions.iter();
    let runs = |(id, function): (FuncId, &Function)| {
        halving_runs(function.signature.params.len(), 1).map(move |run| Change::DropParams(id, run))
    };
    let shown = |(id, function): (FuncId, &Function)| {
        let params = function.blocks[Block::ENTRY].params.clone();
        params
            .into_iter()
            .map(move |it| Change::ShowParam((id, it)))
    };
    let shown = module.functions.iter().flat_map(shown);
    functions.flat_map(runs).chain(shown).collect()
}

fn retypings() -> Vec<Change> {
    let widened = TYPES[1..].iter().map(|&from| (from, Type::I64));
    let pairs = widened.chain([(Type::F32, Type::F64)]);
    pairs
        .map(|(from, to)| Change::Retype(Retyping { from, to }))
        .collect()
}

fn branches(module: &Module, at @ (id, block): Place) -> Vec<Change> {
    let terminator = &module.functions[id].blocks[block].terminator;
    let edges = 0..terminator.edges().len();
    let follow = edges.clone().rev().map(|edge| Change::Follow(at, edge));
    match terminator {
        Terminator::Branch(..) => follow.collect(),
        Terminator::Switch(switch) => {
            let keys = (0..switch.keys.len()).rev();
            follow
                .chain(keys.map(|key| Change::DropKey(at, key)))
                .collect()
        }
        Terminator::TailCall(_) | Terminator::Trap(_) => vec![Change::Leave(at)],
        Terminator::Jump(_) | Terminator::Return(_) => Vec::new(),
    }
}

/// Lowers the bound of each loop until its last trip is the one that fails, and then freezes its
/// parameters, which leaves only that trip.
fn loops(module: &Module) -> Vec<Change> {
    let mut changes = Vec::new();
    for (id, block) in places(module).collect::<Vec<_>>().into_iter().rev() {
        let function = &module.functions[id];
        let Terminator::Branch(condition, edges) = &function.blocks[block].terminator else {
            continue;
        };
        if let Inst::Compare(_, _, bound) = *function.inst(*condition)
            && edges.iter().any(|edge| edge.block <= block)
            && let Some(bits @ 1..=1024) = function.constant(bound)
        {
            let steps = [bits / 2, bits / 4, bits / 8, bits / 16, 8, 1];
            let lower = |step: i64| Change::Rewrite((id, bound), Inst::Const((bits - step).max(0)));
            changes.extend(steps.map(lower));
        }
    }
    for (id, block) in places(module) {
        let params = module.functions[id].blocks[block].params.iter();
        let params: Vec<_> = params.map(|&param| (id, param)).collect();
        changes.extend([Visit::Last, Visit::First].map(|it| Change::Freeze(params.clone(), it)));
    }
    changes
}

/// The long shots at a branch that the failure needs.
fn reshapings(module: &Module, at @ (id, block): Place) -> Vec<Change> {
    let function = &module.functions[id];
    let data = &function.blocks[block];
    if function.values.len() > FEW_VALUES || !matches!(data.terminator, Terminator::Branch(..)) {
        return Vec::new();
    }
    let mut changes = vec![Change::Speculate(at, 0), Change::Speculate(at, 1)];
    if repeat_and_exit(function, block).is_some() {
        changes.extend([Visit::First, Visit::Last].map(|visit| Change::Unroll(at, visit)));
        changes.extend(data.params.iter().map(|&param| Change::Isolate(at, param)));
    }
    for &param in &data.params {
        changes.extend([false, true].map(|negated| Change::BranchOn(at, param, negated)));
    }
    changes
}

fn returns(module: &Module) -> Vec<Change> {
    let results = sites(module, |function, value| {
        let is_address = matches!(
            function.inst(value),
            Inst::Address(_) | Inst::SlotAddress(_)
        );
        function.values[value].ty.is_some() && !is_address
    });
    let is_small = results.len() <= FEW_VALUES;
    (results.into_iter())
        .filter(|&(id, value)| is_small || module.functions[id].constant(value).is_none())
        .map(|site| Change::ReturnAt(site, None))
        .collect()
}

fn hidings(module: &Module, computed: &[Site]) -> Vec<Change> {
    let mut changes = runs(computed, Change::Hide);
    let from_data = sites(module, |function, value| match *function.inst(value) {
        Inst::Load { address, .. } => matches!(function.inst(address), Inst::Address(_)),
        _ => false,
    });
    // Gathers them in one piece of data, without the items that nothing loads.
    changes.push(Change::Hide(from_data));
    changes
}

/// Other values that could take the place of the one at `site`.
fn operands(function: &Function, site @ (_, value): Site) -> Vec<Change> {
    let ty = function.values[value].ty;
    let mut others = Vec::new();
    function
        .inst(value)
        .for_each_operand(|operand| others.push(operand));
    let data = function.blocks.values();
    for edge in data.flat_map(|data| data.terminator.edges()) {
        let passed = function.blocks[edge.block].params.iter().zip(&edge.args);
        others.extend(
            passed
                .filter(|&(&param, _)| param == value)
                .map(|(_, &arg)| arg),
        );
    }
    let earlier = function.values.keys().take_while(|&other| other < value);
    let earlier: Vec<_> = earlier
        .filter(|&other| function.values[other].ty == ty)
        .collect();
    others.extend(
        earlier
            .iter()
            .find(|&&other| function.inst(other) == function.inst(value)),
    );
    if function.values.len() <= FEW_VALUES {
        others.extend(earlier.iter().rev().take(3).chain(earlier.first()));
    }
    others.retain(|&other| ty.is_some() && function.values[other].ty == ty);
    let mut changes: Vec<_> = others
        .into_iter()
        .map(|it| Change::Replace(site, it))
        .collect();
    changes.push(Change::Freeze(vec![site], Visit::First));
    if matches!(
        function.inst(value),
        Inst::Address(_) | Inst::SlotAddress(_)
    ) {
        changes.extend([0, 1].map(|bits| Change::Rewrite(site, Inst::Const(bits))));
    }
    changes
}

/// Related operators that come earlier in their list. A fault that several operators share then
/// always comes out with the same one.
fn operators(function: &Function, site @ (_, value): Site) -> Vec<Change> {
    let rewrite = |inst| Change::Rewrite(site, inst);
    match *function.inst(value) {
        Inst::Unary(op, operand) => (UnaryOp::ALL.iter().copied())
            .filter(|&other| other < op)
            .map(|other| rewrite(Inst::Unary(other, operand)))
            .collect(),
        Inst::Call(ref call) if call.callee == Callee::Builtin(Builtin::Alloc) => {
            vec![Change::AllocateOnStack(site)]
        }
        Inst::Convert(conversion, operand) => (Conversion::ALL.iter().copied())
            .filter(|&other| other < conversion)
            .map(|other| rewrite(Inst::Convert(other, operand)))
            .collect(),
        Inst::Binary(op, left, right) => (BinaryOp::ALL.iter().copied())
            .filter(|&other| other < op && [family(op), BinaryOp::Add].contains(&family(other)))
            .map(|other| rewrite(Inst::Binary(other, left, right)))
            .collect(),
        Inst::Compare(condition, left, right) => {
            let add = if condition.is_float() {
                BinaryOp::FAdd
            } else {
                BinaryOp::Add
            };
            let sum = (Inst::Binary(add, left, right), function.ty(left));
            let earlier = Condition::ALL.iter().copied().filter(|&it| it < condition);
            let both_ways = |it| {
                [
                    Inst::Compare(it, left, right),
                    Inst::Compare(it, right, left),
                ]
            };
            let mut changes = vec![Change::ReturnAt(site, Some(sum))];
            changes.extend(earlier.flat_map(both_ways).map(rewrite));
            changes
        }
        _ => Vec::new(),
    }
}

/// The first of the operators that a backend is likely to treat as it does `op`.
fn family(op: BinaryOp) -> BinaryOp {
    use BinaryOp::*;
    match op {
        Add | FAdd => Add,
        Sub | And | Or | Xor => Sub,
        Mul | SMulHi | UMulHi => Mul,
        SDiv | UDiv | SRem | URem => SDiv,
        Shl | SShr | UShr | Rotl | Rotr => Shl,
        SMin | SMax | UMin | UMax => SMin,
        FSub | FMul | FDiv | FMin | FMax | FCopysign => FSub,
    }
}

fn constants(module: &Module) -> Vec<Change> {
    let mut changes = each_site(module, |function, site @ (_, value)| {
        let simpler = match *function.inst(value) {
            Inst::Const(bits) => {
                let simpler = simpler_constants(function.ty(value), bits);
                simpler.into_iter().map(Inst::Const).collect()
            }
            Inst::Load { address, .. } => vec![Inst::Load { address, offset: 0 }],
            Inst::Store { value, address, .. } => vec![Inst::Store {
                value,
                address,
                offset: 0,
            }],
            _ => Vec::new(),
        };
        simpler
            .into_iter()
            .map(|inst| Change::Rewrite(site, inst))
            .collect()
    });
    for (id, data) in &module.data {
        changes.extend(simpler_data(&data.items).map(|items| Change::Data(id, items)));
    }
    for (id, function) in &module.functions {
        for (slot, &size) in &function.slots {
            changes.extend([8, 16, 32, size / 2].map(|size| Change::Slot(id, slot, size)));
        }
    }
    changes
}

fn simpler_data(items: &[DataItem]) -> impl Iterator<Item = Vec<DataItem>> {
    let shorter =
        halving_runs(items.len(), 1).map(|run| [&items[..run.start], &items[run.end..]].concat());
    let simpler = items
        .iter()
        .enumerate()
        .take(FEW_VALUES)
        .flat_map(move |(index, item)| {
            let simpler: Vec<_> = match *item {
                DataItem::Number(ty, bits) => (simpler_constants(ty, bits).into_iter())
                    .map(|bits| DataItem::Number(ty, bits))
                    .collect(),
                DataItem::Str(ref text) => vec![DataItem::Str(text[..text.len() / 2].to_vec())],
                DataItem::Address(_) => Vec::new(),
            };
            simpler
                .into_iter()
                .map(move |item| [&items[..index], &[item], &items[index + 1..]].concat())
        });
    shorter.chain(simpler)
}

/// For a failure that needs some dead code: the few edits that leave the rest of it be.
fn dead_code(module: &Module) -> Vec<Change> {
    let mut tidied = module.clone();
    tidied
        .functions
        .values_mut()
        .for_each(super::tidy::remove_dead_code);
    if tidied == *module {
        return vec![Change::Bypass(Vec::new())];
    }
    let instructions = sites(module, |function, value| {
        *function.inst(value) != Inst::Param
    });
    let mut changes: Vec<_> = places(module).flat_map(|at| branches(module, at)).collect();
    changes.extend(runs(&instructions, Change::Bypass));
    changes.extend(runs(&instructions, Change::Delete));
    let places: Vec<_> = places(module)
        .filter(|&(_, block)| block != Block::ENTRY)
        .collect();
    changes.extend(runs(&places, Change::Merge));
    changes
}
