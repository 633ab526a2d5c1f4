//! Division and remainder. A constant divisor becomes a multiplication, after Granlund and
//! Montgomery, "Division by Invariant Integers using Multiplication".

use iced_x86::Code;
use tribunal_ir::Type::{self, I32, I64};
use tribunal_ir::{BinaryOp, Value};

use super::Emitter;
use crate::x64::opcodes::{self, Cc};
use crate::x64::operand::{Operand, Operand::Imm, RAX, RCX, RDX, Reg, widened};

#[derive(Clone, Copy)]
struct Division {
    signed: bool,
    wants_remainder: bool,
    ty: Type,
}

impl Emitter<'_> {
    pub(super) fn divide(&mut self, op: BinaryOp, ty: Type, to: Operand, a: Value, b: Value) {
        let division = Division {
            signed: matches!(op, BinaryOp::SDiv | BinaryOp::SRem),
            wants_remainder: matches!(op, BinaryOp::SRem | BinaryOp::URem),
            ty,
        };
        let result = match (self.operand(a), self.operand(b)) {
            (_, Imm(0)) => return self.trap_division(None),
            (a, Imm(divisor)) => self.divide_by_constant(division, a, divisor),
            (a, b) => self.divide_by_variable(division, a, b),
        };
        self.mov(ty, to, result);
    }

    fn trap_division(&mut self, condition: Option<Cc>) {
        let trap = *self
            .division_trap
            .get_or_insert_with(|| self.assembler.new_label());
        self.assembler.jump(condition, trap);
    }

    /// `operand` as a 64-bit number, for which a narrower one is extended into `rcx`.
    fn as_i64(&mut self, Division { signed, ty, .. }: Division, operand: Operand) -> Operand {
        if ty == I64 {
            return operand;
        }
        self.extend(signed, ty, RCX, operand);
        RCX.into()
    }

    fn divide_by_variable(&mut self, division: Division, a: Operand, b: Operand) -> Reg {
        let size = widened(division.ty);
        let b = self.as_i64(division, b);
        self.compare_with_zero(size, b);
        self.trap_division(Some(Cc::Equal));
        self.extend(division.signed, division.ty, RAX, a);
        if division.signed {
            // `idiv` faults on MIN / -1, so a divisor of -1 never reaches it.
            let done = self.assembler.new_label();
            self.alu(&opcodes::CMP, size, b, Imm(-1));
            self.unless(Cc::NotEqual, |this| {
                match division.wants_remainder {
                    true => this.alu(&opcodes::XOR, I32, RDX, RDX),
                    false => this.op1(opcodes::NEG, size, RAX),
                }
                this.assembler.jump(None, done);
            });
            self.assembler
                .emit(if size == I64 { Code::Cqo } else { Code::Cdq }, []);
            self.op1(opcodes::IDIV, size, b);
            self.assembler.bind(done);
        } else {
            self.alu(&opcodes::XOR, I32, RDX, RDX);
            self.op1(opcodes::DIV, size, b);
        }
        if division.wants_remainder { RDX } else { RAX }
    }

    /// Every width is done in 64 bits.
    fn divide_by_constant(&mut self, division: Division, a: Operand, divisor: i64) -> Reg {
        let a = self.as_i64(division, a);
        let magnitude = if division.signed {
            divisor.unsigned_abs()
        } else {
            division.ty.unsigned(divisor)
        };
        let reciprocal = |precision| match division.ty {
            I64 => Reciprocal::new(magnitude, precision),
            _ => Reciprocal::for_narrow_dividends(magnitude),
        };
        let quotient = match (division.signed, magnitude.is_power_of_two()) {
            (false, true) if division.wants_remainder => {
                self.mov(I64, RAX, a);
                self.alu(&opcodes::AND, I64, RAX, Imm((magnitude - 1) as i64));
                return RAX;
            }
            (false, true) => {
                self.mov(I64, RAX, a);
                self.shift_by(&opcodes::SHR, I64, RAX, magnitude.ilog2());
                RAX
            }
            (true, true) => self.signed_by_power_of_two(a, magnitude.ilog2()),
            (true, false) => self.signed_by_reciprocal(a, reciprocal(63)),
            (false, false) => self.unsigned_by_reciprocal(a, reciprocal(64)),
        };
        if !division.wants_remainder {
            if division.signed && divisor < 0 {
                self.op1(opcodes::NEG, I64, quotient);
            }
            return quotient;
        }
        let remainder = if quotient == RAX { RDX } else { RAX };
        self.multiply(I64, quotient, quotient.into(), Imm(magnitude as i64));
        self.mov(I64, remainder, a);
        self.alu(&opcodes::SUB, I64, remainder, quotient);
        remainder
    }

    /// A shift rounds down, so a negative dividend is first raised by one less than the divisor.
    fn signed_by_power_of_two(&mut self, a: Operand, exponent: u32) -> Reg {
        self.mov(I64, RAX, a);
        if exponent > 1 {
            self.shift_by(&opcodes::SAR, I64, RAX, 63);
        }
        if exponent > 0 {
            self.shift_by(&opcodes::SHR, I64, RAX, 64 - exponent);
            self.alu(&opcodes::ADD, I64, RAX, a);
            self.shift_by(&opcodes::SAR, I64, RAX, exponent);
        }
        RAX
    }

    fn signed_by_reciprocal(&mut self, a: Operand, reciprocal: Reciprocal) -> Reg {
        self.mov(I64, RAX, Imm(reciprocal.multiplier as i64));
        self.op1(Code::Imul_rm64, I64, a);
        if reciprocal.is_wide {
            self.alu(&opcodes::ADD, I64, RDX, a);
        }
        self.shift_by(&opcodes::SAR, I64, RDX, reciprocal.shift);
        self.mov(I64, RAX, a);
        self.shift_by(&opcodes::SHR, I64, RAX, 63);
        self.alu(&opcodes::ADD, I64, RDX, RAX);
        RDX
    }

    fn unsigned_by_reciprocal(&mut self, a: Operand, reciprocal: Reciprocal) -> Reg {
        self.mov(I64, RAX, Imm(reciprocal.multiplier as i64));
        self.op1(Code::Mul_rm64, I64, a);
        if reciprocal.is_wide {
            // Half of `rdx + a`, whose whole may not fit.
            self.mov(I64, RAX, a);
            self.alu(&opcodes::SUB, I64, RAX, RDX);
            self.shift_by(&opcodes::SHR, I64, RAX, 1);
            self.alu(&opcodes::ADD, I64, RDX, RAX);
        }
        self.shift_by(
            &opcodes::SHR,
            I64,
            RDX,
            reciprocal.shift - u32::from(reciprocal.is_wide),
        );
        RDX
    }
}

/// `x / divisor` is `x * multiplier >> (64 + shift)`, for a divisor that is no power of two.
struct Reciprocal {
    /// The low 64 bits.
    multiplier: u64,
    shift: u32,
    /// Whether the multiplier has one bit more than the dividend, so that the product that the
    /// processor gives falls short by the dividend.
    is_wide: bool,
}

impl Reciprocal {
    /// With 32 bits to spare, the high half of the product is the quotient as it stands.
    fn for_narrow_dividends(divisor: u64) -> Self {
        Self {
            multiplier: u64::MAX / divisor + 1,
            shift: 0,
            is_wide: false,
        }
    }

    /// For dividends of `precision` bits, not counting a sign.
    fn new(divisor: u64, precision: u32) -> Self {
        let (log, divisor) = (divisor.ilog2(), u128::from(divisor));
        let power = 1_u128 << (precision + log);
        let (quotient, remainder) = (power / divisor, power % divisor);
        let is_wide = divisor - remainder > 1 << log;
        let multiplier = match is_wide {
            false => quotient + 1,
            true => 2 * quotient + u128::from(2 * remainder >= divisor) + 1,
        };
        Self {
            multiplier: multiplier as u64,
            shift: precision + log + u32::from(is_wide) - 64,
            is_wide,
        }
    }
}
