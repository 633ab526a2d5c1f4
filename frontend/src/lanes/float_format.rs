//! The four binary formats of IEEE 754.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Format {
    pub(crate) width: u32,
    /// The bits of the significand that are stored.
    pub(crate) fraction: i128,
}

impl Format {
    pub(crate) fn of_width(width: u32) -> Self {
        let fraction = match width {
            16 => 10,
            32 => 23,
            64 => 52,
            _ => 112,
        };
        Self { width, fraction }
    }

    pub(crate) fn sign_mask(self) -> i128 {
        !self.magnitude_mask()
    }

    pub(crate) fn magnitude_mask(self) -> i128 {
        i128::MAX >> (128 - self.width)
    }

    pub(crate) fn fraction_mask(self) -> i128 {
        (1 << self.fraction) - 1
    }

    pub(crate) fn quiet_bit(self) -> i128 {
        1 << (self.fraction - 1)
    }

    pub(crate) fn bias(self) -> i128 {
        self.magnitude_mask() >> (self.fraction + 1)
    }

    pub(crate) fn infinity(self) -> i128 {
        self.magnitude_mask() & !self.fraction_mask()
    }

    /// The canonical NaN: positive, quiet, and without a payload.
    pub(crate) fn nan(self) -> i128 {
        self.infinity() | self.quiet_bit()
    }
}
