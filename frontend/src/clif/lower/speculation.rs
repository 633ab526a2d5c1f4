//! `can_move` promises that a load is safe wherever its address can be computed, whatever branch
//! guards it. So the lowering tries it at the first such place.

use cranelift_codegen::ir::{Function, Inst, Value};
use cranelift_codegen::traversals::Dfs;
use rustc_hash::FxHashMap;

use super::promises::flags;

/// The loads that can move and what computes their addresses, until their operands are defined.
#[derive(Default)]
pub(super) struct Speculation {
    missing_operands: FxHashMap<Inst, usize>,
    users: FxHashMap<Value, Vec<Inst>>,
    ready: Vec<Inst>,
}

impl Speculation {
    pub(super) fn new(function: &Function) -> Self {
        let (dfg, mut this, mut dfs) = (&function.dfg, Self::default(), Dfs::new());
        let insts = (dfs.pre_order_iter(function)).flat_map(|it| function.layout.block_insts(it));
        let mut pending = Vec::from_iter(insts.filter(|&inst| can_move(function, inst)));
        while let Some(inst) = pending.pop() {
            let operands = dfg.inst_args(inst);
            if this.missing_operands.insert(inst, operands.len()).is_some() {
                continue;
            }
            this.ready.extend(operands.is_empty().then_some(inst));
            for operand in operands.iter().map(|&it| dfg.resolve_aliases(it)) {
                this.users.entry(operand).or_default().push(inst);
                let definition = dfg.value_def(operand).inst();
                pending.extend(definition.filter(|&it| is_pure(function, it)));
            }
        }
        this
    }

    pub(super) fn note_defined(&mut self, values: &[Value]) {
        let users = values.iter().filter_map(|value| self.users.remove(value));
        for user in users.flatten() {
            let missing = self.missing_operands.entry(user).or_default();
            *missing -= 1;
            self.ready.extend((*missing == 0).then_some(user));
        }
    }

    pub(super) fn next_ready(&mut self) -> Option<Inst> {
        self.ready.pop()
    }

    /// Whether `inst` has its results before its own place is reached.
    pub(super) fn has_moved(&self, function: &Function, inst: Inst) -> bool {
        self.missing_operands.contains_key(&inst) && is_pure(function, inst)
    }
}

fn can_move(function: &Function, inst: Inst) -> bool {
    let data = &function.dfg.insts[inst];
    let is_plain_load = data.opcode().can_load() && data.load_store_offset().is_some();
    is_plain_load && flags(function, data).is_some_and(|it| it.can_move() && it.notrap())
}

/// Whether its results are the same at any place where it has its operands.
fn is_pure(function: &Function, inst: Inst) -> bool {
    let data = &function.dfg.insts[inst];
    let opcode = data.opcode();
    if opcode.can_load() {
        return can_move(function, inst) && flags(function, data).is_some_and(|it| it.readonly());
    }
    !(opcode.is_call() || opcode.can_trap() || opcode.other_side_effects())
}
