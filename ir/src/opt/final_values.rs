//! Final value replacement: a loop that only sums polynomials of its counters skips to its last turn.
//!
//! Each variable is then a polynomial of the number of turns, which Newton's forward differences give from
//! its first few values. The loop itself stays, and is entered after the turns that it is sure to make. So
//! it still does what it did if its counter wraps.

use rustc_hash::FxHashMap;

use super::simple_loops::{Copies, SimpleLoop, redirect_entries};
use super::{constants, dead_code, simplify, value_numbering};
use crate::{
    BinaryOp, Block, Condition, Conversion, Edge, Function, Inst, Terminator, Type, Value,
};

/// That of a sum of squares.
const GREATEST_DEGREE: u32 = 3;
/// The most instructions in a turn.
const LARGEST: usize = 32;
/// Modulo 2^64.
const INVERSE_OF_THREE: i64 = 0xaaaa_aaaa_aaaa_aaab_u64 as i64;

pub(super) fn run(function: &mut Function) -> bool {
    let changed = redirect_entries(function, skip_turns);
    if changed {
        simplify::run(function);
        constants::run(function);
        value_numbering::run(function);
        dead_code::run(function);
    }
    changed
}

fn skip_turns(function: &mut Function, simple: &SimpleLoop, entry: Edge) -> Option<Block> {
    let degrees = Degrees::new(function, simple)?;
    let params = &function.blocks[simple.header].params;
    let degree = (params.iter()).try_fold(0, |most, &it| Some(degrees.of(it)?.max(most)))?;
    let test = Test::new(function, simple, &degrees)?;

    let (block, mut copies) = (function.add_block(), Copies::default());
    let mut edges = vec![entry.clone()];
    edges.push(simple.copy_turn(function, block, entry, &mut copies));
    let turns = test.passes(&mut Code { function, block }, &copies);
    for turn in 1..degree as usize {
        edges.push(simple.copy_turn(function, block, edges[turn].clone(), &mut copies));
    }

    let mut code = Code { function, block };
    let binomials = code.binomials(turns);
    let mut last = edges[0].clone();
    for (index, sum) in last.args.iter_mut().enumerate() {
        let mut row = Vec::from_iter(edges.iter().map(|it| it.args[index]));
        for binomial in binomials.into_iter().take(edges.len() - 1) {
            row = Vec::from_iter(
                row.windows(2)
                    .map(|it| code.op(BinaryOp::Sub, it[1], it[0])),
            );
            let binomial = code.resized(binomial, code.function.ty(*sum));
            let term = code.op(BinaryOp::Mul, row[0], binomial);
            *sum = code.op(BinaryOp::Add, *sum, term);
        }
    }
    function.blocks[block].terminator = Terminator::Jump(last);
    Some(block)
}

/// An entry for each of a loop's values, with the degree of those that are polynomials of the turn.
struct Degrees(FxHashMap<Value, Option<u32>>);

impl Degrees {
    /// If the loop is short, and can make any turn without a trace.
    fn new(function: &Function, simple: &SimpleLoop) -> Option<Self> {
        let blocks = || {
            simple
                .turn
                .iter()
                .map(|&(block, _)| &function.blocks[block])
        };
        let body = || blocks().flat_map(|data| &data.body).copied();
        let is_harmless =
            |it| !function.has_effect(it) && !matches!(function.inst(it), Inst::Load { .. });
        let params = &function.blocks[simple.header].params;
        let are_integers = params.iter().all(|&it| function.ty(it).is_int());
        if body().count() > LARGEST || !body().all(is_harmless) || !are_integers {
            return None;
        }
        let defined = blocks().flat_map(|data| data.params.iter().chain(&data.body));
        let mut degrees = Self(defined.map(|&it| (it, None)).collect());
        for _ in 0..=GREATEST_DEGREE {
            for value in body() {
                degrees.set(value, degrees.of_inst(function.inst(value)));
            }
            for (&param, &next) in params.iter().zip(&simple.back_edge().args) {
                if degrees.of(param).is_none() {
                    degrees.set(param, degrees.of_sum(function, param, next));
                }
            }
        }
        Some(degrees)
    }

    fn of(&self, value: Value) -> Option<u32> {
        self.0.get(&value).copied().unwrap_or(Some(0))
    }

    fn set(&mut self, value: Value, degree: Option<u32>) {
        (self.0).insert(value, degree.filter(|&it| it <= GREATEST_DEGREE));
    }

    fn of_inst(&self, inst: &Inst) -> Option<u32> {
        match *inst {
            Inst::Const(_) => Some(0),
            Inst::Binary(BinaryOp::Add | BinaryOp::Sub, a, b) => Some(self.of(a)?.max(self.of(b)?)),
            Inst::Binary(BinaryOp::Mul, a, b) => Some(self.of(a)? + self.of(b)?),
            Inst::Binary(BinaryOp::Shl, a, count) if self.of(count)? == 0 => self.of(a),
            _ => None,
        }
    }

    /// The degree of `param`, if `next` is that with polynomials added to it.
    fn of_sum(&self, function: &Function, param: Value, mut next: Value) -> Option<u32> {
        let mut degree = 0;
        while next != param {
            let (rest, term) = match *function.inst(next) {
                _ if !self.0.contains_key(&next) => return None,
                Inst::Binary(BinaryOp::Add, a, b) if self.of(a).is_some() => (b, a),
                Inst::Binary(BinaryOp::Add | BinaryOp::Sub, a, b) => (a, b),
                _ => return None,
            };
            (next, degree) = (rest, degree.max(self.of(term)? + 1));
        }
        Some(degree)
    }
}

/// The loop goes on while `counter condition bound`, and each turn brings the two nearer by `stride`.
struct Test {
    condition: Condition,
    counter: Value,
    /// None is zero.
    bound: Option<Value>,
    is_rising: bool,
    stride: u64,
}

impl Test {
    fn new(function: &Function, simple: &SimpleLoop, degrees: &Degrees) -> Option<Self> {
        use Condition::*;
        let header = &function.blocks[simple.header];
        let Terminator::Branch(test, _) = header.terminator else {
            return None;
        };
        let (condition, counter, bound) = match *function.inst(test) {
            Inst::Compare(it, a, b) if degrees.of(b) == Some(0) => (it, a, Some(b)),
            Inst::Compare(it, a, b) if degrees.of(a) == Some(0) => (it.swapped(), b, Some(a)),
            _ => (Ne, test, None),
        };
        let condition = [condition.negated(), Some(condition)][simple.exit]?;
        let index = (header.params.iter().zip(&simple.back_edge().args))
            .position(|(&param, &next)| counter == param || counter == next)?;
        let step = match *function.inst(simple.back_edge().args[index]) {
            Inst::Binary(BinaryOp::Add, a, step) if a == header.params[index] => {
                function.constant(step)?
            }
            _ => return None,
        };
        let nears = match condition {
            Ne => step.unsigned_abs() == 1,
            SLt | SLe | ULt | ULe => step > 0,
            SGt | SGe | UGt | UGe => step < 0,
            _ => false,
        };
        nears.then_some(Self {
            condition,
            counter,
            bound,
            is_rising: step > 0,
            stride: step.unsigned_abs(),
        })
    }

    /// How often the test passes before the counter reaches the bound, given the `first` turn.
    fn passes(&self, code: &mut Code, first: &Copies) -> Value {
        use Condition::*;
        let counter = first.of(self.counter);
        let bound = match self.bound {
            Some(bound) => first.of(bound),
            None => code.add(Inst::Const(0), code.function.ty(counter)),
        };
        let distance = match self.is_rising {
            true => code.op(BinaryOp::Sub, bound, counter),
            false => code.op(BinaryOp::Sub, counter, bound),
        };
        let distance = code.resized(distance, Type::I64);
        let is_strict = !matches!(self.condition, SLe | ULe | SGe | UGe);
        let room = code.with_constant(BinaryOp::Sub, distance, is_strict.into());
        let further = code.with_constant(BinaryOp::UDiv, room, self.stride as i64);
        let passes = code.with_constant(BinaryOp::Add, further, 1);
        let starts = code.add(Inst::Compare(self.condition, counter, bound), Type::I8);
        let none = code.add(Inst::Const(0), Type::I64);
        code.add(Inst::Select(starts, passes, none), Type::I64)
    }
}

/// Appends to a block.
struct Code<'a> {
    function: &'a mut Function,
    block: Block,
}

impl Code<'_> {
    fn add(&mut self, inst: Inst, ty: Type) -> Value {
        self.function.append(self.block, inst, Some(ty))
    }

    fn op(&mut self, op: BinaryOp, a: Value, b: Value) -> Value {
        self.function.append_binary(self.block, op, a, b)
    }

    fn with_constant(&mut self, op: BinaryOp, a: Value, bits: i64) -> Value {
        self.function.append_with_constant(self.block, op, a, bits)
    }

    fn resized(&mut self, value: Value, ty: Type) -> Value {
        match self.function.ty(value).bits() {
            bits if bits < ty.bits() => self.add(Inst::Convert(Conversion::ZExt, value), ty),
            bits if bits > ty.bits() => self.add(Inst::Convert(Conversion::Trunc, value), ty),
            _ => value,
        }
    }

    /// `n` choose 1, 2 and 3. The even factor is halved before a product can overflow.
    fn binomials(&mut self, n: Value) -> [Value; GREATEST_DEGREE as usize] {
        use BinaryOp::*;
        let (half, before) = (
            self.with_constant(UShr, n, 1),
            self.with_constant(Sub, n, 1),
        );
        let odd = self.with_constant(Or, before, 1);
        let (pairs, rest) = (self.op(Mul, half, odd), self.with_constant(Sub, n, 2));
        let thrice = self.op(Mul, pairs, rest);
        [n, pairs, self.with_constant(Mul, thrice, INVERSE_OF_THREE)]
    }
}
