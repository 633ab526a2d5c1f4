//! Applies an operator to whole values, lane by lane or across lanes.

use super::lane::{Lane, recut};
use super::{Body, Covered, float, integer};
use crate::lanes::int::Int;
use crate::llvm::{Class, Flag, Instruction, Operator, Scalar, Shape};

impl<'e> Body<'_, '_, 'e> {
    pub(super) fn pure(
        &mut self,
        operator: &Operator,
        instruction: &Instruction,
        args: &[Vec<Lane<'e>>],
    ) -> Covered<Vec<Lane<'e>>> {
        let Instruction {
            ty,
            flags,
            operands,
            ..
        } = instruction;
        let (name, e) = (operator.name.trim_start_matches("llvm."), self.e);
        let to = ty.element().unwrap_or(Scalar::Int(1));
        // A scalar operand stands for every lane.
        let row = |index: usize| Vec::from_iter(args.iter().map(|it| it[index.min(it.len() - 1)]));
        let is_at = |index: Lane<'e>, place: usize| {
            index
                .bits
                .zext(index.bits.width().max(16))
                .eq(place as i128)
        };
        let is_beyond = |index: Lane<'e>| {
            index.is_open
                | index
                    .bits
                    .zext(index.bits.width().max(16))
                    .uge(args[0].len() as i128)
        };
        if matches!(
            operator.shape,
            Shape::Cast(Class::Float, ..) | Shape::Cast(_, Class::Float, _)
        ) && args[0][0].width().max(to.bits()) > 128
        {
            return Err("conversions between floats and integers of more than 128 bits".into());
        }
        Ok(match operator.shape {
            Shape::Freeze => args[0].clone(),
            Shape::Bitcast if operands[0].ty == *ty => args[0].clone(),
            Shape::Bitcast => recut(&args[0], ty.lanes(), to, self.shared.is_big_endian),
            Shape::Overflow => {
                let rows = Vec::from_iter((0..args[0].len()).map(row));
                let results = Vec::from_iter(
                    rows.iter()
                        .map(|it| integer::arithmetic(&name[1..4], &[], it)),
                );
                let flag = |(row, result): (&Vec<Lane<'e>>, &Lane<'e>)| {
                    result.becoming(
                        Scalar::Int(1),
                        integer::overflows(&name[1..4], name.starts_with('s'), row[0], row[1]),
                    )
                };
                results
                    .iter()
                    .copied()
                    .chain(rows.iter().zip(&results).map(flag))
                    .collect()
            }
            Shape::Extract => {
                let (index, lanes) = (args[1][0], args[0].iter().enumerate());
                let chosen = lanes.fold(args[0][0], |other, (place, lane)| {
                    lane.or_else(is_at(index, place), other)
                });
                vec![chosen.open_if(is_beyond(index))]
            }
            Shape::Insert => {
                let (index, is_beyond) = (args[2][0], is_beyond(args[2][0]));
                let lane = |(place, &old)| {
                    args[1][0]
                        .or_else(is_at(index, place), old)
                        .open_if(is_beyond)
                };
                args[0].iter().enumerate().map(lane).collect()
            }
            Shape::Shuffle => {
                let (sources, mask) = (args[..2].concat(), operands[2].lanes().unwrap_or_default());
                mask.iter()
                    .map(|it| {
                        it.map_or_else(
                            || Lane::constant(e, to, None),
                            |it| sources[it.low() as usize],
                        )
                    })
                    .collect()
            }
            Shape::Reduce(_) | Shape::Accumulate => {
                let name = match name.trim_start_matches("vector.reduce.") {
                    "fmin" => "minnum",
                    "fmax" => "maxnum",
                    "fminimum" => "minimum",
                    "fmaximum" => "maximum",
                    name => name,
                };
                let lanes = args.concat();
                let mut result = float::promised(flags, &[], lanes[0]);
                for &lane in &lanes[1..] {
                    result = float::promised(
                        flags,
                        &[lane],
                        self.arithmetic(name, &[], &[result, lane]),
                    );
                }
                vec![result]
            }
            shape => (0..ty.lanes())
                .map(row)
                .map(|row| float::promised(flags, &row, self.lane(name, shape, flags, &row, to)))
                .collect(),
        })
    }

    fn lane(
        &mut self,
        name: &str,
        shape: Shape,
        flags: &[Flag],
        row: &[Lane<'e>],
        to: Scalar,
    ) -> Lane<'e> {
        let x = row[0];
        match shape {
            Shape::Select => row[1].or_else(x.bits, row[2]).open_if(x.is_open),
            Shape::Compare(Class::Float) => float::compare(&name[5..], x, row[1]),
            Shape::Compare(_) => integer::compare(&name[5..], flags, x, row[1]),
            Shape::Order => integer::order(name == "scmp", x, row[1], to),
            Shape::Cast(Class::Float, Class::Float, _) => {
                let bits = self.outlined(name, &[x.bits], to.bits(), |it| {
                    float::resized(it[0], to.bits())
                });
                x.becoming(to, bits).open_if(float::is_signalling(x))
            }
            Shape::Cast(Class::Float, ..) => float::to_integer(name, x, to),
            Shape::Cast(_, Class::Float, _) => {
                let is_signed = name == "sitofp";
                let bits = self.outlined(name, &[x.extended(is_signed)], to.bits(), |it| {
                    float::of_integer(it[0], is_signed, to.bits())
                });
                integer::resize("zext", flags, x, x.scalar).becoming(to, bits)
            }
            Shape::Cast(..) => integer::resize(name, flags, x, to),
            _ => self.arithmetic(name, flags, row),
        }
    }

    fn arithmetic(&mut self, name: &str, flags: &[Flag], row: &[Lane<'e>]) -> Lane<'e> {
        if matches!(name, "udiv" | "sdiv" | "urem" | "srem") {
            self.stop_if(
                integer::cannot_divide(name, row[0], row[1]),
                "a division overflows, or its divisor may be zero",
            );
        }
        if !row[0].scalar.is_float() {
            return integer::arithmetic(name, flags, row);
        }
        let bits = Vec::from_iter(row.iter().map(|it| it.bits));
        let mut value = |name, args: &[Int<'e>]| {
            self.outlined(name, args, args[0].width(), |args| {
                float::value(name, args, &|opcode, args| {
                    float::FLOATS.arithmetic(opcode, args)
                })
            })
        };
        let result = float::result(name, row, value(name, &bits));
        if name != "fmuladd" {
            return result;
        }
        // It may round once or twice.
        let product = value("fmul", &bits[..2]);
        result.open_if(value("fadd", &[product, bits[2]]).ne(result.bits))
    }
}
