//! LLVM IR as a language: its text, and what it means in Tribunal's IR. Nothing here uses LLVM.
//!
//! A [`Module`] is read with [`Module::parse`] or built in memory. It is a program if it has `@main`
//! or run lines. [`Module::lower`] makes it one for any judge, and [`Module::driver`] one in which
//! LLVM gets the functions untouched.
//!
//! ```
//! use tribunal_frontend::llvm::Module;
//! use tribunal_frontend::{Language, Program};
//!
//! let text = "define <2 x i7> @twice(<2 x i7> %x) {
//!                 %sum = add nuw <2 x i7> %x, %x
//!                 ret <2 x i7> %sum
//!             }
//!             ; run: @twice(<2 x i7> <i7 5, i7 -1>)";
//! let module = Module::parse(&Program::new(Language::Llvm, "twice.ll", text)).unwrap();
//! assert_eq!(module.evaluate().as_deref(), Some("@twice(0) = 0a ?\n"));
//! ```

mod bits;
mod check;
mod driver;
mod helpers;
mod join;
mod lower;
mod operators;
mod print;
mod read;
mod syntax;
mod types;

pub use bits::Bits;
pub use helpers::{Helper, helpers};
pub use operators::{Class, Flag, OPERATORS, Operator, Shape};
pub use print::Dialect;
pub(crate) use read::compile;
pub use read::{Excerpt, ReadError, Skipped, architecture_of, excerpts};
pub use syntax::{
    Block, Function, Global, Instruction, Invocation, Module, Name, Op, Operand, Param, Passing,
    Value,
};
pub use types::{Scalar, Type};
