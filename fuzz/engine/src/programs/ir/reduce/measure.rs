//! The order in which one module is simpler than another.

use tribunal_ir::{Callee, DataItem, Function, Inst, Module, Terminator, Type};

/// How complex a module is. An earlier field outweighs all later ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Measure {
    functions: usize,
    blocks: usize,
    edges: usize,
    weight: usize,
    /// How late the operators come in their lists.
    operators: usize,
    /// The same for the types.
    types: usize,
    constants: u128,
    /// How many names are not the canonical ones.
    odd_names: usize,
}

/// More than a hidden constant weighs with its address and data, so one can replace the other.
const OPERATION: usize = 8;

impl Measure {
    pub(super) fn of(module: &Module) -> Self {
        let mut measure = Self::default();
        for function in module.functions.values() {
            measure.add_function(function);
        }
        for data in module.data.values() {
            measure.weight += 1;
            data.items.iter().for_each(|item| measure.add_item(item));
        }
        measure.odd_names = super::tidy::odd_names(module);
        measure
    }

    fn add_item(&mut self, item: &DataItem) {
        self.weight += 1;
        match *item {
            DataItem::Number(ty, bits) => self.constants += complexity(ty, bits),
            DataItem::Str(ref text) => self.constants += text.len() as u128,
            DataItem::Address(_) => {}
        }
    }

    fn add_function(&mut self, function: &Function) {
        self.functions += 1;
        self.blocks += function.blocks.len();
        self.constants += function
            .slots
            .values()
            .map(|&size| u128::from(size))
            .sum::<u128>();
        let rank = |ty| super::retype::TYPES.iter().position(|&it| Some(it) == ty);
        self.types += function
            .values
            .values()
            .filter_map(|it| rank(it.ty))
            .sum::<usize>();
        for block in function.blocks.values() {
            self.edges += block.terminator.edges().len();
            self.weight += 2 * block.params.len();
            if let Terminator::TailCall(call) = &block.terminator {
                self.weight += 3 * OPERATION + call_weight(call.callee, call.args.len());
            }
            for &value in &block.body {
                self.add_inst(function.inst(value), function.values[value].ty);
            }
        }
    }

    fn add_inst(&mut self, inst: &Inst, ty: Option<Type>) {
        self.weight += match *inst {
            Inst::Const(_) | Inst::Address(_) => 1,
            Inst::Load { .. } | Inst::SlotAddress(_) => 2,
            Inst::Call(ref call) => call_weight(call.callee, call.args.len()),
            _ => OPERATION,
        };
        match (inst, ty) {
            (&Inst::Const(bits), Some(ty)) => self.constants += complexity(ty, bits),
            (&Inst::Load { offset, .. } | &Inst::Store { offset, .. }, _) => {
                self.constants += complexity(Type::I32, offset.into());
            }
            (&Inst::Unary(op, _), _) => self.operators += op as usize,
            (&Inst::Binary(op, ..), _) => self.operators += op as usize,
            (&Inst::Compare(condition, ..), _) => self.operators += 1 + condition as usize,
            (&Inst::Convert(conversion, _), _) => self.operators += conversion as usize,
            _ => {}
        }
    }
}

fn call_weight(callee: Callee, args: usize) -> usize {
    OPERATION + args + usize::from(matches!(callee, Callee::Indirect(_)))
}

/// Small before large, positive before negative, and a whole float before any other.
fn complexity(ty: Type, bits: i64) -> u128 {
    let number = ty.float_from_bits(bits);
    let magnitude = match ty.is_float() {
        false => bits.unsigned_abs().into(),
        true if number.fract() == 0.0 && number.abs() < 1e18 => number.abs() as u128,
        true => (1 << 64) + u128::from(ty.unsigned(bits & ty.signed_max())),
    };
    2 * magnitude + u128::from(bits < 0)
}

/// Constants to try in place of `bits`, the boldest first.
pub(super) fn simpler_constants(ty: Type, bits: i64) -> Vec<i64> {
    if ty.is_float() {
        let number = ty.float_from_bits(bits);
        let power_of_two = f64::from_bits(number.to_bits() & !((1 << 52) - 1));
        let numbers = [
            0.0,
            1.0,
            -1.0,
            2.0,
            0.5,
            1.5,
            number.abs(),
            number.trunc(),
            power_of_two,
        ];
        return numbers.map(|number| ty.float_to_bits(number)).into();
    }
    let power_of_two = bits.signum() << bits.unsigned_abs().max(1).ilog2();
    let mut simpler = vec![0, 1, -1, 2, bits.wrapping_neg(), power_of_two];
    simpler.extend([Type::I8, Type::I16, Type::I32].map(|narrow| narrow.wrap(bits)));
    simpler.extend([bits / 0x1_0000, bits / 0x100, bits / 2]);
    // Each step down costs a test, so only small numbers take small steps.
    let is_small = bits.unsigned_abs() <= 1024;
    let steps = [bits / 4, bits / 16, bits.signum()];
    simpler.extend(steps.map(|step| if is_small { bits - step } else { bits }));
    simpler.into_iter().map(|bits| ty.wrap(bits)).collect()
}
