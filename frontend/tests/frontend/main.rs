//! The frontend from outside. What each language means is the conformance suite's subject; these
//! tests cover what a case file cannot say.

mod diagnostics;
mod holymer;
mod limits;
mod modules;
mod mutation;
mod recovery;
mod text;

use tribunal_frontend::{Diagnostics, Language, Program, compile};
use tribunal_ir::Module;
use tribunal_ir::interp::{self, Ending, Limits};

fn program(language: Language, source: &str) -> Program {
    Program::new(language, format!("test.{}", language.extension()), source).with_modules([])
}

#[track_caller]
fn lowered(program: &Program) -> Module {
    let module = compile(program).unwrap_or_else(|errors| panic!("{errors}"));
    tribunal_ir::verify(&module).unwrap();
    module
}

/// The value that a program returns, and its output.
#[track_caller]
fn run(program: &Program) -> (i64, String) {
    let mut output = Vec::new();
    let run = interp::run(&lowered(program), Limits::default(), &mut output).unwrap();
    let Ending::Returned(value) = run.ending else {
        panic!("the program ended with {:?}", run.ending);
    };
    (value, String::from_utf8(output).unwrap())
}

#[track_caller]
fn refused(program: &Program) -> Diagnostics {
    match compile(program) {
        Ok(_) => panic!("accepted: {:.200}", program.text),
        Err(errors) => errors,
    }
}
