//! Constants that stand in some relation to a type's width, or to each other.

use cranelift_codegen::ir::Type;

use crate::Choices;

const WIDTHS: [i128; 5] = [8, 16, 32, 64, 128];

/// Ones in the first lane of a `ty`.
pub(crate) fn lane_mask(ty: Type) -> u128 {
    u128::MAX >> (128 - ty.lane_bits())
}

/// The low bits of `lane` in each lane of a `ty`.
pub(crate) fn splat(ty: Type, lane: u128) -> u128 {
    from_lanes(ty, || lane)
}

fn from_lanes(ty: Type, mut lane: impl FnMut() -> u128) -> u128 {
    let places = (0..ty.bits()).step_by(ty.lane_bits() as usize);
    places.fold(0, |bits, place| bits | (lane() & lane_mask(ty)) << place)
}

/// An integer for an operation on `width` bits, given the constants that are already near it.
pub(crate) fn related_integer(choices: &mut Choices, width: u32, earlier: &[i128]) -> i128 {
    let (ones, width) = (u128::MAX >> (128 - width), i128::from(width));
    if !earlier.is_empty() && choices.chance(55) {
        let other = choices.pick(earlier);
        let count = other.rem_euclid(width) as u32;
        return match choices.below(14) {
            0..=2 => other,
            3 | 4 => width.wrapping_sub(other),
            5 => other.wrapping_neg(),
            6 => !other,
            7 => other.wrapping_add(choices.pick(&[1, -1, width, -width])),
            8 => (ones >> count) as i128,
            9 => (ones << count) as i128,
            10 => !(ones << count) as i128,
            11 => 1 << count,
            12 => (other as u128 & ones).trailing_zeros().into(),
            _ => (other as u128 & ones).count_ones().into(),
        };
    }
    let magnitude = match choices.below(12) {
        0 => choices.below(3) as i128,
        1 | 2 => width + choices.pick(&[-1, -1, 0, 1]),
        3 => width * choices.range(1..=4) as i128,
        4 => width - choices.pick(&WIDTHS),
        5 => choices.pick(&WIDTHS) - choices.pick(&[0, 0, 1, 8, 16, 32]),
        6 => 8 * choices.below(9) as i128,
        7 => choices.below(width as usize) as i128,
        8 => 1 << choices.below(width as usize),
        9 => (u128::MAX >> (128 - choices.pick(&WIDTHS).min(width)) >> choices.below(2)) as i128,
        10 => 1 << (choices.pick(&WIDTHS).min(width) - 1),
        _ => return boundary_integer(choices, width as u32) as i128,
    };
    match choices.chance(25) {
        true => magnitude.wrapping_neg(),
        false => magnitude,
    }
}

/// A count for shifting `width` bits. Only its remainder should matter, so a rule that forgets to
/// take that goes wrong outside `0..width`, on either side.
pub(crate) fn related_count(choices: &mut Choices, width: u32, earlier: &[i128]) -> i128 {
    let (widths, own) = (&WIDTHS[..if width > 64 { 5 } else { 4 }], i128::from(width));
    let magnitude = match choices.below(8) {
        _ if !earlier.is_empty() && choices.chance(60) => {
            return related_integer(choices, width, earlier);
        }
        0 => return related_integer(choices, width, &[]),
        1 => return choices.below(width as usize) as i128,
        2 => return choices.pick(&[own - 1, own - 1, 0, 1]),
        3 => own + choices.pick(&[-1, 0, 1]),
        4 => own * choices.range(1..=4) as i128,
        _ => own - choices.pick(widths),
    };
    choices.pick(&[magnitude, -magnitude])
}

/// The number that a letter of `idioms.txt` stands for, in an operation on `width` bits.
pub(super) fn named_integer(
    choices: &mut Choices,
    name: &str,
    width: u32,
    earlier: &[i128],
) -> i128 {
    let (anywhere, own) = (choices.below(width as usize) as i128, i128::from(width));
    let place = choices.pick(&[anywhere, anywhere, 1, own - 1, own / 2, 8 % own]);
    match name {
        "min" => -1 << (width - 1),
        "max" => !(-1 << (width - 1)),
        "s" | "t" if choices.chance(20) => {
            choices.pick(&[0, own, own + place, -place, 2 * own, 255])
        }
        "s" | "t" => place,
        "c" => choices.pick(&[1, 2, 3, 3, 0, 4]),
        "d" => choices.range(3..=13) as i128 * choices.pick(&[1, 1, 1, -1]),
        "p" => 1 << place,
        "m" => !(-1 << place),
        "k" | "j" | "i" if choices.chance(30) => related_integer(choices, width, earlier),
        "k" | "j" | "i" => boundary_integer(choices, width) as i128,
        _ => unreachable!("an idiom has the unknown constant `{name}`"),
    }
}

/// A value of any type at which something is likely to change, often next to one of `near`.
pub(crate) fn boundary_bits(choices: &mut Choices, ty: Type, near: &[u128]) -> u128 {
    let width = ty.lane_bits();
    let mut lane = || match ty.lane_type().is_float() {
        _ if !near.is_empty() && choices.chance(30) => choices
            .pick(near)
            .wrapping_add_signed(choices.pick(&[0, 0, 1, -1])),
        true => boundary_float(choices, width),
        false if choices.chance(15) => u128::from(choices.bits(64)).wrapping_mul(1 << 64 | 3),
        false => boundary_integer(choices, width),
    };
    let first = lane();
    // Equal lanes are what a reduction over lanes, such as `vall_true`, needs to say yes.
    match (first ^ lane()) % 7 {
        0 => splat(ty, first),
        _ => from_lanes(ty, lane),
    }
}

fn boundary_integer(choices: &mut Choices, width: u32) -> u128 {
    let low = choices.boundary_integer(width.min(64));
    match width > 64 && choices.chance(60) {
        true => (choices.boundary_integer(64) as u128) << 64 | u128::from(low as u64),
        false => low as u128,
    }
}

fn boundary_float(choices: &mut Choices, width: u32) -> u128 {
    let fraction_bits = match width {
        32 if !choices.chance(8) => return choices.boundary_f32().to_bits().into(),
        64 if !choices.chance(8) => return choices.boundary_f64().to_bits().into(),
        16 => 10,
        32 => 23,
        64 => 52,
        _ => 112,
    };
    let top: u128 = (1 << (width - 1 - fraction_bits)) - 1;
    let exponent = choices.pick(&[top / 2, 0, top, top, 1, top - 1, top / 2 + 1, top / 2 - 1]);
    let quiet: u128 = 1 << (fraction_bits - 1);
    let fraction = choices.pick(&[0, 0, 0, 1, quiet, quiet | 1, 2 * quiet - 1]);
    u128::from(choices.chance(40)) << (width - 1) | exponent << fraction_bits | fraction
}

/// A mask for `shuffle`. Most move whole lanes in a regular way, as single instructions do.
pub(crate) fn shuffle_mask(choices: &mut Choices) -> u128 {
    let size = choices.pick(&[1, 2, 4, 8]);
    let count = 16 / size;
    let (start, kind) = (choices.below(2 * count), choices.below(10));
    let (side, group) = (start / count * count, choices.pick(&[1, 3, 7]) % count);
    let is_low = choices.chance(50);
    let mut source = |lane: usize| match kind {
        0 => start,
        1 => start % count + lane,
        2 => lane / 2 + lane % 2 * count + start % 2 * count / 2,
        3 => 2 * lane + start % 2,
        4 => (lane & !1) + lane % 2 * count + start % 2,
        5 => side + (lane ^ group),
        6 if (lane < count / 2) == is_low => side + (lane & (count / 2)) + choices.below(count / 2),
        6 => side + lane,
        7 => match choices.chance(50) || is_low {
            true => lane + choices.below(2) * count,
            false => side + choices.below(count),
        },
        8 => (side + lane / (count / 2) * count * usize::from(is_low)) + choices.below(count),
        _ => choices.below(2 * count),
    };
    let lanes: Vec<_> = (0..count).map(&mut source).collect();
    u128::from_le_bytes(std::array::from_fn(|at| {
        ((lanes[at / size] * size + at % size) % 32) as u8
    }))
}
