//! Frees a module of its data and its runtime, which Cranelift's test runner cannot provide.
//!
//! A new `main` copies the data to a slot, whose address the functions get as one more argument, so
//! the data stays opaque to the optimiser. What was printed is added to a sum in the same slot.

use std::collections::{BTreeMap, HashMap};
use std::mem;

use cranelift_codegen::ir as clif;
use tribunal_ir::{
    BinaryOp, Block, Builder, Builtin, Callee, Conversion, DataId, FuncId, Function, Inst, Module,
    Signature, Symbol, Terminator, Type, Value,
};

/// The sum comes first in the slot.
const SUM_BYTES: usize = 8;

pub(super) fn standalone(module: &Module) -> Module {
    let mut module = module.clone();
    replace_builtins(&mut module);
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

fn is_print(inst: &Inst) -> bool {
    matches!(inst, Inst::Call(call) if matches!(call.callee, Callee::Builtin(it) if it.params().len() == 1 && it.result().is_none()))
}

/// The most that an allocation can be, as a slot of its caller's.
const MOST_ALLOCATED: i64 = 1 << 12;

/// Puts a slot in place of each small allocation, and a function of the same type in place of each
/// other builtin with a result. What these give matters to no fault of a code generator's.
fn replace_builtins(module: &mut Module) {
    let mut stand_ins = HashMap::new();
    for (id, value) in Vec::from_iter(
        module
            .functions
            .iter()
            .flat_map(|(id, it)| it.values.keys().map(move |value| (id, value))),
    ) {
        let function = &mut module.functions[id];
        let Inst::Call(call) = function.inst(value).clone() else {
            continue;
        };
        let Callee::Builtin(builtin) = call.callee else {
            continue;
        };
        let size = call.args.first().and_then(|&it| function.constant(it));
        if let (Builtin::Alloc, Some(size @ 0..=MOST_ALLOCATED)) = (builtin, size) {
            allocate_on_stack(function, value, (size as u32).next_multiple_of(8));
        } else if builtin.result().is_some() && builtin != Builtin::Alloc {
            let stand_in = *stand_ins
                .entry(builtin)
                .or_insert_with(|| module.functions.push(stand_in(builtin)));
            if let Inst::Call(call) = &mut module.functions[id].values[value].inst {
                call.callee = Callee::Function(stand_in);
            }
        }
    }
}

fn allocate_on_stack(function: &mut Function, address: Value, size: u32) {
    let place = function
        .blocks
        .iter()
        .find_map(|(block, it)| Some((block, it.body.iter().position(|&it| it == address)?)));
    let Some((block, place)) = place else { return };
    function.values[address].inst = Inst::SlotAddress(function.slots.push(size));
    let rest = function.blocks[block].body.split_off(place + 1);
    let value = function.append(block, Inst::Const(0), Some(Type::I64));
    for offset in (0..size as i32).step_by(8) {
        function.append(
            block,
            Inst::Store {
                value,
                address,
                offset,
            },
            None,
        );
    }
    function.blocks[block].body.extend(rest);
}

fn stand_in(builtin: Builtin) -> Function {
    let signature = Signature {
        params: builtin.params().to_vec(),
        result: builtin.result(),
    };
    let mut code = Builder::new(format!("in_place_of.{builtin}"), signature);
    let result = match builtin {
        Builtin::Compare => code.constant(Type::I64, 0),
        _ => code.param(0),
    };
    code.ret(Some(result));
    code.finish()
}

/// A function that traps for each routine that `functions` still call, such as a large allocation.
pub(super) fn stubs(functions: &[clif::Function]) -> Vec<clif::Function> {
    let mut missing = BTreeMap::new();
    for caller in functions {
        for import in caller.dfg.ext_funcs.values() {
            missing.insert(
                import.name.display(Some(&caller.params)).to_string(),
                &caller.dfg.signatures[import.signature],
            );
        }
    }
    missing.retain(|name, _| functions.iter().all(|it| it.name.to_string() != *name));
    let stub = |(name, signature): (String, &clif::Signature)| {
        let params = signature
            .params
            .iter()
            .enumerate()
            .map(|(index, it)| format!("v{index}: {}", it.value_type));
        let text = format!(
            "function {name}{signature} {{\nblock0({}):\ntrap user1\n}}",
            Vec::from_iter(params).join(", ")
        );
        cranelift_reader::parse_functions(&text).ok()?.pop()
    };
    missing.into_iter().filter_map(stub).collect()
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
    use tribunal_frontend::Language;
    use tribunal_ir::interp::{self, Ending, Limits};

    use super::*;

    fn run(module: &Module) -> (Ending, Vec<u8>) {
        tribunal_ir::verify(module).unwrap();
        let mut output = Vec::new();
        let run = interp::run(module, Limits::default().with_fuel(100_000), &mut output);
        (run.unwrap().ending, output)
    }

    #[test]
    fn the_result_takes_in_the_output_and_is_otherwise_kept() {
        let mut cases = crate::built_in_cases();
        cases.retain(|it| matches!(it.program.language, Language::Ir | Language::Reaver));
        let mut modules = Vec::from_iter(
            cases
                .iter()
                .flat_map(|it| tribunal_frontend::compile(&it.program)),
        );
        // Only a call of a builtin with a result is replaced by something that means another thing.
        let has_result = |inst: &Inst| matches!(inst, Inst::Call(call) if matches!(call.callee, Callee::Builtin(it) if it.result().is_some()));
        modules.retain(|module| {
            let mut values = module.functions.values().flat_map(|it| it.values.values());
            !values.any(|it| has_result(&it.inst))
                && matches!(run(module), (Ending::Returned(_), _))
        });
        assert!(modules.len() > 100);
        for module in modules {
            let alone = standalone(&module);
            let ((ending, output), (ending_alone, output_alone)) = (run(&module), run(&alone));
            assert!(alone.data.is_empty() && output_alone.is_empty());
            assert!(matches!(ending_alone, Ending::Returned(_)), "{module}");
            match output.iter().any(|byte| (b'1'..=b'9').contains(byte)) {
                true => assert_ne!(ending_alone, ending),
                false => assert!(!output.is_empty() || ending_alone == ending),
            }
        }
    }
}
