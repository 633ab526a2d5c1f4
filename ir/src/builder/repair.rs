//! Restores SSA form after blocks have been copied.

use cranelift_entity::packed_option::{PackedOption, ReservedValue};
use cranelift_entity::{PrimaryMap, SecondaryMap};

use super::ssa::{self, Access, Accesses};
use super::{Variable, VariableData};
use crate::analysis::Cfg;
use crate::{Block, Function, Inst, Value};

/// Each of `copies` is an original and a further definition of it. A use of an original outside its own
/// block comes to read whichever ran last, or zero if none has. An original need not be in any block.
///
/// The blocks end up in reverse postorder, with parameters that may be dead.
pub(crate) fn repair_ssa(function: &mut Function, copies: &[(Value, Value)]) {
    let mut variables: PrimaryMap<Variable, VariableData> = PrimaryMap::new();
    let mut variable_of: SecondaryMap<Value, PackedOption<Variable>> = SecondaryMap::new();
    for &(original, copy) in copies {
        let variable = variable_of[original].expand().unwrap_or_else(|| {
            let ty = function.ty(original);
            let unset = function.append(Block::ENTRY, Inst::Const(0), Some(ty));
            let variable = variables.push(VariableData {
                home: Block::ENTRY,
                ty,
                latest: (Block::reserved_value(), unset),
            });
            variable_of[unset] = variable.into();
            variable
        });
        (variable_of[original], variable_of[copy]) = (variable.into(), variable.into());
    }

    let cfg = Cfg::new(function);
    let mut accesses = Accesses::with_capacity(2 * copies.len());
    for &block in cfg.order() {
        let mut data = std::mem::take(&mut function.blocks[block]);
        let defined = data.params.iter().chain(&data.body);
        let writes =
            Vec::from_iter(defined.filter_map(|&it| Some((variable_of[it].expand()?, it))));
        accesses.enter(block);
        let mut read = |function: &mut Function, value: Value| match variable_of[value].expand() {
            Some(variable) if !writes.contains(&(variable, value)) => {
                let stand_in = function.add_value(Inst::Param, function.values[value].ty);
                accesses.record(Access::Read(variable, stand_in));
                stand_in
            }
            _ => value,
        };
        for &value in &data.body {
            let mut inst = std::mem::replace(&mut function.values[value].inst, Inst::Param);
            inst.map_operands(|it| read(function, it));
            function.values[value].inst = inst;
        }
        data.terminator.map_operands(|it| read(function, it));
        for (variable, value) in writes {
            accesses.record(Access::Write(variable, value));
        }
        accesses.leave(block);
        function.blocks[block] = data;
    }
    let reads = ssa::construct(function, &cfg, &variables, &accesses);
    function.renumber_replacing(cfg.order(), &reads);
}
