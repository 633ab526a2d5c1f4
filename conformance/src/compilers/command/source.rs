//! A compiler or an interpreter that is given each program as it was written.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use tribunal_frontend::Language;

use super::{BuildDir, Commands, LastStage};
use crate::compilers::{Build, Compiler, Cost, Identity, Intake, Job, Purpose, Settings};
use crate::{BackendError, Ending, JudgeError, text};

pub(super) struct SourceCompiler(pub(super) Arc<Commands>);

impl Compiler for SourceCompiler {
    fn identity(&self) -> Identity {
        self.0.identity()
    }

    fn intake(&self, language: Language) -> Option<Intake> {
        self.0
            .languages
            .contains(&language)
            .then_some(Intake::Verbatim)
    }

    fn build(&self, job: &Job) -> Result<Vec<Build>, JudgeError> {
        let (commands, program) = (&self.0, job.input.program());
        if commands.stops_after == Some(LastStage::Parse) && job.is_invalid && program.parses() {
            let reason = "it only parses, and the error is not one of syntax";
            return Ok(vec![Ending::Unsupported(reason.into()).into()]);
        }
        // Modules may import the main file by its name, and compilers go by the extension.
        let stem = program.path.file_stem().and_then(|stem| stem.to_str());
        let stem = stem.filter(|stem| !stem.starts_with(['<', '-']));
        let name = format!(
            "{}.{}",
            stem.unwrap_or("main"),
            program.language.extension()
        );
        let build_dir = BuildDir::new(
            Arc::clone(commands),
            &name,
            program.text.clone(),
            &job.limits,
        )?;
        for module in program.module_files().iter().filter(|it| it.name != name) {
            build_dir.add(&module.name, module.text.as_bytes())?;
        }
        let start = Instant::now();
        let mut compiled = build_dir.compile()?;
        if job.is_invalid && commands.compile.is_some() || commands.stops_after.is_some() {
            compiled = compiled.and(Err(Ending::Accepted));
        }
        Ok(vec![Build::new(compiled, start.elapsed())])
    }

    fn version(&self) -> String {
        self.0.version()
    }

    fn cost(&self) -> Cost {
        Cost::Process
    }

    fn prepare(&self, _: Purpose) -> Result<Option<Arc<dyn Compiler>>, JudgeError> {
        self.0.check_programs().map(|()| None)
    }

    fn options(&self) -> Vec<String> {
        self.0.options()
    }

    fn with_options(&self, options: &[String]) -> Result<Arc<dyn Compiler>, BackendError> {
        if self.0.flag_sets.is_empty() {
            return Err(BackendError::NoOptions(self.0.name.clone()));
        }
        let (commands, _) = self.0.configured(options, &[])?;
        Ok(Arc::new(Self(commands.into())))
    }

    fn settings(&self) -> Settings {
        self.0.settings()
    }

    fn gist(&self, message: &str, source: &str) -> String {
        text::gist(message, source)
    }

    fn expected_failures(&self) -> Option<&BTreeSet<String>> {
        self.0.expected_failures.as_ref()
    }
}
