//! The six value types, and how a value of any of them is held in an `i64`.

crate::keywords! {
    /// The type of a value. Integers have no sign of their own, and an address is an `i64`.
    Type {
        I8 = "i8",
        I16 = "i16",
        I32 = "i32",
        I64 = "i64",
        F32 = "f32",
        F64 = "f64",
    }
}

impl Type {
    /// The size in bytes.
    #[inline]
    pub const fn bytes(self) -> u32 {
        match self {
            Self::I8 => 1,
            Self::I16 => 2,
            Self::I32 | Self::F32 => 4,
            Self::I64 | Self::F64 => 8,
        }
    }

    /// The size in bits.
    #[inline]
    pub const fn bits(self) -> u32 {
        self.bytes() * 8
    }

    /// Whether this is `f32` or `f64`.
    #[inline]
    pub const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Whether this is one of the four integer types.
    #[inline]
    pub const fn is_int(self) -> bool {
        !self.is_float()
    }

    /// The low bits of `bits`, sign-extended: the form in which every constant is held, a float's
    /// too. It keeps both the signed and the unsigned order of integers.
    #[inline]
    pub const fn wrap(self, bits: i64) -> i64 {
        let unused = 64 - self.bits();
        bits << unused >> unused
    }

    /// The low bits of `bits`, zero-extended.
    #[inline]
    pub const fn unsigned(self, bits: i64) -> u64 {
        bits as u64 & (u64::MAX >> (64 - self.bits()))
    }

    /// The least signed integer of this width.
    #[inline]
    pub const fn signed_min(self) -> i64 {
        i64::MIN >> (64 - self.bits())
    }

    /// The greatest signed integer of this width.
    #[inline]
    pub const fn signed_max(self) -> i64 {
        !self.signed_min()
    }

    /// The bits of the float of this type that is nearest to `number`.
    #[inline]
    pub const fn float_to_bits(self, number: f64) -> i64 {
        match self {
            Self::F32 => (number as f32).to_bits() as i32 as i64,
            _ => number.to_bits() as i64,
        }
    }

    /// The number that `bits` stands for as a float of this type.
    #[inline]
    pub const fn float_from_bits(self, bits: i64) -> f64 {
        match self {
            Self::F32 => f32::from_bits(bits as u32) as f64,
            _ => f64::from_bits(bits as u64),
        }
    }
}
