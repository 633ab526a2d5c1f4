//! Tests of the analyses, the optimiser and the interpreter. Those of the verifier and the text form
//! are cases in the conformance suite.

mod analysis;
mod interpreter;
mod optimiser;

use tribunal_ir::Module;
use tribunal_ir::interp::{self, Ending, Limits};

/// Parses a module whose lines may also be separated by `;`.
#[track_caller]
fn module(text: &str) -> Module {
    tribunal_ir::parse(&text.replace(';', "\n")).expect("the test's module is valid")
}

fn outcome(module: &Module, limits: Limits) -> (Ending, String) {
    let mut output = Vec::new();
    let run = interp::run(module, limits, &mut output).unwrap();
    (run.ending, String::from_utf8(output).unwrap())
}
