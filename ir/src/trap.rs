//! The reasons for a program to stop short.

use std::fmt;
use std::num::NonZeroU8;

use serde::{Deserialize, Serialize};

/// A reason for a program to stop short. There is one for each of CLIF's trap codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Trap {
    /// `division-by-zero`, which is CLIF's `int_divz`.
    DivisionByZero,
    /// `unreachable`, which is CLIF's `user1`.
    Unreachable,
    /// Any other of CLIF's codes, under its name there: `int_ovf`, `user7`.
    Other(TrapCode),
}

/// A code that is neither `int_divz` nor `user1`, so that equal traps have one form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TrapCode(NonZeroU8);

const UNREACHABLE: NonZeroU8 = NonZeroU8::new(1).unwrap();
const DIVISION_BY_ZERO: NonZeroU8 = NonZeroU8::new(254).unwrap();

impl Trap {
    /// The traps that a program in a source language can have.
    pub const ALL: &[Self] = &[Self::DivisionByZero, Self::Unreachable];

    /// The trap that Cranelift numbers `code`.
    pub fn from_code(code: NonZeroU8) -> Self {
        match code {
            UNREACHABLE => Self::Unreachable,
            DIVISION_BY_ZERO => Self::DivisionByZero,
            _ => Self::Other(TrapCode(code)),
        }
    }

    /// Its number in Cranelift.
    pub fn code(self) -> NonZeroU8 {
        match self {
            Self::Unreachable => UNREACHABLE,
            Self::DivisionByZero => DIVISION_BY_ZERO,
            Self::Other(TrapCode(code)) => code,
        }
    }

    /// The words of the text form, with one to stand for `user2` to `user250`.
    pub const NAMES: [&str; 7] = [
        "division-by-zero",
        "unreachable",
        "stk_ovf",
        "int_ovf",
        "heap_oob",
        "bad_toint",
        "user2",
    ];

    /// The trap that is displayed as `word`.
    pub fn from_name(word: &str) -> Option<Self> {
        let others = (2..=255).rev().filter_map(NonZeroU8::new);
        let mut traps = Self::ALL.iter().copied().chain(others.map(Self::from_code));
        traps.find(|trap| trap.to_string() == word)
    }

    /// What the runtime prints after `runtime error: `.
    pub fn message(self) -> String {
        match self {
            Self::DivisionByZero => "division by zero".into(),
            Self::Unreachable => "unreachable code".into(),
            Self::Other(_) => format!("trap {self}"),
        }
    }

    /// The inverse of [`message`](Self::message).
    pub fn from_message(text: &str) -> Option<Self> {
        let coded = text.strip_prefix("trap ").and_then(Self::from_name);
        (Self::ALL.iter().copied().chain(coded)).find(|trap| trap.message() == text)
    }
}

impl fmt::Display for Trap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self.code().get() {
            1 => "unreachable",
            251 => "stk_ovf",
            252 => "int_ovf",
            253 => "heap_oob",
            254 => "division-by-zero",
            255 => "bad_toint",
            number => return write!(f, "user{number}"),
        })
    }
}
