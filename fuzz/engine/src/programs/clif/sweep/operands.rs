//! One operation, with each operand in each form and the result used in each way.

use cranelift_codegen::ir::{Opcode, Type, types};
use cranelift_codegen::isa::CallConv;
use tribunal_frontend::clif::TestFile;

use super::super::code::Code;
use super::super::invocations::{self, data_value};
use super::super::test_file;
use super::super::uses::Use;
use crate::programs::trees::{
    Immediate, Node, OPERATIONS, Operation, Tree, boundary_bits, lane_mask, related_integer,
    shuffle_mask, splat,
};
use crate::{Choices, seed_bytes};

const SHUFFLE_MASKS: usize = 500;
/// The constants that an operand is given beyond the extremes, shared among the immediates.
const DRAWN_CONSTANTS: usize = 12;
const DRAWN_ROWS: usize = 64;
/// The plainest functions get every row of arguments, and the others this many each, in turn.
const ROWS_EACH: usize = 16;

/// Where an operand comes from.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Register,
    /// The same register as the first operand.
    Shared,
    Constant(u128),
    Load,
    /// The low bits of an `i64` whose other bits are junk.
    Narrowed,
}

pub(super) fn file(operation: &'static Operation, seed: u64) -> TestFile {
    let bytes = seed_bytes(seed, 400);
    let choices = &mut Choices::new(&bytes);
    let mut immediates = operation.immediates();
    if operation.opcode == Opcode::Shuffle {
        let mut masks: Vec<_> = (0..SHUFFLE_MASKS).map(|_| shuffle_mask(choices)).collect();
        masks.sort_unstable();
        masks.dedup();
        immediates = masks.into_iter().map(Immediate::Mask).collect();
    }
    let rows = rows(choices, &operation.operands);
    let mut turns = rows.iter().cycle();
    let mut file = test_file(Vec::new());
    for (place, &immediate) in immediates.iter().enumerate() {
        let variants = variants(choices, operation, immediates.len());
        // Where the immediates are many, they share the forms among them.
        let stride = immediates.len().div_ceil(16);
        for (number, (forms, way)) in variants.into_iter().enumerate() {
            if number > 0 && (number + place) % stride != 0 {
                continue;
            }
            let index = file.functions.len();
            let mut code = Code::new(&format!("f{index}"), CallConv::Fast);
            let results = code.tree(
                choices,
                &tree(operation, immediate, &forms),
                |code, _, ty| code.param(ty),
            );
            let used: Vec<_> = results.iter().map(|&it| way.of(&mut code, it)).collect();
            if way != Use::Returned && used.iter().all(Option::is_none) {
                continue;
            }
            let results: Vec<_> = used
                .into_iter()
                .zip(results)
                .map(|(used, it)| used.unwrap_or(it))
                .collect();
            let function = code.finish(&results);
            let count = if number == 0 && stride == 1 {
                rows.len()
            } else {
                ROWS_EACH
            };
            let constants: Vec<_> = forms.iter().filter_map(|it| it.constant()).collect();
            let mut drawn =
                invocations::draw(seed ^ index as u64, (index, &function), &constants, count);
            // With a constant, some arguments stay as they were drawn: next to it.
            let kept = if constants.is_empty() {
                0
            } else {
                drawn.len() / 2
            };
            for (invocation, row) in drawn[kept..].iter_mut().zip(&mut turns) {
                let operands = forms.iter().zip(&operation.operands).zip(row);
                let args = operands.filter_map(|((form, &ty), &bits)| match form {
                    Form::Register | Form::Load => Some(data_value(ty, bits)),
                    Form::Narrowed => Some(data_value(
                        types::I64,
                        JUNK << ty.bits() | bits & lane_mask(ty),
                    )),
                    Form::Shared | Form::Constant(_) => None,
                });
                invocation
                    .args
                    .iter_mut()
                    .zip(args)
                    .for_each(|(old, new)| *old = new);
            }
            file.functions.push(function);
            file.invocations.extend(drawn);
        }
    }
    file
}

const JUNK: u128 = 0xa5c3_96e7_d18b_4f2d;

impl Form {
    fn constant(self) -> Option<u128> {
        match self {
            Self::Constant(bits) => Some(bits),
            _ => None,
        }
    }
}

/// The values at the ends of a lane's range, in every lane.
fn extremes(ty: Type) -> Vec<u128> {
    let sign = 1 << (ty.lane_bits() - 1);
    let lanes = match (ty.lane_type().is_float(), ty.lane_bits()) {
        (false, _) => vec![0, 1, u128::MAX, sign, sign - 1],
        (true, bits) => {
            let exponent_bits = [5, 8, 11, 15][bits.ilog2() as usize - 4];
            let least_normal = sign >> exponent_bits;
            let infinity = sign - least_normal;
            let one = sign / 2 - least_normal;
            vec![
                0,
                sign,
                one,
                sign | one,
                infinity,
                sign | infinity,
                infinity | (least_normal / 2),
            ]
        }
    };
    lanes.into_iter().map(|lane| splat(ty, lane)).collect()
}

/// Lists of operands: every combination of extremes, and then other boundary values.
fn rows(choices: &mut Choices, types: &[Type]) -> Vec<Vec<u128>> {
    let mut rows = vec![Vec::new()];
    for &ty in types {
        let longer = |row: &Vec<u128>| {
            Vec::from_iter(
                extremes(ty)
                    .into_iter()
                    .map(|it| [&row[..], &[it]].concat()),
            )
        };
        rows = rows.iter().flat_map(longer).collect();
    }
    for _ in 0..DRAWN_ROWS {
        let mut row: Vec<u128> = Vec::new();
        for &ty in types {
            row.push(match ty.is_int() && choices.chance(30) {
                true => related_integer(choices, types[0].lane_bits(), &[]) as u128,
                false => boundary_bits(choices, ty, &row),
            });
        }
        rows.push(row);
    }
    choices.shuffle(&mut rows);
    rows
}

fn variants(
    choices: &mut Choices,
    operation: &Operation,
    immediates: usize,
) -> Vec<(Vec<Form>, Use)> {
    let types = &operation.operands;
    let registers = vec![Form::Register; types.len()];
    let with = |place: usize, form| {
        let mut forms = registers.clone();
        forms[place] = form;
        forms
    };
    let mut in_every_use = vec![registers.clone()];
    let mut in_some_use = Vec::new();
    for (place, &ty) in types
        .iter()
        .enumerate()
        .filter(|&(place, _)| operation.cell() != Some(place))
    {
        in_every_use.push(with(place, Form::Load));
        if ty.is_int() && ty.bits() < 64 {
            in_every_use.push(with(place, Form::Narrowed));
        }
        if place > 0 && ty == types[0] && operation.cell().is_none() {
            in_some_use.push(with(place, Form::Shared));
        }
        let mut constants = extremes(ty);
        constants.extend((0..DRAWN_CONSTANTS.div_ceil(immediates)).map(|turn| {
            match ty.lane_type().is_int() && turn % 3 < 2 {
                true => splat(
                    ty,
                    related_integer(choices, types[0].lane_bits(), &[]) as u128,
                ),
                false => boundary_bits(choices, ty, &[]),
            }
        }));
        in_some_use.extend(
            constants
                .into_iter()
                .map(|bits| with(place, Form::Constant(bits))),
        );
    }
    for _ in 0..3 {
        in_some_use.push(
            types
                .iter()
                .map(|&ty| Form::Constant(boundary_bits(choices, ty, &[])))
                .collect(),
        );
    }
    let is_scalar = operation.results.first().is_some_and(|ty| ty.is_int());
    let uses = Use::ALL[..if is_scalar { Use::ALL.len() } else { 2 }]
        .iter()
        .copied();
    let every = in_every_use
        .into_iter()
        .flat_map(|forms| Use::ALL.map(|way| (forms.clone(), way)));
    every
        .chain(
            in_some_use
                .into_iter()
                .zip(uses.flat_map(|it| [Use::Returned, it]).cycle()),
        )
        .collect()
}

fn tree(operation: &'static Operation, immediate: Immediate, forms: &[Form]) -> Tree {
    let find = |opcode, from, to| {
        let mut operations = OPERATIONS.iter();
        let found = operations
            .find(|it| it.opcode == opcode && it.operands == [from] && it.results == [to]);
        found.expect("the table has loads and reductions of every type")
    };
    let (mut tree, mut operands) = (Tree::default(), Vec::new());
    for (form, &ty) in forms.iter().zip(&operation.operands) {
        let node = match *form {
            Form::Register => Node::Input(ty),
            Form::Shared => {
                operands.push(operands[0]);
                continue;
            }
            Form::Constant(bits) => Node::Constant(ty, bits),
            Form::Load => Node::Apply(
                find(Opcode::Load, ty, ty),
                Immediate::Order(None),
                vec![tree.push(Node::Input(ty))],
            ),
            Form::Narrowed => Node::Apply(
                find(Opcode::Ireduce, types::I64, ty),
                Immediate::None,
                vec![tree.push(Node::Input(types::I64))],
            ),
        };
        operands.push(tree.push(node));
    }
    tree.push(Node::Apply(operation, immediate, operands));
    tree
}
