//! Puts programs before a C compiler, several in one call where it can.

use std::any::Any;
use std::process::Command;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tribunal_backends::REPORT_VARIABLE;
use tribunal_backends::c::{self, Form, Runtime, Style};
use tribunal_ir::Module;
use tribunal_ir::interp::Resource;

use super::CCompiler;
use super::promises::{INEXACT_FLOATS, has_floats};
use crate::compilers::command::{BuildDir, is_warning};
use crate::compilers::{Artifact, Build, Compiler, Job, Termination};
use crate::containment::Stage;
use crate::process::{self, Capture, Exit};
use crate::{Ending, JudgeError, Limits, Outcome, Reference, runtime};

/// Optimisers take more than linear time, so with more values than this a slow one has not hung.
const LARGE_MODULE: usize = 5000;

fn is_large(module: &Module) -> bool {
    let sizes = module
        .functions
        .values()
        .map(|it| it.values.len() + it.blocks.len());
    sizes.sum::<usize>() > LARGE_MODULE
}

fn module_of(job: &Job) -> &Module {
    job.input.module().expect("its intake is lowered")
}

impl CCompiler {
    /// A folder with `text` as the input, and perhaps the `runtime` as an object beside it.
    pub(super) fn folder_for(
        &self,
        text: String,
        runtime: Option<&[u8]>,
        limits: &Limits,
    ) -> Result<BuildDir, JudgeError> {
        let mut build_dir = BuildDir::new(Arc::clone(&self.commands), "main.c", text, limits)?;
        if let Some(object) = runtime {
            build_dir.add_input("runtime.o", object)?;
        }
        Ok(build_dir)
    }

    /// A folder in which the compiler makes one executable of all the `programs`.
    pub(super) fn build_dir(
        &self,
        programs: &[(&Module, &Style)],
        limits: &Limits,
    ) -> Result<BuildDir, JudgeError> {
        if programs
            .iter()
            .any(|(_, style)| style.has(Form::Standalone))
        {
            return self.folder_for(c::emit_all(programs, Runtime::Included), None, limits);
        }
        let toolchain = self.toolchain(limits)?;
        let object = toolchain.runtime.as_deref();
        let runtime = object.map_or(Runtime::Included, |_| Runtime::Linked);
        self.folder_for(c::emit_all(programs, runtime), object, limits)
    }

    /// Why `job` is skipped, if it `has_floats` that the compiler cannot be held to.
    pub(super) fn refusal_of_floats(
        &self,
        has_floats: bool,
        job: &Job,
    ) -> Result<Option<Ending>, JudgeError> {
        let is_refused = job.is_judged && has_floats && !self.promises_exact_floats(&job.limits)?;
        Ok(is_refused.then(|| Ending::Unsupported(INEXACT_FLOATS.into())))
    }

    /// A warning that `-Werror` makes fatal in a valid program is a fault of the set-up.
    pub(super) fn compile_for(
        &self,
        job: &Job,
        folder: BuildDir,
    ) -> Result<Stage<BuildDir>, JudgeError> {
        match folder.compile()? {
            Err(ending) if job.is_judged && job.obstacle.is_none() && is_warning(&ending) => {
                Err(self.commands.setup_fault("a valid program", &ending))
            }
            Ok(mut folder) => {
                folder.doubt = self.emulator_fault(&folder, &job.limits)?;
                Ok(Ok(folder))
            }
            failed => Ok(failed),
        }
    }

    pub(super) fn build_alone(&self, job: &Job) -> Result<Build, JudgeError> {
        let (module, style) = (module_of(job), self.style());
        if let Some(refusal) = self.refusal_of_floats(has_floats(module), job)? {
            return Ok(refusal.into());
        }
        let (build_dir, start) = (
            self.build_dir(&[(module, &style)], &job.limits)?,
            Instant::now(),
        );
        let program = match self.compile_for(job, build_dir)? {
            Err(Ending::CompilerHung) if is_large(module) => Err(Ending::NotRun(
                "the compiler ran out of time on a large program".into(),
            )),
            compiled => compiled.map(|it| Program::new(it.into(), 0, style.has(Form::Standalone))),
        };
        Ok(Build::new(program, start.elapsed()))
    }

    pub(super) fn build_together(
        &self,
        batch: &[(&dyn Compiler, &Job)],
    ) -> Result<Vec<Option<Build>>, JudgeError> {
        let (has_exact_floats, own) = (self.has_exact_floats(), self.style());
        let member = |&(compiler, job): &(&dyn Compiler, &Job)| {
            let style = (compiler as &dyn Any).downcast_ref::<Self>()?.style();
            let module = job.input.module()?;
            let is_fit = !is_large(module) && (has_exact_floats || !has_floats(module));
            let stands_alone = [&style, &own].iter().any(|it| it.has(Form::Standalone));
            (is_fit && (!stands_alone || style == own)).then_some(style)
        };
        let styles = Vec::from_iter(batch.iter().map(member));
        let members = batch.iter().zip(&styles);
        let programs = Vec::from_iter(
            members.filter_map(|((_, job), style)| Some((module_of(job), style.as_ref()?))),
        );
        if programs.len() < 2 || self.commands.compile.is_none() {
            return Ok(Vec::new());
        }
        let ((_, job), start) = (batch[0], Instant::now());
        let Ok(build_dir) = self
            .build_dir(&programs, &job.limits)?
            .compile()?
            .map(Rc::new)
        else {
            return Ok(Vec::new());
        };
        let (time, mut indices) = (start.elapsed() / programs.len() as u32, 0..);
        let build = |style: &Option<Style>| {
            let index = style.as_ref().and_then(|_| indices.next())?;
            let program = Program::new(Rc::clone(&build_dir), index, own.has(Form::Standalone));
            Some(Build {
                is_shared: true,
                ..Build::new(Ok(program), time)
            })
        };
        Ok(styles.iter().map(build).collect())
    }
}

/// One of the programs in an executable.
pub(super) struct Program {
    build_dir: Rc<BuildDir>,
    index: usize,
    stands_alone: bool,
}

impl Program {
    pub(super) fn new(build_dir: Rc<BuildDir>, index: usize, stands_alone: bool) -> Self {
        Self {
            build_dir,
            index,
            stands_alone,
        }
    }
}

/// That of C that stands alone, which prints its result last.
fn printed_outcome(mut capture: Capture) -> Outcome {
    const WORD: &[u8] = b"returned ";
    let start = capture
        .stdout
        .windows(WORD.len())
        .rposition(|it| it == WORD);
    let report =
        start.and_then(|start| runtime::reported(str::from_utf8(&capture.stdout[start..]).ok()?));
    match (start.zip(report), capture.exit) {
        (Some((start, ending)), Exit::Code(0 | 1)) if capture.stderr.is_empty() => {
            capture.stdout.truncate(start);
            Outcome::new(capture.stdout, ending)
        }
        _ => runtime::outcome(capture),
    }
}

/// C that stands alone runs on the first thread's stack, and does not watch its depth.
fn standalone_outcome(capture: Capture, reference: &Reference) -> Outcome {
    let is_fault = matches!(capture.exit, Exit::Signal(it) if it.is_memory_fault());
    let mut outcome = printed_outcome(capture);
    let is_endless = reference.outcome.ending == Ending::Exhausted(Resource::Stack);
    if is_fault && (is_endless || reference.most_stack_bytes() > process::largest_stack()) {
        outcome.ending = Ending::NotRun("C that stands alone has too small a stack for it".into());
    }
    outcome
}

impl Artifact for Program {
    fn run(&self, reference: &Reference) -> Result<Outcome, JudgeError> {
        let configure = |command: &mut Command| {
            command
                .env(REPORT_VARIABLE, "1")
                .env(c::PROGRAM_VARIABLE, self.index.to_string());
            if self.stands_alone {
                process::with_largest_stack(command);
            }
        };
        self.build_dir
            .run_with(reference, &configure, |capture| match self.stands_alone {
                true => standalone_outcome(capture, reference),
                false => runtime::outcome(capture),
            })
    }

    fn launch(&self, timeout: Option<Duration>) -> Result<Stage<Termination>, JudgeError> {
        self.build_dir.launch(timeout)
    }

    fn bytes(&self) -> Result<Stage<Vec<u8>>, JudgeError> {
        self.build_dir.bytes()
    }
}
