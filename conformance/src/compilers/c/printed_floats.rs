//! Has a program return a float that it prints, since printing one takes thirty lines of C.

use tribunal_ir::analysis::Cfg;
use tribunal_ir::{Builtin, Callee, Conversion, Inst, Module, Terminator, Type};

/// For each float that `main` prints, a module that returns its bits there instead.
pub(super) fn returned(module: &Module) -> impl Iterator<Item = Module> {
    let id = module.main().expect("a verified module has a main");
    let main = &module.functions[id];
    let places = (main.blocks.iter()).flat_map(|(block, data)| {
        (data.body.iter().enumerate()).map(move |(index, &value)| (block, index, value))
    });
    places.filter_map(move |(block, index, value)| {
        let Inst::Call(call) = main.inst(value) else {
            return None;
        };
        let conversions: &[_] = match call.callee {
            Callee::Builtin(Builtin::PrintF64) => &[(Conversion::Bitcast, Type::I64)],
            Callee::Builtin(Builtin::PrintF32) => &[
                (Conversion::Bitcast, Type::I32),
                (Conversion::ZExt, Type::I64),
            ],
            _ => return None,
        };
        let mut module = module.clone();
        let main = &mut module.functions[id];
        main.blocks[block].body.truncate(index);
        let bits = conversions.iter().fold(call.args[0], |value, &(to, ty)| {
            main.append(block, Inst::Convert(to, value), Some(ty))
        });
        main.blocks[block].terminator = Terminator::Return(Some(bits));
        main.renumber(Cfg::new(main).order());
        Some(module)
    })
}
