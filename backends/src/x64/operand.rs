//! Registers, addresses, and the operands of instructions.

use iced_x86::Register;
use tribunal_ir::{Symbol, Type};

use crate::runtime::Routine;

/// A general register by its hardware number, or an SSE register by its number plus 16.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Reg(pub(super) u8);

pub(super) const RAX: Reg = Reg(0);
pub(super) const RCX: Reg = Reg(1);
pub(super) const RDX: Reg = Reg(2);
pub(super) const RBX: Reg = Reg(3);
pub(super) const RSP: Reg = Reg(4);
pub(super) const RBP: Reg = Reg(5);
pub(super) const RSI: Reg = Reg(6);
pub(super) const RDI: Reg = Reg(7);
pub(super) const R8: Reg = Reg(8);
pub(super) const R9: Reg = Reg(9);
pub(super) const R10: Reg = Reg(10);
pub(super) const R11: Reg = Reg(11);
pub(super) const XMM0: Reg = Reg(16);
pub(super) const XMM14: Reg = Reg(30);
pub(super) const XMM15: Reg = Reg(31);

impl Reg {
    pub(super) fn is_float(self) -> bool {
        self >= XMM0
    }

    /// The part of the register that holds a value of `bytes` bytes.
    #[inline]
    pub(super) fn part(self, bytes: u32) -> Register {
        let number = u32::from(self.0);
        match bytes {
            _ if self.is_float() => Register::XMM0 + (number - 16),
            // `ah` to `bh` lie between `bl` and `spl`.
            1 if self >= RSP => Register::SPL + (number - 4),
            1 => Register::AL + number,
            2 => Register::AX + number,
            4 => Register::EAX + number,
            _ => Register::RAX + number,
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct RegSet(u32);

impl RegSet {
    pub(super) const EMPTY: Self = Self(0);

    pub(super) const fn of(registers: &[Reg]) -> Self {
        match registers {
            [] => Self::EMPTY,
            [first, rest @ ..] => Self(1 << first.0 | Self::of(rest).0),
        }
    }

    /// The registers from `first` up to but not including `end`.
    pub(super) const fn between(first: Reg, end: Reg) -> Self {
        Self((1 << end.0) - (1 << first.0))
    }

    pub(super) const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(super) const fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub(super) const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub(super) fn with(self, register: Reg) -> Self {
        Self(self.0 | 1 << register.0)
    }

    pub(super) fn contains(self, register: Reg) -> bool {
        self.0 >> register.0 & 1 != 0
    }

    pub(super) fn len(self) -> u32 {
        self.0.count_ones()
    }

    /// How many of the members come before `register`.
    pub(super) fn rank(self, register: Reg) -> u32 {
        (self.0 & ((1 << register.0) - 1)).count_ones()
    }

    pub(super) fn first(self) -> Option<Reg> {
        (self.0 != 0).then(|| Reg(self.0.trailing_zeros() as u8))
    }

    pub(super) fn iter(mut self) -> impl Iterator<Item = Reg> {
        std::iter::from_fn(move || self.first().inspect(|_| self.0 &= self.0 - 1))
    }
}

/// Something whose address the linker fills in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Target {
    Symbol(Symbol),
    Routine(Routine),
    /// An index into the pool of the code being assembled.
    Constant(u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Base {
    Reg(Reg),
    /// Relative to the instruction pointer, which leaves no room for an index.
    Linked(Target),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Address {
    pub(super) base: Base,
    /// A register, and the power of two that scales it.
    pub(super) index: Option<(Reg, u8)>,
    pub(super) displacement: i32,
}

impl Address {
    pub(super) fn at(base: Reg, displacement: i32) -> Self {
        Self {
            base: Base::Reg(base),
            index: None,
            displacement,
        }
    }

    pub(super) fn indexed(base: Reg, index: Reg, shift: u8) -> Self {
        Self {
            index: Some((index, shift)),
            ..Self::at(base, 0)
        }
    }

    pub(super) fn of(target: Target, displacement: i32) -> Self {
        Self {
            base: Base::Linked(target),
            index: None,
            displacement,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operand {
    Reg(Reg),
    Mem(Address),
    /// Bits as `Type::wrap` gives them. They need not fit in an instruction.
    Imm(i64),
}

impl Operand {
    /// Whether writing to `register` would change the operand's value.
    pub(super) fn depends_on(self, register: Reg) -> bool {
        match self {
            Self::Reg(own) => own == register,
            Self::Mem(Address { base, index, .. }) => {
                base == Base::Reg(register) || index.is_some_and(|(index, _)| index == register)
            }
            Self::Imm(_) => false,
        }
    }

    pub(super) fn is_mem(self) -> bool {
        matches!(self, Self::Mem(_))
    }

    pub(super) fn is_imm(self) -> bool {
        matches!(self, Self::Imm(_))
    }

    pub(super) fn imm32(self) -> Option<i32> {
        match self {
            Self::Imm(bits) => bits.try_into().ok(),
            _ => None,
        }
    }
}

impl From<Reg> for Operand {
    fn from(register: Reg) -> Self {
        Self::Reg(register)
    }
}

impl From<Address> for Operand {
    fn from(address: Address) -> Self {
        Self::Mem(address)
    }
}

/// The type in which a value is moved and mostly computed. An `i8` or `i16` is kept in 32 bits,
/// and the bits above its own hold anything.
pub(super) fn widened(ty: Type) -> Type {
    match ty {
        Type::I8 | Type::I16 => Type::I32,
        _ => ty,
    }
}
