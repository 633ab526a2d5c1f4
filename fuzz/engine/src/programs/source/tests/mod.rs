//! The generator, reader and reducer against the frontend, the interpreter and the suite.

mod generate;
mod read;
mod reduce;

use tribunal_frontend::{Language, Program, compile};
use tribunal_ir::interp::{self, Ending, Limits};

use super::{Expected, SourceProgram};
use crate::programs::choices::{Choices, seed_bytes};
use crate::programs::features::GeneratorOptions;

const LANGUAGES: [Language; 5] = [
    Language::Simple,
    Language::Rue,
    Language::Reaver,
    Language::Zirco,
    Language::Holymer,
];

fn generated_with(language: Language, seed: u64, options: &GeneratorOptions) -> SourceProgram {
    let bytes = seed_bytes(seed, options.size);
    SourceProgram::generate(language, &mut Choices::new(&bytes), options).unwrap()
}

fn generated(language: Language, seed: u64) -> SourceProgram {
    generated_with(language, seed, &GeneratorOptions::default())
}

/// What the frontend and the interpreter make of a program, if it is valid and ends soon.
fn interpret(program: &Program) -> Option<Expected> {
    let mut stdout = Vec::new();
    let run = interp::run(
        &compile(program).ok()?,
        Limits::default().with_fuel(100_000),
        &mut stdout,
    );
    let result = match run.unwrap().ending {
        Ending::Returned(value) => Ok(value),
        Ending::Trapped(trap) => Err(trap),
        _ => return None,
    };
    Some(Expected {
        stdout: String::from_utf8(stdout).unwrap(),
        result,
    })
}

fn interpret_text(language: Language, text: &str) -> Option<Expected> {
    interpret(&Program::new(language, "test", text).with_modules([]))
}

#[track_caller]
fn assert_knows_its_outcome(program: &SourceProgram) {
    assert!(program.expected().is_some(), "{program}");
    assert_eq!(
        interpret_text(program.language(), program.text()).as_ref(),
        program.expected(),
        "{program}"
    );
}
