//! The services of the runtime. A string is the address of an `i64` length, followed by the bytes.

use crate::Type;

/// The bytes that a program can allocate in all. Nothing is ever freed.
pub const HEAP_LIMIT: u64 = 1 << 30;

/// The start of the runtime's symbols, which no function or data of a module may share.
pub(crate) const SYMBOL_PREFIX: &str = "tribunal.rt.";

crate::keywords! {
    /// A function that every judge provides.
    Builtin {
        /// Prints a signed `i64` in decimal.
        PrintInt = "print_int",
        /// Prints the shortest decimal that reads back as the same `f32`.
        PrintF32 = "print_f32",
        /// Prints the shortest decimal that reads back as the same `f64`.
        PrintF64 = "print_f64",
        /// Prints a string.
        PrintStr = "print_str",
        /// The address of so many new bytes, all zero.
        Alloc = "alloc",
        /// A new string that joins two.
        Concat = "concat",
        /// -1, 0 or 1, as two strings are ordered by their bytes.
        Compare = "compare",
        /// C's `fmod`.
        Fmod = "fmod",
        /// Ends the program as if it had run out of stack.
        StackOverflow = "stack_overflow",
    }
}

impl Builtin {
    /// The types of its parameters.
    pub fn params(self) -> &'static [Type] {
        match self {
            Self::PrintInt | Self::PrintStr | Self::Alloc => &[Type::I64],
            Self::PrintF32 => &[Type::F32],
            Self::PrintF64 => &[Type::F64],
            Self::Concat | Self::Compare => &[Type::I64, Type::I64],
            Self::Fmod => &[Type::F64, Type::F64],
            Self::StackOverflow => &[],
        }
    }

    /// The type of its result, if it has one.
    pub fn result(self) -> Option<Type> {
        match self {
            Self::Alloc | Self::Concat | Self::Compare => Some(Type::I64),
            Self::Fmod => Some(Type::F64),
            Self::PrintInt | Self::PrintF32 | Self::PrintF64 | Self::PrintStr => None,
            Self::StackOverflow => None,
        }
    }
}
