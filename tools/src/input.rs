//! The program that a command is given.

use std::collections::BTreeSet;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use tribunal_conformance::Case;
use tribunal_frontend::{Language, Program, read_text};

use crate::options::LanguageParser;
use crate::output::is_standard_stream;
use crate::{Failure, terminal};

#[derive(Args)]
pub(crate) struct Input {
    /// The program, or `-` for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub(crate) file: PathBuf,
    /// Its language, whatever its extension
    #[arg(long, value_name = "L", value_parser = LanguageParser)]
    pub(crate) lang: Option<Language>,
}

impl Input {
    pub(crate) fn read(&self) -> Result<Program, Failure> {
        let program = read_program(&self.file, self.lang)?;
        // Only a person heeds them, and they cost a second parse. `check` always gives them. Those
        // of CLIF say that something else is tested than was meant.
        if io::stderr().is_terminal() || program.language == Language::Clif {
            print_warnings(&program);
        }
        Ok(program)
    }
}

fn print_warnings(program: &Program) {
    for warning in program.warnings() {
        terminal::eprint(&warning.render(true));
    }
}

/// Warns of each `.clif` file in which one of `cases` has a line that names another function.
pub(crate) fn warn_of_run_lines(cases: &[Case]) {
    let files = cases.iter().filter_map(|case| {
        let mut invocations = case.test_file.as_ref()?.invocations.iter();
        case.origin
            .path()
            .filter(|_| invocations.any(|it| it.is_misnamed))
    });
    let programs = BTreeSet::from_iter(files).into_iter();
    let programs = programs.filter_map(|path| Program::read(Language::Clif, path).ok());
    programs.for_each(|program| print_warnings(&program));
}

pub(crate) fn read_program(path: &Path, language: Option<Language>) -> Result<Program, Failure> {
    const STDIN: &str = "<stdin>";
    match (
        language.or_else(|| Language::from_path(path)),
        is_standard_stream(path),
    ) {
        (Some(language), false) => Ok(Program::read(language, path)?),
        (Some(language), true) => Ok(Program::read_stream(language, STDIN, io::stdin())?),
        (None, true) => Err(Failure::new(
            "standard input needs `--lang` to name its language",
        )),
        (None, false) => {
            read_text(path)?;
            Err(unknown_extension(path))
        }
    }
}

/// Every file that `program` is read from.
pub(crate) fn files_of(program: &Program) -> impl Iterator<Item = PathBuf> {
    let modules = std::iter::once_with(|| program.module_files()).flatten();
    let modules = modules.map(|module| program.path.with_file_name(module.name));
    [program.path.clone()].into_iter().chain(modules)
}

fn unknown_extension(path: &Path) -> Failure {
    let known = Language::ALL.iter().map(|language| language.extension());
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    let advice = match extension == "toml" {
        true => "a case file is run by `tribunal test`".into(),
        false => format!(
            "Tribunal reads .{}; for one of those under another name, use `--lang`",
            known.collect::<Vec<_>>().join(" .")
        ),
    };
    Failure::new(format!(
        "cannot tell the language of `{}`; {advice}",
        path.display()
    ))
}
