//! C as a foreign program. It has no lowering, so a module that only prints what it prints stands in for one.

use std::fmt;
use std::sync::{Arc, OnceLock};

use tribunal_frontend::c::{Analysis, Flaw, Model, analyse};
use tribunal_frontend::{Language, Program};
use tribunal_ir::Module;

use super::{Exhibit, Foreign, Reading};
use crate::compilers::c::referees;

pub(crate) struct CFile {
    pub(crate) program: Program,
    analysis: OnceLock<Result<Arc<Analysis>, Flaw>>,
    /// Its output and status, as the compilers on this machine have them.
    refereed: OnceLock<Result<(Vec<u8>, u8), String>>,
}

pub(super) fn parse(program: &Program) -> Arc<dyn Foreign> {
    Arc::new(CFile::new(program))
}

impl CFile {
    pub(crate) fn new(program: &Program) -> Self {
        Self {
            program: program.clone(),
            analysis: OnceLock::new(),
            refereed: OnceLock::new(),
        }
    }

    fn analyse(&self, reading: Reading) -> Result<Arc<Analysis>, Flaw> {
        let model = Model {
            long_bits: if reading.has_short_longs { 32 } else { 64 },
            is_char_signed: !reading.has_unsigned_chars,
            is_big_endian: reading.is_big_endian,
        };
        analyse(&self.program.text, model, &|_| false).map(Arc::new)
    }

    fn on_host(&self) -> &Result<Arc<Analysis>, Flaw> {
        self.analysis
            .get_or_init(|| self.analyse(Reading::default()))
    }

    /// Its text with `prefix` before each name that it defines, if the reference covers it. `main` is then
    /// an ordinary function.
    pub(crate) fn prefixed(&self, prefix: &str) -> Option<String> {
        let Analysis { names, bodies, .. } = &**self.on_host().as_ref().ok()?;
        let (start, end) = self.program.text.split_at(bodies["main"].end - 1);
        let defines = names
            .iter()
            .map(|it| format!("#define {it} {prefix}{it}\n"));
        let undefs = names.iter().map(|it| format!("#undef {it}\n"));
        let (defines, undefs) = (String::from_iter(defines), String::from_iter(undefs));
        Some(format!("{defines}{start}return 0; {end}\n{undefs}"))
    }

    /// Its text as two files that are to be linked, if compilers agree on how all its types are passed. The
    /// first defines the functions that `is_kept` takes, and the second the rest. Both define the variables,
    /// and the second's give way.
    pub(crate) fn halves(&self, is_kept: impl Fn(&str) -> bool) -> Option<[String; 2]> {
        const UNSETTLED: [&str; 6] = [
            "vectors",
            "wide-integers",
            "bit-ints",
            "half-floats",
            "packed",
            "thread-locals",
        ];
        let analysis = self.on_host().as_ref().ok()?;
        if analysis.bodies.len() < 2 || UNSETTLED.iter().any(|it| analysis.constructs.contains(it))
        {
            return None;
        }
        let without = |is_gone: &dyn Fn(&str) -> bool| {
            let bodies = analysis.bodies.iter().filter(|(name, _)| is_gone(name));
            let words = analysis.linkages.iter().map(|&span| (span, ""));
            let mut edits = Vec::from_iter(bodies.map(|(_, &span)| (span, ";")).chain(words));
            edits.sort_by_key(|(span, _)| span.start);
            let mut text = self.program.text.clone();
            for (span, new) in edits.into_iter().rev() {
                text.replace_range(span.range(), new);
            }
            text
        };
        let weak = analysis
            .variables
            .iter()
            .map(|it| format!("#pragma weak {it}\n"));
        Some([
            without(&|it| !is_kept(it)),
            String::from_iter(weak) + &without(&is_kept),
        ])
    }

    /// Whether it has `construct`, as far as the reference has read it.
    pub(crate) fn uses(&self, construct: &str) -> bool {
        self.on_host()
            .as_ref()
            .is_ok_and(|it| it.constructs.contains(construct))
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
            _ if self.program.text.contains('\0') => {
                Err("it has a zero byte, which only some compilers pass over".to_owned())
            }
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

impl Exhibit {
    /// A `program` in C whose `analysis` for x86-64 is at hand.
    pub fn of_c(program: &Program, analysis: Arc<Analysis>) -> Self {
        Self::Foreign(Arc::new(CFile {
            analysis: Ok(analysis).into(),
            ..CFile::new(program)
        }))
    }
}

impl fmt::Display for CFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.program.text)
    }
}
