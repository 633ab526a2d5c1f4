//! The runtime of the targets other than x86-64: IR that Cranelift compiles, around a few stubs.
//! LLVM compiles it too, for all its targets.
//!
//! Its source is in `runtime/portable/`. There `#8` or `#name` may stand wherever an `i64` value
//! can, for a number, for one of [`CONSTANTS`] or [`VARIABLES`], or for a constant of the target.
//!
//! Nothing in it depends on the program, which it finds by a header at [`PROGRAM`]. So a resident
//! process can replace one program with the next.

use std::collections::BTreeSet;
use std::fmt::Write;

use tribunal_ir::Module;

use crate::target::{Portable, Target};
use crate::{Cranelift, LinkError};

const SOURCES: [&str; 4] = [
    include_str!("../runtime/portable/process.tir"),
    include_str!("../runtime/portable/output.tir"),
    include_str!("../runtime/portable/heap.tir"),
    include_str!("../runtime/portable/float.tir"),
];

/// The runtime's writable memory: its variables, the output buffer and the signal stack.
pub(crate) const STATE: u64 = 0x30_0000;
pub(crate) const STATE_SIZE: u64 = 0x3_0000;
pub(crate) const RUNTIME: u64 = 0x40_0000;
/// The program's code. It starts with the addresses of its entry and of its trap table.
pub(crate) const PROGRAM: u64 = 0x100_0000;

const CONSTANTS: &[(&str, u64)] = &[
    ("program", PROGRAM),
    ("output", STATE + 0x1_0000),
    ("output_size", 0x1_0000),
    ("signal_stack", STATE + 0x2_0000),
    ("signal_stack_size", 0x1_0000),
    // Larger than any frame, so that generated code needs no stack probes.
    ("stack_guard", 1 << 26),
    ("heap_chunk", 1 << 21),
    ("SIGILL", 4),
    ("SIGTRAP", 5),
    ("SIGABRT", 6),
    ("SIGFPE", 8),
    ("SIGSEGV", 11),
];

/// Each stands for the address of a word.
const VARIABLES: &[&str] = &[
    "first_stack",
    "guard",
    "stack_size",
    "is_reporting",
    "is_resident",
    "flushes_lines",
    "output_length",
    "number_size",
    "heap_limit",
    "heap_used",
    "heap_start",
    "heap_room",
];

/// The runtime as an object whose symbols lack their prefix.
pub(crate) fn object(target: &Target, portable: &Portable) -> Result<Vec<u8>, LinkError> {
    let broken = |reason: String| LinkError::BadObject(format!("the runtime is broken: {reason}"));
    let own = [
        ("is_big_endian", target.is_big_endian.into()),
        ("restorer_flag", 0),
        ("counter_offset", portable.counter_offset),
        ("counter_lead", portable.counter_lead),
    ];
    let module = module(&[&own, portable.system_calls].concat()).map_err(broken)?;
    // A fault of Cranelift's here would spoil every program, so as little of it as possible is used.
    let options = format!("target={},baseline,opt_level=none", target.name);
    let backend = Cranelift::new(&options).map_err(|error| broken(error.to_string()))?;
    (backend.compile_runtime(&module, portable.stubs)).map_err(|error| broken(error.to_string()))
}

/// The runtime for a target with these `constants`. Of two with one name, the first counts.
pub(crate) fn module(constants: &[(&str, u64)]) -> Result<Module, String> {
    tribunal_ir::parse(&expand(&SOURCES.concat(), constants))
        .map_err(|errors| format!("{errors:?}"))
}

/// Turns each `#word` into a value that is defined at the top of its function.
fn expand(source: &str, own: &[(&str, u64)]) -> String {
    let variables = VARIABLES.iter().copied().zip((STATE..).step_by(8));
    let known: Vec<(&str, u64)> = (CONSTANTS.iter().chain(own).copied())
        .chain(variables)
        .collect();
    let mut text = String::new();
    let (mut body, mut words) = (String::new(), BTreeSet::new());
    for line in source.lines().filter(|it| !it.trim().starts_with("//")) {
        if line.starts_with("fn ") || line.starts_with("data ") {
            _ = writeln!(text, "{line}");
            continue;
        }
        let mut pieces = line.split('#');
        body.extend(pieces.next());
        for piece in pieces {
            let (word, rest) = piece.split_at(piece.find([',', ')', '+']).unwrap_or(piece.len()));
            _ = write!(body, "{}{rest}", value_name(word));
            words.insert(word);
        }
        body.push('\n');
        if line == "}" {
            for word in std::mem::take(&mut words) {
                let number = known.iter().find(|(name, _)| *name == word);
                let number = number.map_or(word.into(), |(_, number)| number.to_string());
                _ = writeln!(text, "{}: i64 = const {number}", value_name(word));
            }
            text += &std::mem::take(&mut body);
        }
    }
    text
}

fn value_name(word: &str) -> String {
    format!(".{}", word.replace('-', "minus"))
}
