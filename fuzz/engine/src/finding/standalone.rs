//! Frees a module of its data and its printing, which Cranelift's test runner cannot provide.
//!
//! A new `main` copies the data to a slot, whose address the functions get as one more argument, so
//! the data stays opaque to the optimiser. What was printed is added to a sum in the same slot.

use std::collections::HashMap;
use std::mem;

use tribunal_ir::{
    BinaryOp, Block, Builder, Builtin, Callee, Conversion, DataId, FuncId, Function, Inst, Module,
    Signature, Symbol, Terminator, Type, Value,
};

use crate::ir::is_print;

/// The sum comes first in the slot.
const SUM_BYTES: usize = 8;

pub(super) fn standalone(module: &Module) -> Module {
    let mut module = module.clone();
    let prints = |function: &Function| function.values.values().any(|it| is_print(&it.inst));
    let Some(main) = module.main() else {
        return module;
    };
    if module.data.is_empty() && !module.functions.values().any(prints) {
        return module;
    }
    let mut size = SUM_BYTES;
    let mut offsets = HashMap::new();
    for (id, data) in &module.data {
        offsets.insert(id, size);
        size += data.image().0.len().next_multiple_of(8);
    }
    // One more argument moves the others, so the functions are spared it if they can be.
    let uses_data = |function: &Function| {
        let mut values = function.values.values();
        values.any(|it| matches!(it.inst, Inst::Address(Symbol::Data(_))))
    };
    let mut others = module.functions.iter().filter(|&(id, _)| id != main);
    let is_shared = others.any(|(_, function)| prints(function) || uses_data(function));
    for (id, function) in &mut module.functions {
        if is_shared || id == main {
            use_slot(function, &offsets, is_shared);
        }
    }
    module.functions[main].name = "main.body".to_owned();
    let entry = entry(&module, main, &offsets, size);
    module.functions.push(entry);
    module.data.clear();
    module
}

fn entry(module: &Module, body: FuncId, offsets: &HashMap<DataId, usize>, size: usize) -> Function {
    let signature = Signature {
        params: Vec::new(),
        result: Some(Type::I64),
    };
    let mut code = Builder::new("main", signature);
    let slot = code.new_slot(size as u32);
    let base = code.slot_address(slot);
    let zero = code.constant(Type::I64, 0);
    code.store(zero, base, 0);
    for (id, data) in &module.data {
        let (mut bytes, addresses) = data.image();
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        for (index, &word) in bytes.as_chunks().0.iter().enumerate() {
            let word = code.constant(Type::I64, i64::from_le_bytes(word));
            code.store(word, base, (offsets[&id] + 8 * index) as i32);
        }
        for (offset, symbol) in addresses {
            let address = match symbol {
                Symbol::Function(_) => code.address(symbol),
                Symbol::Data(other) => {
                    let distance = code.constant(Type::I64, offsets[&other] as i64);
                    code.binary(BinaryOp::Add, base, distance)
                }
            };
            code.store(address, base, (offsets[&id] + offset) as i32);
        }
    }
    let result = code.call(Callee::Function(body), &[base], Some(Type::I64));
    let sum = code.load(Type::I64, base, 0);
    let result = result.map(|result| code.binary(BinaryOp::Xor, result, sum));
    code.ret(result);
    code.finish()
}

fn use_slot(function: &mut Function, offsets: &HashMap<DataId, usize>, is_shared: bool) {
    function.signature.params.push(Type::I64);
    let base = function.add_param(Block::ENTRY, Type::I64);
    for block in function.blocks.keys() {
        for value in mem::take(&mut function.blocks[block].body) {
            let mut inst = function.inst(value).clone();
            match &mut inst {
                &mut Inst::Address(Symbol::Data(id)) => {
                    let offset =
                        function.append(block, Inst::Const(offsets[&id] as i64), Some(Type::I64));
                    inst = Inst::Binary(BinaryOp::Add, base, offset);
                }
                Inst::Call(call) => match call.callee {
                    Callee::Builtin(builtin)
                        if builtin.params().len() == 1 && builtin.result().is_none() =>
                    {
                        inst = add_to_sum(function, block, base, builtin, call.args[0]);
                    }
                    Callee::Builtin(_) => {}
                    _ => call.args.extend(is_shared.then_some(base)),
                },
                _ => {}
            }
            function.values[value].inst = inst;
            function.blocks[block].body.push(value);
        }
        if let Terminator::TailCall(call) = &mut function.blocks[block].terminator {
            call.args.extend(is_shared.then_some(base));
        }
    }
}

/// The store that takes the place of printing `printed`.
fn add_to_sum(
    function: &mut Function,
    block: Block,
    base: Value,
    print: Builtin,
    printed: Value,
) -> Inst {
    use {BinaryOp::*, Conversion::*, Type::*};
    let mut add = |inst, ty| function.append(block, inst, Some(ty));
    let load = |address| Inst::Load { address, offset: 0 };
    let bits = match print {
        Builtin::PrintInt => printed,
        Builtin::PrintStr => add(load(printed), I64),
        _ => {
            let wide = match print {
                Builtin::PrintF32 => add(Inst::Convert(Promote, printed), F64),
                _ => printed,
            };
            let is_number = add(Inst::Compare(tribunal_ir::Condition::FEq, wide, wide), I8);
            let (bits, of_nan) = (
                add(Inst::Convert(Bitcast, wide), I64),
                add(Inst::Const(-1), I64),
            );
            add(Inst::Select(is_number, bits, of_nan), I64)
        }
    };
    let (sum, factor) = (add(load(base), I64), add(Inst::Const(31), I64));
    let product = add(Inst::Binary(Mul, sum, factor), I64);
    let value = add(Inst::Binary(Add, product, bits), I64);
    Inst::Store {
        value,
        address: base,
        offset: 0,
    }
}

#[cfg(test)]
mod tests {
    use tribunal_ir::interp::{self, Ending, Limits};

    use super::*;
    use crate::{Choices, Feature, GeneratorOptions, generate_module, seed_bytes};

    fn run(module: &Module) -> (Ending, Vec<u8>) {
        tribunal_ir::verify(module).unwrap();
        let mut output = Vec::new();
        (
            interp::run(module, Limits::default(), &mut output)
                .unwrap()
                .ending,
            output,
        )
    }

    #[test]
    fn the_result_takes_in_the_output_and_is_otherwise_kept() {
        let without = [Feature::Traps].into_iter().collect();
        let options = GeneratorOptions {
            without,
            ..Default::default()
        };
        for seed in 0..100 {
            let module =
                generate_module(&mut Choices::new(&seed_bytes(seed, options.size)), &options);
            let alone = standalone(&module);
            let ((ending, output), (ending_alone, output_alone)) = (run(&module), run(&alone));
            assert!(alone.data.is_empty() && output_alone.is_empty());
            assert!(matches!(ending_alone, Ending::Returned(_)));
            match output.iter().any(|byte| (b'1'..=b'9').contains(byte)) {
                true => assert_ne!(ending_alone, ending),
                false => assert!(!output.is_empty() || ending_alone == ending),
            }
        }
    }
}
