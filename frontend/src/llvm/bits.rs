//! The bits of a constant of up to 256.

use std::fmt;

/// An unsigned number of 256 bits, the lowest word first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bits(pub [u64; 4]);

impl From<i128> for Bits {
    fn from(number: i128) -> Self {
        let sign = (number >> 127) as u64;
        Self([number as u64, (number >> 64) as u64, sign, sign])
    }
}

impl Bits {
    /// Its low `width` bits.
    pub fn truncated(self, width: u32) -> Self {
        Self(std::array::from_fn(|index| {
            match width.saturating_sub(64 * index as u32) {
                kept @ 0..64 => self.0[index] & !(u64::MAX << kept),
                _ => self.0[index],
            }
        }))
    }

    /// Its low 64 bits.
    pub fn low(self) -> u64 {
        self.0[0]
    }

    /// Whether this bit is set.
    pub fn bit(self, index: u32) -> bool {
        self.0[index as usize / 64] >> (index % 64) & 1 == 1
    }

    /// Reads digits in `radix`, perhaps after a minus sign. It wraps around.
    pub fn parse(text: &str, radix: u32) -> Option<Self> {
        let digits = text.strip_prefix('-').unwrap_or(text);
        let step = |bits: Self, digit: char| {
            Some(bits.times_plus(radix.into(), digit.to_digit(radix)?.into()))
        };
        let magnitude = digits
            .chars()
            .try_fold(Self::default(), step)
            .filter(|_| !digits.is_empty())?;
        Some(if digits.len() < text.len() {
            magnitude.negated()
        } else {
            magnitude
        })
    }

    fn times_plus(self, factor: u64, addend: u64) -> Self {
        let mut carry = u128::from(addend);
        Self(self.0.map(|word| {
            let sum = u128::from(word) * u128::from(factor) + carry;
            carry = sum >> 64;
            sum as u64
        }))
    }

    fn negated(self) -> Self {
        Self(self.0.map(|it| !it)).times_plus(1, 1)
    }

    /// It in decimal, as a signed number of `width` bits.
    pub(super) fn signed(self, width: u32) -> String {
        match self.bit(width - 1) {
            true => format!("-{}", self.negated().truncated(width)),
            false => self.to_string(),
        }
    }

    /// The digits of its low `width` bits.
    pub(super) fn hex(self, width: u32) -> String {
        let digit = |index: u32| self.0[index as usize / 16] >> (index % 16 * 4) & 15;
        let digits = (0..width.div_ceil(4)).rev();
        digits
            .filter_map(|it| char::from_digit(digit(it) as u32, 16))
            .collect()
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const CHUNK: u128 = 10_u128.pow(19);
        if let [low, 0, 0, 0] = self.0 {
            return low.fmt(f);
        }
        let (mut quotient, mut remainder) = (*self, 0);
        for word in quotient.0.iter_mut().rev() {
            let dividend = remainder << 64 | u128::from(*word);
            (*word, remainder) = ((dividend / CHUNK) as u64, dividend % CHUNK);
        }
        write!(f, "{quotient}{remainder:019}")
    }
}
