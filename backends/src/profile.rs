//! Interprets a module to record the ranges of operands, and which operations need a guard against
//! undefined behaviour in C or LLVM. A program reads no input, so a guard that this run does not need is never
//! needed (Even-Mendoza, Cadar and Donaldson, "CsmithEdge", 2022).

use tribunal_ir::interp::{self, Ending, Limits};
use tribunal_ir::{
    BinaryOp, Conversion, FuncId, Function, Inst, Module, PrimaryMap, SecondaryMap, UnaryOp, Value,
};

/// A longer run would take more time than the C compiler.
const MOST_STEPS: u64 = 1 << 20;

/// The cases that an operation has to provide for, beyond what C's own operator does.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Guards {
    /// Operands on which the signed operator or the cast is undefined, or gives another result.
    pub(crate) range: bool,
    /// A shift count that is negative, or not less than the width.
    pub(crate) count: bool,
    /// A divisor of zero, or a zero whose bits are counted.
    pub(crate) zero: bool,
    /// The three ways in which a float can be out of an integer's range.
    pub(crate) too_high: bool,
    pub(crate) too_low: bool,
    pub(crate) nan: bool,
}

impl Guards {
    pub(crate) const ALL: Self = Self {
        range: true,
        count: true,
        zero: true,
        too_high: true,
        too_low: true,
        nan: true,
    };

    fn add(&mut self, more: Self) {
        self.range |= more.range;
        self.count |= more.count;
        self.zero |= more.zero;
        self.too_high |= more.too_high;
        self.too_low |= more.too_low;
        self.nan |= more.nan;
    }

    /// Those that `value` needs on the operands `a` and `b`.
    fn needed_by(function: &Function, value: Value, [a, b]: [i64; 2]) -> Self {
        let Some(ty) = function.values[value].ty else {
            return Self::default();
        };
        let (wide, width) = (i128::from(a), i64::from(ty.bits()));
        let overflows = |exact: i128| exact != ty.wrap(exact as i64).into();
        let mut guards = Self::default();
        guards.range = match *function.inst(value) {
            Inst::Unary(op, _) => {
                guards.zero = a == 0;
                matches!(op, UnaryOp::Neg | UnaryOp::Abs) && overflows(-wide)
            }
            Inst::Binary(op, ..) => {
                (guards.zero, guards.count) = (b == 0, !(0..width).contains(&b));
                let (x, y) = (ty.float_from_bits(a), ty.float_from_bits(b));
                match op {
                    BinaryOp::Add => overflows(wide + i128::from(b)),
                    BinaryOp::Sub => overflows(wide - i128::from(b)),
                    BinaryOp::Mul => overflows(wide * i128::from(b)),
                    BinaryOp::SDiv | BinaryOp::SRem => b == -1 && overflows(-wide),
                    BinaryOp::Shl => a < 0 || overflows(wide << (b & (width - 1))),
                    BinaryOp::FMin | BinaryOp::FMax => x.is_nan() || y.is_nan() || x == y && a != b,
                    _ => false,
                }
            }
            Inst::Convert(conversion, operand) => {
                let whole = function.ty(operand).float_from_bits(a).trunc();
                let bound = -(ty.signed_min() as f64);
                let range = match conversion {
                    Conversion::ToSigned => -bound..bound,
                    Conversion::ToUnsigned => 0.0..2.0 * bound,
                    _ => return guards,
                };
                (guards.too_low, guards.too_high) = (whole < range.start, whole >= range.end);
                guards.nan = whole.is_nan();
                !range.contains(&whole)
            }
            _ => false,
        };
        guards
    }
}

/// What has held of an operation each time that it ran.
#[derive(Clone, Copy)]
pub(crate) struct Facts {
    /// Its result is the exact one, with all taken as unsigned.
    pub(crate) is_unwrapped: bool,
    /// It has left no remainder, and shifted out only zeros.
    pub(crate) is_exact: bool,
    /// Its operands have had no bit in common.
    pub(crate) is_disjoint: bool,
}

impl Default for Facts {
    fn default() -> Self {
        Self {
            is_unwrapped: true,
            is_exact: true,
            is_disjoint: true,
        }
    }
}

impl Facts {
    pub(crate) const NONE: Self = Self {
        is_unwrapped: false,
        is_exact: false,
        is_disjoint: false,
    };

    fn observe(&mut self, function: &Function, value: Value, [a, b]: [i64; 2]) {
        let Some(ty) = function.values[value].ty else {
            return;
        };
        let ([x, y], count) = (
            [a, b].map(|it| u128::from(ty.unsigned(it))),
            b as u32 % ty.bits(),
        );
        let (exact, remainder) = match *function.inst(value) {
            Inst::Binary(BinaryOp::Add, ..) => (x + y, 0),
            Inst::Binary(BinaryOp::Sub, ..) => (x.wrapping_sub(y), 0),
            Inst::Binary(BinaryOp::Mul, ..) => (x * y, 0),
            Inst::Binary(BinaryOp::Shl, ..) => (x << count, 0),
            Inst::Binary(BinaryOp::SShr | BinaryOp::UShr, ..) => (0, x % (1 << count)),
            Inst::Binary(BinaryOp::UDiv, ..) => (0, x % y.max(1)),
            Inst::Binary(BinaryOp::SDiv, ..) => {
                (0, (a.unsigned_abs() % b.unsigned_abs().max(1)).into())
            }
            Inst::Convert(_, operand) => (function.ty(operand).unsigned(a).into(), 0),
            _ => (0, 0),
        };
        self.is_unwrapped &= exact >> ty.bits() == 0;
        self.is_exact &= remainder == 0;
        self.is_disjoint &= x & y == 0;
    }
}

/// The values that an operand has had. Zero counts as one of them.
#[derive(Clone, Copy, Default)]
pub(crate) struct ValueProfile {
    pub(crate) least: i64,
    pub(crate) greatest: i64,
    /// The bits that any of them has.
    pub(crate) bits: i64,
    /// A hash of their sequence in each run. These differ if it depends on an address or a NaN's bits.
    hashes: [u64; 3],
}

#[derive(Clone, Copy, Default)]
struct Site {
    has_run: bool,
    guards: Guards,
    facts: Facts,
    operands: [ValueProfile; 2],
}

pub(crate) struct Profile {
    sites: PrimaryMap<FuncId, SecondaryMap<Value, Site>>,
    /// The result, unless the program traps.
    pub(crate) result: Option<i64>,
    /// The most calls that were under way at once.
    pub(crate) depth: usize,
}

impl Profile {
    /// Runs `module`, and gives nothing unless it soon ends well.
    pub(crate) fn of(module: &Module) -> Option<Self> {
        let mut sites: PrimaryMap<FuncId, SecondaryMap<Value, Site>> = module
            .functions
            .keys()
            .map(|_| SecondaryMap::new())
            .collect();
        let limits = Limits::default().with_fuel(MOST_STEPS);
        let runs = interp::observe(module, limits, |run, (id, value), operands| {
            let (site, needed) = (
                &mut sites[id][value],
                Guards::needed_by(&module.functions[id], value, operands),
            );
            site.has_run = true;
            site.facts.observe(&module.functions[id], value, operands);
            site.guards.add(needed);
            for (seen, bits) in site.operands.iter_mut().zip(operands) {
                (seen.least, seen.greatest) = (seen.least.min(bits), seen.greatest.max(bits));
                seen.bits |= bits;
                let mixed = seen.hashes[run].rotate_left(23).wrapping_add(1) ^ bits as u64;
                seen.hashes[run] = mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            }
        });
        let result = match runs[0].ending {
            _ if runs.iter().any(|it| it.ending != runs[0].ending) => return None,
            Ending::Returned(result) => Some(result),
            Ending::Trapped(_) => None,
            Ending::Exhausted(_) | Ending::Invalid(_) => return None,
        };
        Some(Self {
            sites,
            result,
            depth: runs[0].depth,
        })
    }

    /// What is known of an operand, unless it is different in native code.
    pub(crate) fn operand(
        &self,
        id: FuncId,
        value: Value,
        position: usize,
    ) -> Option<ValueProfile> {
        let seen = self.sites[id][value].operands[position];
        seen.hashes
            .iter()
            .all(|&it| it == seen.hashes[0])
            .then_some(seen)
    }

    pub(crate) fn facts(&self, id: FuncId, value: Value) -> Facts {
        let is_known = (0..2).all(|position| self.operand(id, value, position).is_some());
        if is_known {
            self.sites[id][value].facts
        } else {
            Facts::NONE
        }
    }

    pub(crate) fn guards(&self, id: FuncId, value: Value) -> Guards {
        let site = self.sites[id][value];
        match (0..2).all(|position| self.operand(id, value, position).is_some()) {
            // Some compilers refuse a constant zero divisor even in code that never runs.
            true => Guards {
                zero: site.guards.zero || !site.has_run,
                ..site.guards
            },
            false => Guards::ALL,
        }
    }
}
