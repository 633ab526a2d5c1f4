//! A C expression with its type, and the casts and literals that keep it in range.

use std::fmt::{self, Display, Formatter};

use tribunal_ir::Type;

/// How C reads an integer. It means nothing for a float.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sign {
    Signed,
    Unsigned,
    /// An `int` that is 0 or 1, which stands for an `i8` of either sign.
    Either,
}

/// The prelude names the signed C types as the IR names its integers.
pub(super) fn c_type(ty: Type, sign: Sign) -> &'static str {
    match (ty, sign) {
        (Type::I8, Sign::Unsigned) => "u8",
        (Type::I16, Sign::Unsigned) => "u16",
        (Type::I32, Sign::Unsigned) => "u32",
        (Type::I64, Sign::Unsigned) => "u64",
        _ => ty.name(),
    }
}

/// An expression whose value is in the range of its C type, and is promoted as that type is.
/// It displays with the parentheses that an operand needs.
#[derive(Clone)]
pub(super) struct Operand {
    pub(super) text: String,
    pub(super) ty: Type,
    pub(super) sign: Sign,
    pub(super) constant: Option<i64>,
    /// If it is 0 or 1, a comparison that gives the other.
    pub(super) opposite: Option<String>,
    /// Whether it binds as tightly as a cast.
    is_tight: bool,
}

impl Display for Operand {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.is_tight {
            true => f.write_str(&self.text),
            false => write!(f, "({})", self.text),
        }
    }
}

impl Operand {
    /// A name, a call, a subscript or a cast.
    pub(super) fn primary(text: impl Display, ty: Type, sign: Sign) -> Self {
        Self {
            is_tight: true,
            ..Self::compound(text.to_string(), ty, sign)
        }
    }

    pub(super) fn compound(text: String, ty: Type, sign: Sign) -> Self {
        Self {
            text,
            ty,
            sign,
            constant: None,
            opposite: None,
            is_tight: false,
        }
    }

    pub(super) fn integer(ty: Type, bits: i64, sign: Sign) -> Self {
        let long = if ty == Type::I64 { "LL" } else { "" };
        let suffix = if ty.bits() < 32 { "" } else { "U" };
        let (unsigned, most) = (ty.unsigned(bits), ty.signed_max());
        let text = match sign {
            Sign::Unsigned if bits < 0 => format!("{unsigned:#x}{suffix}{long}"),
            Sign::Unsigned => format!("{unsigned}{suffix}{long}"),
            // The magnitude of the least would be a literal of a wider type.
            _ if bits < -most && ty.bits() >= 32 => format!("(-{most}{long} - 1)"),
            _ => format!("{bits}{long}"),
        };
        Self {
            constant: Some(bits),
            ..Self::primary(text, ty, sign)
        }
    }

    /// A constant that an initialiser may hold too, if the compiler has a sure way to write it.
    pub(super) fn literal(ty: Type, bits: i64, sign: Sign, is_gnu: bool) -> Option<Self> {
        if ty.is_int() {
            return Some(Self::integer(ty, bits, sign));
        }
        let (number, single) = (ty.float_from_bits(bits), f32::from_bits(bits as u32));
        let (is_normal, digits, suffix) = match ty {
            Type::F32 => (single.is_normal(), format!("{single:?}"), "f"),
            _ => (number.is_normal(), format!("{number:?}"), ""),
        };
        let text = match number {
            _ if !is_normal && bits != 0 && !is_gnu => return None,
            _ if number.is_nan() => format!("__builtin_nan{suffix}(\"\")"),
            f64::INFINITY => format!("__builtin_inf{suffix}()"),
            f64::NEG_INFINITY => format!("-__builtin_inf{suffix}()"),
            _ => digits + suffix,
        };
        Some(Self::primary(text, ty, sign))
    }

    pub(super) fn constant(ty: Type, bits: i64, sign: Sign, is_gnu: bool) -> Self {
        let from_bits = || Self::primary(format!("rt_{ty}({:#x}u)", ty.unsigned(bits)), ty, sign);
        Self::literal(ty, bits, sign, is_gnu).unwrap_or_else(from_bits)
    }

    pub(super) fn cast(&self, ty: Type, sign: Sign) -> Self {
        Self::primary(format!("({}){self}", c_type(ty, sign)), ty, sign)
    }

    /// The same bits, read with `sign`.
    pub(super) fn with_sign(&self, sign: Sign) -> Self {
        match self.constant {
            _ if self.ty.is_float() || [sign, Sign::Either].contains(&self.sign) => self.clone(),
            Some(bits) => Self::integer(self.ty, bits, sign),
            None => self.cast(self.ty, sign),
        }
    }

    pub(super) fn signed(&self) -> Self {
        self.with_sign(Sign::Signed)
    }

    pub(super) fn unsigned(&self) -> Self {
        self.with_sign(Sign::Unsigned)
    }

    /// The two with one sign, by at most one cast, and that sign.
    pub(super) fn with_common_sign(a: &Self, b: &Self) -> (Self, Self, Sign) {
        let sign = match (a.sign, b.sign) {
            (Sign::Either, Sign::Either) => return (a.clone(), b.clone(), Sign::Either),
            (Sign::Either, sign) | (sign, Sign::Either) => sign,
            (_, sign) if a.constant.is_some() => sign,
            (sign, _) => sign,
        };
        (a.with_sign(sign), b.with_sign(sign), sign)
    }

    /// `!self`, with no `!` where a comparison can be turned round.
    pub(super) fn inverted(&self) -> Self {
        match self.opposite.clone() {
            Some(opposite) => Self {
                opposite: Some(self.text.clone()),
                ..Self::compound(opposite, Type::I8, Sign::Either)
            },
            None => Self::primary(format!("!{self}"), Type::I8, Sign::Either),
        }
    }

    /// `-self`, which must not overflow.
    pub(super) fn negated(&self) -> Self {
        let space = if self.to_string().starts_with('-') {
            " "
        } else {
            ""
        };
        Self::primary(format!("-{space}{self}"), self.ty, Sign::Signed)
    }
}

/// The identifiers in some C, and the words of its comments and strings.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(|it| !it.is_empty())
}
