//! The runtime as the backends and the link step see it. Its source is in `runtime/`.

use tribunal_ir::{Builtin, Trap};

use crate::LinkError;

/// An environment variable that tells a compiled program that a runner is watching it.
///
/// The program then writes `returned N` and a newline to standard error, with all 64 bits of its
/// result. It also leaves no core file, and is killed if the thread that started it ends, or at
/// once if standard error is a pipe that nobody reads. With the value `short-stack`, it has 32 MiB
/// of stack in place of 1 GiB.
///
/// With the value `resident`, a [`resident_executable`](crate::resident_executable) runs each
/// [`resident_request`](crate::resident_request) on its standard input, with a few MiB of stack and
/// heap. Each ends with one line on standard error. At a crash that is `signal N`, or on x86-64 the
/// process ends.
#[doc(hidden)]
pub const REPORT_VARIABLE: &str = "TRIBUNAL_REPORT";

/// The start of each of the runtime's symbols.
pub(crate) const SYMBOL_PREFIX: &str = "tribunal.rt.";

/// The program's own `main`, in an object whose exported `main` has work to do before it.
pub(crate) const INNER_MAIN: &str = "tribunal.rt.inner_main";

/// Where a signal is a trap, in words of 64 bits in the target's byte order. Each function has its
/// address, a count, and so many times an offset times 256 plus a trap code. A zero ends the table.
pub(crate) const TRAP_TABLE: &str = "tribunal.rt.traps";

static OBJECT: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/runtime.o"));

/// The runtime as a relocatable object, for `cc -static -nostdlib program.o runtime.o`.
pub fn runtime_object() -> Result<&'static [u8], LinkError> {
    match OBJECT {
        [] => Err(LinkError::UnsupportedHost),
        object => Ok(object),
    }
}

/// A function of the runtime that generated code calls.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Routine {
    Builtin(Builtin),
    /// That of a trap without a routine of its own takes the [code](Trap::code) as its argument.
    Trap(Trap),
}

impl Routine {
    pub(crate) fn symbol(self) -> String {
        let name = match self {
            Self::Builtin(builtin) => builtin.name(),
            Self::Trap(Trap::DivisionByZero) => "division_by_zero",
            Self::Trap(Trap::Unreachable) => "unreachable",
            Self::Trap(_) => "trap",
        };
        [SYMBOL_PREFIX, name].concat()
    }
}
