//! The ways in which the same module can be written in C.

use std::collections::BTreeSet;

use tribunal_ir::{FuncId, Value};

/// One way in which the C departs from unsigned temporaries, guards and `memcpy`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    /// A value with one use is written where it is used, and a constant as a literal.
    Nested,
    /// Jumps that nest are `if` and `do`, and a test of a comparison is that comparison or its opposite.
    Structured,
    /// Variables are signed, and an operation has only the guards that this run needs.
    Unguarded,
    /// Data and slots whose address does not escape are arrays and structs.
    Typed,
    /// A field of those takes only the bits that this run needs.
    BitFields,
    /// The slots of `main` are global variables.
    Globals,
    /// Nothing is `static` or `const`, so the compiler cannot see through data.
    Extern,
    /// GCC's builtins stand for infinities, NaNs and `copysign`.
    Gnu,
    /// No function is inlined, by GCC's attribute.
    NoInline,
    /// The file has only as much of the runtime as it uses. It prints `returned N` last, and exits
    /// with 1 if that is wrong.
    Standalone,
}

impl Form {
    /// Every form.
    pub const ALL: &[Self] = {
        use Form::*;
        &[
            Nested, Structured, Unguarded, Typed, BitFields, Globals, Extern, Gnu, NoInline,
            Standalone,
        ]
    };

    /// Its word among a backend's options.
    pub fn name(self) -> &'static str {
        match self {
            Self::Nested => "nested",
            Self::Structured => "structured",
            Self::Unguarded => "unguarded",
            Self::Typed => "typed",
            Self::BitFields => "bit-fields",
            Self::Globals => "globals",
            Self::Extern => "extern",
            Self::Gnu => "gnu",
            Self::NoInline => "noinline",
            Self::Standalone => "standalone",
        }
    }
}

/// How a module is written. The default is free of undefined behaviour on every path, and any other
/// on the one path that the program takes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Style {
    /// The forms.
    pub forms: BTreeSet<Form>,
    /// The values that have a variable of their own and all their guards, whatever the forms.
    pub kept: BTreeSet<(FuncId, Value)>,
    /// Whether C that stands alone is for a big-endian target. Any other C is for every target.
    pub is_big_endian: bool,
    /// Whether it is for one whose `long` has 32 bits.
    pub has_short_longs: bool,
}

impl Style {
    /// Whether it has `form`.
    pub fn has(&self, form: Form) -> bool {
        self.forms.contains(&form)
    }
}
