//! Has a program show a float by its bits, since printing one takes thirty lines of C.

use tribunal_ir::analysis::Cfg;
use tribunal_ir::{
    Block, Builtin, Call, Callee, Conversion, Function, Inst, Module, Terminator, Type, Value,
    Values,
};

/// For each float that `main` prints, a module that returns its bits there instead.
pub(super) fn returned(module: &Module) -> impl Iterator<Item = Module> {
    let id = module.main().expect("a verified module has a main");
    let main = &module.functions[id];
    let places = (main.blocks.iter()).flat_map(|(block, data)| {
        (data.body.iter().enumerate()).map(move |(index, &value)| (block, index, value))
    });
    places.filter_map(move |(block, index, value)| {
        let (float, conversions) = printed(main.inst(value))?;
        let mut module = module.clone();
        let main = &mut module.functions[id];
        main.blocks[block].body.truncate(index);
        let bits = append_conversions(main, block, float, conversions);
        main.blocks[block].terminator = Terminator::Return(Some(bits));
        main.renumber(Cfg::new(main).order());
        Some(module)
    })
}

/// `module` with the bits of each float printed in its place, if it prints any.
pub(super) fn as_bits(module: &Module) -> Option<Module> {
    let mut changed = module.clone();
    for function in changed.functions.values_mut() {
        for block in function.blocks.keys() {
            for value in std::mem::take(&mut function.blocks[block].body) {
                if let Some((float, conversions)) = printed(function.inst(value)) {
                    let bits = append_conversions(function, block, float, conversions);
                    function.values[value].inst = Inst::Call(Box::new(Call {
                        callee: Callee::Builtin(Builtin::PrintInt),
                        args: Values::from_slice(&[bits]),
                    }));
                }
                function.blocks[block].body.push(value);
            }
        }
    }
    (changed != *module).then_some(changed)
}

type Conversions = &'static [(Conversion, Type)];

/// The float that `inst` prints, and the conversions that give its bits.
fn printed(inst: &Inst) -> Option<(Value, Conversions)> {
    let Inst::Call(call) = inst else {
        return None;
    };
    let conversions: Conversions = match call.callee {
        Callee::Builtin(Builtin::PrintF64) => &[(Conversion::Bitcast, Type::I64)],
        Callee::Builtin(Builtin::PrintF32) => &[
            (Conversion::Bitcast, Type::I32),
            (Conversion::ZExt, Type::I64),
        ],
        _ => return None,
    };
    Some((call.args[0], conversions))
}

fn append_conversions(
    function: &mut Function,
    block: Block,
    float: Value,
    conversions: Conversions,
) -> Value {
    conversions.iter().fold(float, |value, &(to, ty)| {
        function.append(block, Inst::Convert(to, value), Some(ty))
    })
}
