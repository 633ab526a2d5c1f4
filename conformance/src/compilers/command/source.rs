//! A compiler or an interpreter that is given each program as it was written.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use regex_lite::Regex;
use tribunal_frontend::{Language, Program};

use super::{BuildDir, Commands, LastStage, blames_the_setup};
use crate::cases::simplest_program;
use crate::compilers::{Build, Compiler, Cost, Identity, Intake, Job, Purpose, Settings};
use crate::{BackendError, Ending, Judge, JudgeError, Limits, Trial, text};

/// The wait for the answer to a first question. One that takes longer is judged without it.
const PATIENCE: Duration = Duration::from_secs(2);

pub(super) struct SourceCompiler(pub(super) Arc<Commands>);

static VERSION: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\d\.\d|(?i)version").expect("it is valid"));

fn folder_for(
    commands: Arc<Commands>,
    program: &Program,
    limits: &Limits,
) -> Result<BuildDir, JudgeError> {
    // Modules may import the main file by its name. Otherwise the name is always the same, so that a
    // failure repeats from any file. Compilers go by the extension.
    let modules = program.module_files();
    let stem = program.path.file_stem().and_then(|stem| stem.to_str());
    let stem = stem.filter(|stem| !stem.starts_with(['<', '-']) && !modules.is_empty());
    let name = format!(
        "{}.{}",
        stem.unwrap_or("main"),
        program.language.extension()
    );
    let build_dir = BuildDir::new(commands, &name, program.text.clone(), limits)?;
    for module in modules.iter().filter(|it| it.name != name) {
        build_dir.add(&module.name, module.text.as_bytes())?;
    }
    Ok(build_dir)
}

impl SourceCompiler {
    fn simplest_program(&self) -> Program {
        simplest_program(self.0.languages[0])
    }

    /// A young compiler may get even a trivial program wrong, so only its words can blame the set-up.
    fn check_setup(&self, limits: &Limits) -> Result<(), JudgeError> {
        let judge = Judge::new(&self.0.name, Arc::new(Self(Arc::clone(&self.0))));
        let limits = limits.with_timeout(limits.compile_timeout.min(PATIENCE));
        let verdict = Trial::new(self.simplest_program(), limits)?.hear(&[judge])?;
        let Some(outcome) = verdict.last_fault().map(|it| it.outcome) else {
            return Ok(());
        };
        let ending = match outcome.ending {
            Ending::Exited(code) => {
                Ending::Crashed(format!("exit code {code}\n{}", outcome.stderr.trim()))
            }
            ending => ending,
        };
        match blames_the_setup(&ending) {
            true => Err(self.0.setup_fault("a trivial program", &ending)),
            false => Ok(()),
        }
    }
}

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
        let build_dir = folder_for(Arc::clone(commands), &program, &job.limits)?;
        let start = Instant::now();
        let mut compiled = build_dir.compile()?;
        if job.is_invalid && commands.compile.is_some() || commands.stops_after.is_some() {
            compiled = compiled.and(Err(Ending::Accepted));
        }
        Ok(vec![Build::new(compiled, start.elapsed())])
    }

    fn version(&self) -> String {
        let asked = self.0.with_flags(["--version"]).into();
        let limits = Limits::default().with_timeout(PATIENCE);
        let said =
            folder_for(asked, &self.simplest_program(), &limits).and_then(|it| it.ask_only());
        let said = said.unwrap_or_default();
        let line = said.lines().next().filter(|it| VERSION.is_match(it));
        self.0.version(line.unwrap_or_default())
    }

    fn is_mature(&self) -> bool {
        false
    }

    fn cost(&self) -> Cost {
        Cost::Process
    }

    fn prepare(
        &self,
        purpose: Purpose,
        limits: &Limits,
    ) -> Result<Option<Arc<dyn Compiler>>, JudgeError> {
        self.0.check_programs()?;
        if matches!(purpose, Purpose::Judge | Purpose::Fuzz | Purpose::Compile) {
            self.check_setup(limits)?;
        }
        Ok(None)
    }

    fn flags(&self) -> Option<Vec<String>> {
        Some(self.0.flags().to_vec())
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
