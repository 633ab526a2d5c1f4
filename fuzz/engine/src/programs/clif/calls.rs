//! Calls between functions, under each convention that a target has.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, ArgumentExtension, ExtFuncData, ExternalName, FuncRef, Function, InstBuilder, Opcode,
    Signature, Value,
};
use cranelift_codegen::isa::CallConv;

use super::code::Code;

/// The conventions that mean something on `architecture`.
pub(super) fn conventions(architecture: &str) -> Vec<CallConv> {
    use CallConv::*;
    let own: &[_] = match architecture {
        "x86_64" => &[WindowsFastcall, Winch],
        "aarch64" => &[AppleAarch64, WindowsFastcall, Winch],
        _ => &[],
    };
    [&[Fast, SystemV, Tail, PreserveAll], own].concat()
}

/// Has each narrow integer among `params` extended as `extension` says.
pub(super) fn extend(params: &mut [AbiParam], mut extension: impl FnMut() -> ArgumentExtension) {
    let is_narrow = |it: &&mut AbiParam| it.value_type.is_int() && it.value_type.bits() < 64;
    params
        .iter_mut()
        .filter(is_narrow)
        .for_each(|param| param.extension = extension());
}

impl Code {
    pub(super) fn import(
        &mut self,
        name: ExternalName,
        signature: Signature,
        colocated: bool,
    ) -> FuncRef {
        let signature = self.function.import_signature(signature);
        self.function.import_function(ExtFuncData {
            name,
            signature,
            colocated,
            patchable: false,
        })
    }

    /// Calls `callee` with one of the four opcodes that do. After a tail call the function is done.
    pub(super) fn call(
        &mut self,
        opcode: Opcode,
        callee: &Function,
        colocated: bool,
        args: &[Value],
    ) -> Vec<Value> {
        // The callee may look at their bits.
        let args: Vec<_> = args.iter().map(|&arg| self.with_known_bits(arg)).collect();
        let name = ExternalName::testcase(callee.name.to_string().trim_start_matches('%'));
        let target = self.import(name, callee.signature.clone(), colocated);
        let signature = self.function.dfg.ext_funcs[target].signature;
        let mut cursor = self.cursor();
        let inst = match opcode {
            Opcode::Call => cursor.ins().call(target, &args),
            Opcode::ReturnCall => cursor.ins().return_call(target, &args),
            _ => {
                let address = cursor.ins().func_addr(I64, target);
                match opcode {
                    Opcode::CallIndirect => cursor.ins().call_indirect(signature, address, &args),
                    _ => cursor.ins().return_call_indirect(signature, address, &args),
                }
            }
        };
        if opcode.is_return() {
            self.function.signature.returns = callee.signature.returns.clone();
        }
        let results = self.function.dfg.inst_results(inst).to_vec();
        self.may_be_nan(&results);
        results
    }
}
