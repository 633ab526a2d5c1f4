//! Tribunal's intermediate representation: typed SSA with block parameters.
//!
//! A [`Module`] comes from a [`Builder`] or from [`parse`], is checked by [`verify`], improved by
//! [`opt`] and run by [`interp`]. Its `Display` is the text form that `parse` reads.
//!
//! ```
//! use tribunal_ir::interp::{self, Ending, Limits};
//!
//! let module = tribunal_ir::parse(
//!     "fn @main() -> i64 {
//!          six: i64 = const 6
//!          square: i64 = mul six, six
//!          call print_int(six)
//!          return square
//!      }",
//! )
//! .unwrap();
//!
//! let mut output = Vec::new();
//! let run = interp::run(&module, Limits::default(), &mut output)?;
//! assert_eq!(run.ending, Ending::Returned(36));
//! assert_eq!(output, b"6");
//! # Ok::<(), std::io::Error>(())
//! ```

#![forbid(unsafe_code)]

pub mod analysis;
mod builder;
mod builtin;
mod function;
mod inst;
pub mod interp;
mod module;
mod ops;
pub mod opt;
mod properties;
mod suggest;
mod text;
mod trap;
mod types;
mod verify;

pub use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
pub use smallvec::SmallVec;

pub use builder::{Builder, Variable};
pub use builtin::{Builtin, HEAP_LIMIT};
pub use function::{Block, BlockData, Function, Signature, Slot, Value, ValueData, Values};
pub use inst::{Call, Callee, Edge, Inst, Switch, Terminator};
pub use module::{Data, DataId, DataItem, FuncId, Module, Symbol};
pub use ops::{BinaryOp, Condition, Conversion, UnaryOp};
#[doc(hidden)]
pub use suggest::{nearest, suggest};
pub use text::{ParseError, parse};
pub use trap::{Trap, TrapCode};
pub use types::Type;
pub use verify::{VerifyError, verify};

/// Declares an enum whose variants each have a word in the text form.
macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub enum $name {
            $(#[doc = concat!("`", $word, "`.")] $(#[$variant_doc])* $variant,)*
        }

        impl $name {
            /// Every variant, in declaration order.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The word in the text form.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)*
                }
            }

            /// The inverse of [`name`](Self::name).
            pub fn from_name(word: &str) -> Option<Self> {
                match word {
                    $($word => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}
use keywords;
