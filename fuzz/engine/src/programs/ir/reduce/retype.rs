//! Puts one type in the place of another throughout a module, which does away with conversions.

use std::collections::HashMap;

use tribunal_ir::{Builtin, Callee, DataItem, Function, Inst, Module, Type};

/// The types from the plainest on.
pub(super) const TYPES: [Type; 6] = {
    use Type::*;
    [I64, I32, I16, I8, F64, F32]
};

#[derive(Clone, Copy)]
pub(super) struct Retyping {
    pub(super) from: Type,
    pub(super) to: Type,
}

impl Retyping {
    pub(super) fn apply(self, module: &mut Module) {
        for function in module.functions.values_mut() {
            self.apply_to_function(function);
        }
        for item in module.data.values_mut().flat_map(|data| &mut data.items) {
            match item {
                DataItem::Number(ty, bits) if *ty == self.from => {
                    (*ty, *bits) = (self.to, self.bits(*bits))
                }
                _ => {}
            }
        }
    }

    /// The same number, as nearly as the new type holds it.
    fn bits(self, bits: i64) -> i64 {
        let number = self.from.float_from_bits(bits);
        match (self.from.is_float(), self.to.is_float()) {
            (true, true) => self.to.float_to_bits(number),
            (true, false) => number as i64,
            _ => bits,
        }
    }

    fn apply_to_function(self, function: &mut Function) {
        let signature = &mut function.signature;
        for ty in signature.params.iter_mut().chain(&mut signature.result) {
            *ty = if *ty == self.from { self.to } else { *ty };
        }
        for data in function.values.values_mut() {
            match &mut data.inst {
                Inst::Call(call) if call.callee == Callee::Builtin(printer(self.from)) => {
                    call.callee = Callee::Builtin(printer(self.to));
                }
                _ if data.ty != Some(self.from) => {}
                Inst::Compare(..) => {}
                Inst::Const(bits) => (*bits, data.ty) = (self.bits(*bits), Some(self.to)),
                _ => data.ty = Some(self.to),
            }
        }
        drop_idle_conversions(function);
    }
}

fn printer(ty: Type) -> Builtin {
    match ty {
        Type::F32 => Builtin::PrintF32,
        Type::F64 => Builtin::PrintF64,
        _ => Builtin::PrintInt,
    }
}

fn drop_idle_conversions(function: &mut Function) {
    let mut heirs = HashMap::new();
    for (value, data) in &function.values {
        if let Inst::Convert(_, operand) = data.inst
            && function.values[operand].ty == data.ty
        {
            heirs.insert(value, heirs.get(&operand).copied().unwrap_or(operand));
        }
    }
    function.map_operands(|value| heirs.get(&value).copied().unwrap_or(value));
}
