//! C as a foreign program. It has no lowering, so a module that only prints what it prints stands in for one.

use std::fmt;
use std::sync::{Arc, OnceLock};

use tribunal_frontend::c::{Analysis, Flaw, Model, analyse};
use tribunal_frontend::{Language, Program};
use tribunal_ir::Module;

use super::{Foreign, Reading};
use crate::compilers::c::referees;

pub(crate) struct CFile {
    pub(crate) program: Program,
    analysis: OnceLock<Result<Analysis, Flaw>>,
    /// Its output and status, as the compilers on this machine have them.
    refereed: OnceLock<Result<(Vec<u8>, u8), String>>,
}

pub(super) fn parse(program: &Program) -> Arc<dyn Foreign> {
    Arc::new(CFile {
        program: program.clone(),
        analysis: OnceLock::new(),
        refereed: OnceLock::new(),
    })
}

impl CFile {
    fn analyse(&self, reading: Reading) -> Result<Analysis, Flaw> {
        let model = Model {
            long_bits: if reading.has_short_longs { 32 } else { 64 },
            is_char_signed: !reading.has_unsigned_chars,
            is_big_endian: reading.is_big_endian,
        };
        analyse(&self.program.text, model, &|_| false)
    }

    fn on_host(&self) -> &Result<Analysis, Flaw> {
        self.analysis
            .get_or_init(|| self.analyse(Reading::default()))
    }

    /// Its text with `prefix` before each name that it defines, if the reference covers it. `main` is then
    /// an ordinary function.
    pub(crate) fn prefixed(&self, prefix: &str) -> Option<String> {
        let Analysis {
            names, end_of_main, ..
        } = self.on_host().as_ref().ok()?;
        let (start, end) = self.program.text.split_at(*end_of_main);
        let defines = names
            .iter()
            .map(|it| format!("#define {it} {prefix}{it}\n"));
        let undefs = names.iter().map(|it| format!("#undef {it}\n"));
        let (defines, undefs) = (String::from_iter(defines), String::from_iter(undefs));
        Some(format!("{defines}{start}return 0; {end}\n{undefs}"))
    }

    /// Whether it has floats, as far as the reference has read it.
    pub(crate) fn has_floats(&self) -> bool {
        self.on_host()
            .as_ref()
            .is_ok_and(|it| it.constructs.contains("floats"))
    }

    fn result(&self, reading: Reading) -> Result<(Vec<u8>, u8), String> {
        let other = (reading != Reading::default()).then(|| self.analyse(reading));
        let flaw = match other.as_ref().unwrap_or_else(|| self.on_host()) {
            Ok(analysis) => return Ok((analysis.stdout.clone(), analysis.status)),
            Err(flaw) => flaw,
        };
        let (what, line) = (
            &flaw.what,
            1 + self.program.text[..flaw.span.start].matches('\n').count(),
        );
        match other {
            _ if flaw.is_undefined => {
                Err(format!("it has no single meaning: line {line} has {what}"))
            }
            Some(_) => Err(format!(
                "for this target, the reference does not cover {what}, in line {line}"
            )),
            None => self
                .refereed
                .get_or_init(|| referees::consensus(&self.program))
                .clone(),
        }
    }
}

impl Foreign for CFile {
    fn language(&self) -> Language {
        Language::C
    }

    fn reading(&self) -> Reading {
        Reading::default()
    }

    fn lower(&self, reading: Reading) -> Result<Module, String> {
        let (stdout, status) = self.result(reading)?;
        let text = format!(
            "data @output = \"{}\"
            fn @main() -> i64 {{
                output: i64 = addr @output
                call print_str(output)
                status: i64 = const {status}
                return status
            }}",
            stdout.escape_ascii()
        );
        Ok(tribunal_ir::parse(&text).expect("it is valid"))
    }
}

impl fmt::Display for CFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.program.text)
    }
}
