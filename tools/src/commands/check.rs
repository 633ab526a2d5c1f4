//! `tribunal check`.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use rayon::prelude::*;
use serde_json::json;
use tribunal_frontend::{Diagnostic, Diagnostics, Language, compile};

use crate::input::read_program;
use crate::options::{Format, LanguageParser};
use crate::{Answer, Failure, report, terminal};

/// Report the errors in programs, and build nothing
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal check *.rue
  tribunal check --format json --lang zirco - < draft.zr")]
pub(crate) struct Check {
    /// The programs; `-` is standard input
    #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Their language, whatever their extensions
    #[arg(long, value_name = "L", value_parser = LanguageParser)]
    lang: Option<Language>,
    /// `json` prints one object, for an editor
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Check {
    pub(crate) fn execute(self) -> Result<Answer, Failure> {
        let check = |path: &PathBuf| {
            let program = read_program(path, self.lang)?;
            Ok((program.warnings(), compile(&program).err()))
        };
        let results: Vec<Result<_, Failure>> = self.files.par_iter().map(check).collect();

        let (mut warnings, mut rejections, mut unreadable) = (Vec::new(), Vec::new(), Vec::new());
        for (path, result) in self.files.iter().zip(results) {
            match result {
                Ok((slips, errors)) => {
                    warnings.extend(slips);
                    rejections.extend(errors);
                }
                Err(Failure::Other(message)) => unreadable.push((path, message)),
                Err(failure) => return Err(failure),
            }
        }
        if self.format == Format::Json {
            print_json(&warnings, &rejections, &unreadable)?;
        } else {
            let mut rendered = Vec::from_iter(warnings.iter().map(|it| it.render(true)));
            rendered.extend(rejections.iter().map(|errors| errors.render(true)));
            terminal::eprint(&rendered.join("\n"));
        }
        let Some((_, last)) = unreadable.pop() else {
            return Ok(Answer::fault_if(!rejections.is_empty()));
        };
        unreadable
            .iter()
            .for_each(|(_, message)| terminal::error(message));
        Err(Failure::Other(last))
    }
}

fn print_json(
    warnings: &[Diagnostic],
    rejections: &[Diagnostics],
    unreadable: &[(&PathBuf, String)],
) -> Result<(), Failure> {
    let diagnostics = rejections.iter().flatten().map(report::json::diagnostic);
    let unreadable = unreadable.iter();
    let unreadable = unreadable
        .map(|(path, message)| json!({ "file": path.to_string_lossy(), "message": message }));
    terminal::print_json(&json!({
        "diagnostics": diagnostics.collect::<Vec<_>>(),
        "warnings": Vec::from_iter(warnings.iter().map(report::json::diagnostic)),
        "truncated": rejections.iter().any(Diagnostics::is_truncated),
        "unreadable": unreadable.collect::<Vec<_>>(),
    }))
}
