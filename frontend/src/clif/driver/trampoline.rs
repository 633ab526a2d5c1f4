//! The driver for Cranelift, whose trampolines are CLIF.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::{
    AbiParam, Endianness, Function, InstBuilder, MemFlagsData, Opcode, Signature, UserFuncName,
    types,
};
use cranelift_codegen::isa::CallConv;
use tribunal_ir::{Module, Terminator, Trap};

use super::{Driver, Purpose, Signatures, TRAMPOLINE_PARAMS};
use crate::clif::call_graph::symbol;
use crate::clif::lower::opcodes;
use crate::clif::{TestFile, value};
use crate::lanes::emitter::Emitter;

impl TestFile {
    /// The program that [`lower`](Self::lower) gives, for Cranelift: the driver in Tribunal's IR,
    /// and in CLIF the file's own functions, untouched, and then a trampoline for each signature.
    ///
    /// In the driver, the function `clif.NAME` only stands for the CLIF function `NAME`. The file
    /// must be one that `lower` accepts.
    pub fn driver(&self) -> (Module, Vec<Function>) {
        let signatures = Signatures::of(self);
        let trampolines = signatures.distinct.iter().enumerate();
        let mut functions = self.functions.clone();
        let pins = (functions.iter().flat_map(opcodes)).any(|it| it == Opcode::SetPinnedReg);
        functions.extend(trampolines.map(|(index, it)| trampoline(it, index, pins)));

        let mut module = Module::default();
        let stubs = functions.iter().map(|function| {
            let name = format!("clif.{}", symbol(function));
            let e = Emitter::of_words(name, TRAMPOLINE_PARAMS, false);
            e.builder().terminate(Terminator::Trap(Trap::Unreachable));
            module.functions.push(e.finish())
        });
        let trampolines = stubs.collect::<Vec<_>>().split_off(self.functions.len());
        let mut driver = Driver::new(module, self, &signatures, &trampolines, 0, Purpose::Check);
        driver.set_invocations(self, &self.invocations);
        (driver.module, functions)
    }
}

/// If the file `pins` a value, the trampoline puts back what the runtime had in that register.
fn trampoline(callee: &Signature, index: usize, pins: bool) -> Function {
    let mut signature = Signature::new(CallConv::SystemV);
    signature.params = vec![AbiParam::new(types::I64); TRAMPOLINE_PARAMS];
    let name = UserFuncName::testcase(format!("tribunal_trampoline_{index}"));
    let mut function = Function::with_name_signature(name, signature);
    let block = function.dfg.make_block();
    function.layout.append_block(block);
    let [address, args, results, _] =
        [(); TRAMPOLINE_PARAMS].map(|()| function.dfg.append_block_param(block, types::I64));
    let imported = function.import_signature(callee.clone());

    // The IR's memory is little-endian on every target.
    let flags = (MemFlagsData::new().with_notrap()).with_endianness(Endianness::Little);
    let mut cursor = FuncCursor::new(&mut function).at_bottom(block);
    let loads =
        value::layout(&callee.params).map(|(ty, at)| cursor.ins().load(ty, flags, args, at));
    let args: Vec<_> = loads.collect();
    let saved = pins.then(|| cursor.ins().get_pinned_reg(types::I64));
    let call = cursor.ins().call_indirect(imported, address, &args);
    if let Some(saved) = saved {
        cursor.ins().set_pinned_reg(saved);
    }
    let values = cursor.func.dfg.inst_results(call).to_vec();
    for ((_, at), value) in value::layout(&callee.returns).zip(values) {
        cursor.ins().store(flags, value, results, at);
    }
    cursor.ins().return_(&[]);
    function
}
