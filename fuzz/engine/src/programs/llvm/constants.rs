//! Draws constants and inputs, of any width and length.

use cranelift_codegen::ir::types;
use tribunal_frontend::llvm::{Bits, Operand, Scalar, Type};

use crate::Choices;
use crate::programs::trees::{boundary_bits, related_integer};

/// What an operand is for, which decides the values that keep its operation defined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Any,
    /// A shift's count, or an index: less than this.
    Below(u32),
    Divisor,
}

fn integer(choices: &mut Choices, width: u32, earlier: &[i128]) -> Bits {
    let place = choices.below(width as usize) as u32;
    let power = |place: u32| {
        Bits(std::array::from_fn(|it| {
            u64::from(it == place as usize / 64) << (place % 64)
        }))
    };
    let ones = Bits::from(-1);
    match choices.below(10) {
        0 => Bits::from(choices.pick(&[0, 1, -1, -1, 2, -2])),
        1 => choices.pick(&[power(width - 1), ones.truncated(width - 1)]),
        2 => choices.pick(&[
            power(place),
            ones.truncated(place),
            Bits(ones.truncated(place).0.map(|it| !it)),
        ]),
        3 | 4 => Bits(std::array::from_fn(|it| {
            if 64 * it < width as usize {
                choices.bits(64)
            } else {
                0
            }
        })),
        _ => related_integer(choices, width.clamp(8, 128), earlier).into(),
    }
}

fn lane(choices: &mut Choices, scalar: Scalar, role: Role, earlier: &[i128]) -> Bits {
    let bits = match (scalar, role) {
        (Scalar::Float(width), _) => {
            let ty = [types::F16, types::F32, types::F64][width as usize / 32];
            (boundary_bits(choices, ty, &[]) as i128).into()
        }
        (_, Role::Below(bound)) => {
            let any = choices.below(bound as usize) as u32;
            i128::from(choices.pick(&[
                any,
                any,
                any,
                bound - 1,
                1 % bound,
                bound / 2,
                8 % bound,
                0,
            ]))
            .into()
        }
        (_, Role::Divisor) if choices.chance(40) => {
            (choices.range(2..=13) as i128 * choices.pick(&[1, 1, -1])).into()
        }
        _ => integer(choices, scalar.bits(), earlier),
    };
    let bits = bits.truncated(scalar.bits());
    // -1 would overflow for the least dividend.
    let is_unfit = role == Role::Divisor
        && [0, -1]
            .map(|it| Bits::from(it).truncated(scalar.bits()))
            .contains(&bits);
    if is_unfit { Bits::from(1) } else { bits }
}

/// A constant of `ty`, which has equal lanes with this chance. It is often near one of the `earlier`.
pub(super) fn constant(
    choices: &mut Choices,
    ty: &Type,
    role: Role,
    splat_percent: u32,
    earlier: &[i128],
) -> Operand {
    let (scalar, count) = (
        ty.element().expect("it is a scalar or a vector"),
        ty.lanes(),
    );
    let period = match choices.chance(splat_percent) {
        true => 1,
        false => choices.pick(&[count, count, count, 2, 4]),
    };
    let lanes =
        Vec::from_iter((0..period.min(count)).map(|_| Some(lane(choices, scalar, role, earlier))));
    Operand::of_lanes(ty, &Vec::from_iter(lanes.into_iter().cycle().take(count)))
}

/// A mask of `count` lanes for two vectors of `length`. Most move lanes in a regular way, as single instructions do.
pub(super) fn shuffle_mask(choices: &mut Choices, count: usize, length: usize) -> Operand {
    let (start, kind, group) = (
        choices.below(2 * length),
        choices.below(12),
        choices.pick(&[1, 2, 4, 3]),
    );
    let poison_percent = choices.pick(&[0, 0, 0, 20]);
    let mut source = |lane: usize| {
        let source = match kind {
            0 => start,
            1 => start + lane,
            2 => lane / 2 + lane % 2 * length + start % 2 * length / 2,
            3 => group.max(2) * lane + start % group.max(2),
            4 => (lane & !1) + lane % 2 * length + start % 2,
            5 => lane ^ choices.pick(&[group, 2 * group - 1]),
            6 => 2 * length - 1 - lane % length,
            7 => lane + choices.below(2) * length,
            8 => lane / group.max(2),
            9 => choices.below(length),
            _ => choices.below(2 * length),
        };
        (!choices.chance(poison_percent)).then(|| Bits::from((source % (2 * length)) as i128))
    };
    Operand::of_lanes(
        &Type::Vector(count as u32, Scalar::Int(32)),
        &Vec::from_iter((0..count).map(&mut source)),
    )
}
