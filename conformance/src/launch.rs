//! Runs one program for its own sake, on this process's standard output and error.

use std::fs;
use std::sync::Arc;
use std::time::Duration;

use tribunal_backends::Target;
use tribunal_frontend::Program;
use tribunal_ir::Module;

use crate::emulator::{Emulator, Emulators, Route};
use crate::external::{BuildDir, Compiler};
use crate::process::{self, Budget, Executable, Exit, Reach};
use crate::{Ending, Judge, JudgeError, Limits};

/// A compiled program.
pub struct Artifact(Form);

enum Form {
    Executable(Vec<u8>),
    External(BuildDir),
}

/// How a process ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Termination {
    /// It exited with this code.
    Code(u8),
    /// It died of this signal.
    Signal(i32),
    /// It was stopped at the timeout.
    Timeout,
}

/// Why an external compiler gave no [`Artifact`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// The judge is not one from the config file.
    #[error("`{0}` is not an external compiler")]
    NotExternal(String),
    /// The compiler refused the program, crashed or hung.
    #[error("{0}")]
    Failed(Ending),
    /// It could not be asked.
    #[error(transparent)]
    Judge(#[from] JudgeError),
}

impl Artifact {
    /// The bytes of a linked executable.
    pub fn from_executable(bytes: Vec<u8>) -> Self {
        Self(Form::Executable(bytes))
    }

    /// Gives `program`, as written, to the external compiler of `judge`.
    pub fn from_source(
        judge: &Judge,
        program: &Program,
        limits: &Limits,
    ) -> Result<Self, BuildError> {
        Self::compile(judge, limits, |compiler| {
            BuildDir::for_source(compiler, program)
        })
    }

    /// Gives `module`, as C, to the external compiler of `judge`.
    pub fn from_module(
        judge: &Judge,
        module: &Module,
        limits: &Limits,
    ) -> Result<Self, BuildError> {
        Self::compile(judge, limits, |compiler| {
            BuildDir::for_module(compiler, module, limits)
        })
    }

    fn compile(
        judge: &Judge,
        limits: &Limits,
        build_dir: impl FnOnce(&Arc<Compiler>) -> Result<BuildDir, JudgeError>,
    ) -> Result<Self, BuildError> {
        let compiler = judge.compiler();
        let compiler = compiler.ok_or_else(|| BuildError::NotExternal(judge.name().into()))?;
        if compiler.stops_after.is_some() {
            let reason = "its `stops_after` says that it gives no code".to_owned();
            return Err(BuildError::Failed(Ending::Unsupported(reason)));
        }
        let compiled = build_dir(compiler)?.compile(limits)?;
        let compiled = compiled.map_err(BuildError::Failed)?;
        // `build` may be asked for an object or for assembly, so only a claim to be a program counts.
        match compiled
            .invalid_output(false)?
            .filter(|_| compiled.output_has_exec_bit())
        {
            Some(ending) => Err(BuildError::Failed(ending)),
            None => Ok(Self(Form::External(compiled))),
        }
    }

    /// The executable, or whatever an external compiler wrote to `{output}`.
    pub fn into_bytes(self) -> Result<Vec<u8>, JudgeError> {
        match self.0 {
            Form::Executable(bytes) => Ok(bytes),
            Form::External(build_dir) => fs::read(build_dir.output())
                .map_err(JudgeError::system("read the compiler's {output}")),
        }
    }

    /// Runs it with this process's standard output and error, and waits for it. An executable for
    /// another machine runs under qemu-user.
    pub fn run(&self, timeout: Option<Duration>) -> Result<Termination, JudgeError> {
        let target = match &self.0 {
            Form::Executable(bytes) => Target::of(bytes).filter(|it| !it.is_x86_64()),
            Form::External(_) => None,
        };
        let emulators = Emulators::default();
        self.run_under(target.map(|it| emulators.of(it)), timeout)
    }

    /// As [`run`](Self::run), but where `judge`, which compiled it, runs its code.
    pub fn run_for(
        &self,
        judge: &Judge,
        timeout: Option<Duration>,
    ) -> Result<Termination, JudgeError> {
        match judge.route()? {
            Route::Host => self.run_under(None, timeout),
            Route::Emulated(emulator) => self.run_under(Some(emulator), timeout),
            Route::Nowhere(reason) => Err(JudgeError::CannotRun(reason)),
        }
    }

    fn run_under(
        &self,
        emulator: Option<&Emulator>,
        timeout: Option<Duration>,
    ) -> Result<Termination, JudgeError> {
        let budget = Budget {
            time: timeout.unwrap_or(Duration::MAX),
            output: 0,
        };
        let capture = match &self.0 {
            Form::Executable(bytes) => {
                let mut executable = Executable::new(bytes);
                let child = match emulator {
                    Some(emulator) => emulator.start_attached(&mut executable)?,
                    None => executable.spawn(process::bind_to_parent)?,
                };
                process::wait(child, budget, Reach::Process)?
            }
            Form::External(build_dir) => {
                process::wait(build_dir.start_attached()?, budget, Reach::Group)?
            }
        };
        Ok(match capture.exit {
            Exit::Code(code) => Termination::Code(code),
            Exit::Signal(signal) => Termination::Signal(signal.0),
            Exit::OutOfTime | Exit::TooMuchOutput => Termination::Timeout,
        })
    }
}
