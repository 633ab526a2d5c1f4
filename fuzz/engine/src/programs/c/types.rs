//! What the generator knows of types: enough to write operands that mostly fit.

use std::rc::Rc;

#[derive(Clone, PartialEq)]
pub(super) enum Type {
    Integer(Integer),
    /// With the type that it is declared with.
    BitField(Integer, u32),
    Float(&'static str),
    Vector(Vector),
    Record(Rc<Record>),
    Array(Rc<Type>, usize),
    Pointer(Rc<Type>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Integer {
    /// Its name without a sign, or a width.
    pub(super) stem: &'static str,
    pub(super) bits: u32,
    pub(super) is_signed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Vector {
    pub(super) lane: Integer,
    pub(super) lanes: usize,
}

#[derive(PartialEq)]
pub(super) struct Record {
    /// Such as `struct s1`.
    pub(super) name: String,
    /// Each is called `m` and its index.
    pub(super) members: Vec<Type>,
    /// The one member of a union that is used.
    pub(super) active: Option<usize>,
    pub(super) is_packed: bool,
}

impl Integer {
    pub(super) const INT: Self = Self::signed("int", 32);
    pub(super) const BOOL: Self = Self::signed("_Bool", 1).unsigned();
    pub(super) const PLAIN_CHAR: Self = Self::signed("", 8);
    pub(super) const INT128: Self = Self::signed("__int128", 128);
    pub(super) const LONG: Self = Self::signed("long", 64);
    /// Those that have the same width everywhere.
    pub(super) const FIXED: [Self; 4] = [
        Self::signed("char", 8),
        Self::signed("short", 16),
        Self::INT,
        Self::signed("long long", 64),
    ];

    const fn signed(stem: &'static str, bits: u32) -> Self {
        Self {
            stem,
            bits,
            is_signed: true,
        }
    }

    pub(super) const fn precise(bits: u32) -> Self {
        Self::signed("_BitInt", bits)
    }

    pub(super) const fn unsigned(self) -> Self {
        Self {
            is_signed: false,
            ..self
        }
    }

    pub(super) fn is_precise(self) -> bool {
        self.stem == "_BitInt"
    }

    /// The width at which it is shifted, on any target.
    pub(super) fn promoted_bits(self) -> u32 {
        match self.stem {
            "_BitInt" => self.bits,
            "long" => 32,
            _ => self.bits.max(32),
        }
    }

    pub(super) fn name(self) -> String {
        let sign = if self.is_signed { "" } else { "unsigned " };
        match self.stem {
            "" => "char".to_owned(),
            "_Bool" => "_Bool".to_owned(),
            "char" if self.is_signed => "signed char".to_owned(),
            "int" if !self.is_signed => "unsigned".to_owned(),
            "_BitInt" => format!("{sign}_BitInt({})", self.bits),
            stem => format!("{sign}{stem}"),
        }
    }
}

impl Vector {
    pub(super) fn bytes(self) -> usize {
        self.lane.bits as usize / 8 * self.lanes
    }

    pub(super) fn name(self) -> String {
        let sign = if self.lane.is_signed { 'i' } else { 'u' };
        format!("v{}{sign}{}", self.lanes, self.lane.bits)
    }
}

impl Type {
    pub(super) fn is_integer(&self) -> bool {
        matches!(self, Self::Integer(_) | Self::BitField(..))
    }

    pub(super) fn is_number(&self) -> bool {
        self.is_integer() || matches!(self, Self::Float(_))
    }

    /// Whether it is one of the standard integers from `char` to `long long`.
    pub(super) fn is_word(&self) -> bool {
        matches!(self, Self::Integer(it) if (8..=64).contains(&it.bits) && !it.is_precise())
    }

    /// Its size, if it has only integers and is the same on every target.
    pub(super) fn bytes(&self) -> Option<usize> {
        match self {
            Self::Integer(it) if it.bits >= 8 && !it.is_precise() && it.stem != "long" => {
                Some(it.bits as usize / 8)
            }
            Self::Vector(vector) => Some(vector.bytes()),
            Self::Array(element, length) => Some(element.bytes()? * length),
            _ => None,
        }
    }

    /// About how many numbers it holds.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Record(record) => record.members.iter().map(Self::size).sum(),
            Self::Array(element, length) => element.size() * length,
            _ => 1,
        }
    }

    /// The declaration of `name`, or with none the name of the type.
    pub(super) fn declare(&self, name: &str) -> String {
        let base = match self {
            Self::Integer(integer) => integer.name(),
            Self::BitField(integer, width) => {
                return format!("{} {name} : {width}", integer.name());
            }
            Self::Float(float) => (*float).to_owned(),
            Self::Vector(vector) => vector.name(),
            Self::Record(record) => record.name.clone(),
            Self::Array(element, length) if name.starts_with('*') => {
                return element.declare(&format!("({name})[{length}]"));
            }
            Self::Array(element, length) => return element.declare(&format!("{name}[{length}]")),
            Self::Pointer(pointee) => return pointee.declare(&format!("*{name}")),
        };
        format!("{base} {name}").trim_end().to_owned()
    }
}
