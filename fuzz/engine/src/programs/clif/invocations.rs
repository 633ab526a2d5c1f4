//! Run lines: arguments on the boundaries, and the results that the lowering gives for them.

use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::{Function, Type};
use tribunal_frontend::clif::{Check, Evaluation, Invocation, TestFile};

use crate::programs::trees::boundary_bits;
use crate::{Choices, seed_bytes};

pub(super) fn data_value(ty: Type, bits: u128) -> DataValue {
    DataValue::read_from_slice_le(&bits.to_le_bytes(), ty)
}

pub(super) fn bits_of(value: &DataValue) -> u128 {
    let mut bytes = [0; 16];
    value.write_to_slice_le(&mut bytes);
    u128::from_le_bytes(bytes)
}

/// Up to `count` invocations of `function`, the file's at `index`, with arguments that are often
/// next to one of `constants` or to each other.
pub(super) fn draw(
    seed: u64,
    (index, function): (usize, &Function),
    constants: &[u128],
    count: usize,
) -> Vec<Invocation> {
    let types: Vec<_> = function
        .signature
        .params
        .iter()
        .map(|it| it.value_type)
        .collect();
    let count = if types.is_empty() { 1 } else { count };
    let lanes: u32 = types.iter().map(|ty| ty.lane_count() + 2).sum();
    let bytes = seed_bytes(seed, count * lanes as usize / 24);
    let mut choices = Choices::new(&bytes);
    let mut invocation = |_| {
        let mut drawn: Vec<(Type, u128)> = Vec::new();
        for &ty in &types {
            let twin = drawn
                .iter()
                .rev()
                .find_map(|&(other, bits)| (other == ty).then_some(bits));
            let bits = match twin.filter(|_| choices.chance(20)) {
                Some(bits) => bits.wrapping_add_signed(choices.pick(&[0, 0, 1, -1])),
                None => boundary_bits(&mut choices, ty, constants),
            };
            drawn.push((ty, bits));
        }
        let args = drawn.into_iter().map(|(ty, bits)| data_value(ty, bits));
        Invocation::new(index, args.collect(), Check::Print)
    };
    (0..count).map(&mut invocation).collect()
}

/// Has each invocation expect what the lowering gives, and drops those whose result is open. Those
/// that trap are taken out and returned, since each ends a program.
pub(crate) fn recompute_expectations(file: &mut TestFile) -> Option<Vec<Invocation>> {
    let evaluations = file.evaluate().ok()?;
    let mut trapping = Vec::new();
    for (mut invocation, evaluation) in std::mem::take(&mut file.invocations)
        .into_iter()
        .zip(evaluations)
    {
        invocation.check = Check::Print;
        match evaluation {
            Evaluation::Values(values) => {
                if !values.is_empty() {
                    invocation.check = Check::Equals(values);
                }
                file.invocations.push(invocation);
            }
            Evaluation::Trapped => trapping.push(invocation),
            _ => {}
        }
    }
    Some(trapping)
}
