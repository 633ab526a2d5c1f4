//! Which calling convention each function has.

use cranelift_entity::SecondaryMap;
use tribunal_ir::{Callee, DataItem, FuncId, Inst, Module, Symbol, Terminator};

/// How a function is called.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Convention {
    #[default]
    SystemV,
    /// The callee frees its stack arguments, so a tail call can pass on more than it received.
    Tail,
}

/// System V, but for the functions that make a tail call or could be the callee of one.
#[derive(Default)]
pub(crate) struct Conventions(SecondaryMap<FuncId, Convention>);

impl Conventions {
    pub(crate) fn new(module: &Module) -> Self {
        let mut conventions = SecondaryMap::new();
        for item in module.data.values().flat_map(|data| &data.items) {
            if let DataItem::Address(Symbol::Function(id)) = *item {
                conventions[id] = Convention::Tail;
            }
        }
        for (caller, function) in &module.functions {
            for value in function.values.values() {
                if let Inst::Address(Symbol::Function(id)) = value.inst {
                    conventions[id] = Convention::Tail;
                }
            }
            for block in function.blocks.values() {
                if let Terminator::TailCall(call) = &block.terminator {
                    conventions[caller] = Convention::Tail;
                    if let Callee::Function(id) = call.callee {
                        conventions[id] = Convention::Tail;
                    }
                }
            }
        }
        Self(conventions)
    }

    pub(crate) fn are_all_system_v(&self) -> bool {
        self.0.values().all(|&it| it == Convention::SystemV)
    }

    pub(crate) fn of(&self, callee: Callee) -> Convention {
        match callee {
            Callee::Function(id) => self.0[id],
            Callee::Builtin(_) => Convention::SystemV,
            Callee::Indirect(_) => Convention::Tail,
        }
    }
}
