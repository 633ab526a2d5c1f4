//! Puts programs before a C compiler, several in one call where it can.

use std::any::Any;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tribunal_backends::REPORT_VARIABLE;
use tribunal_backends::c::{self, Form, Runtime, Style};
use tribunal_ir::Module;

use super::CCompiler;
use crate::compilers::command::BuildDir;
use crate::compilers::{Artifact, Build, Compiler, Job, Termination};
use crate::containment::Stage;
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
        if let [(module, style)] = programs
            && style.has(Form::Standalone)
        {
            return self.folder_for(c::emit(module, style, Runtime::Included), None, limits);
        }
        let toolchain = self.toolchain(limits)?;
        let object = toolchain.runtime.as_deref();
        let runtime = object.map_or(Runtime::Included, |_| Runtime::Linked);
        self.folder_for(c::emit_all(programs, runtime), object, limits)
    }

    pub(super) fn build_alone(&self, job: &Job) -> Result<Build, JudgeError> {
        let (module, style) = (module_of(job), self.style());
        let (build_dir, start) = (
            self.build_dir(&[(module, &style)], &job.limits)?,
            Instant::now(),
        );
        let program = match build_dir.compile()? {
            Err(Ending::CompilerHung) if is_large(module) => Err(Ending::NotRun(
                "the compiler ran out of time on a large program".into(),
            )),
            compiled => compiled.map(|build_dir| Program {
                build_dir: build_dir.into(),
                index: 0,
                stands_alone: style.has(Form::Standalone),
            }),
        };
        Ok(Build::new(program, start.elapsed()))
    }

    pub(super) fn build_together(
        &self,
        batch: &[(&dyn Compiler, &Job)],
    ) -> Result<Vec<Option<Build>>, JudgeError> {
        let member = |&(compiler, job): &(&dyn Compiler, &Job)| {
            let style = (compiler as &dyn Any).downcast_ref::<Self>()?.style();
            (!style.has(Form::Standalone) && !is_large(module_of(job))).then_some(style)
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
            let program = Program {
                build_dir: Rc::clone(&build_dir),
                index: style.as_ref().and_then(|_| indices.next())?,
                stands_alone: false,
            };
            Some(Build {
                is_shared: true,
                ..Build::new(Ok(program), time)
            })
        };
        Ok(styles.iter().map(build).collect())
    }
}

/// One of the programs in an executable.
struct Program {
    build_dir: Rc<BuildDir>,
    index: usize,
    stands_alone: bool,
}

impl Artifact for Program {
    fn run(&self, reference: &Reference) -> Result<Outcome, JudgeError> {
        let index = self.index.to_string();
        let variables = [(REPORT_VARIABLE, "1"), (c::PROGRAM_VARIABLE, &index)];
        let read = match self.stands_alone {
            true => runtime::standalone_outcome,
            false => runtime::outcome,
        };
        self.build_dir.run_with(reference, &variables, read)
    }

    fn launch(&self, timeout: Option<Duration>) -> Result<Stage<Termination>, JudgeError> {
        self.build_dir.launch(timeout)
    }

    fn bytes(&self) -> Result<Stage<Vec<u8>>, JudgeError> {
        self.build_dir.bytes()
    }
}
