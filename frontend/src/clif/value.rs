//! Arguments and results as bits, and their places in the driver's buffers.

use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::{AbiParam, Type};

use crate::lanes::float_format::Format;

pub(super) fn has_type(value: &DataValue, ty: Type) -> bool {
    match ty.is_vector() {
        true => value.is_vector() && value.ty().bits() == ty.bits(),
        false => value.ty() == ty,
    }
}

/// The bits of a value, with lane 0 lowest.
pub(super) fn to_bits(value: &DataValue) -> u128 {
    let mut bytes = [0; 16];
    value.write_to_slice_le(&mut bytes);
    u128::from_le_bytes(bytes)
}

pub(super) fn from_bits(bits: u128, ty: Type) -> DataValue {
    DataValue::read_from_slice_le(&bits.to_le_bytes(), ty)
}

pub(super) fn lanes(bits: u128, ty: Type) -> impl Iterator<Item = u128> {
    let width = ty.lane_bits();
    (0..ty.lane_count()).map(move |lane| bits >> (lane * width) & u128::MAX >> (128 - width))
}

/// `bits`, with the canonical NaN in each float lane that holds any NaN.
pub(super) fn canonicalise(bits: u128, ty: Type) -> u128 {
    if !ty.lane_type().is_float() {
        return bits;
    }
    let format = Format::of_width(ty.lane_bits());
    let shifts = (0..).step_by(format.width as usize);
    lanes(bits, ty).zip(shifts).fold(0, |all, (lane, shift)| {
        let is_nan = lane as i128 & format.magnitude_mask() > format.infinity();
        let lane = if is_nan { format.nan() as u128 } else { lane };
        all | lane << shift
    })
}

/// The room that a value has in a buffer: whole words, so that buffers compare word by word.
pub(super) fn room(ty: Type) -> usize {
    (ty.bytes() as usize).next_multiple_of(8)
}

pub(super) fn buffer_size(params: &[AbiParam]) -> usize {
    params.iter().map(|param| room(param.value_type)).sum()
}

/// The type of each value in a buffer, and its offset.
pub(super) fn layout(params: &[AbiParam]) -> impl Iterator<Item = (Type, i32)> {
    params.iter().scan(0, |next, param| {
        let offset = *next;
        *next += room(param.value_type) as i32;
        Some((param.value_type, offset))
    })
}
