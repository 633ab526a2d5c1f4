//! The stages from source to executable, as `run` and `build` take them.

use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use tribunal_backends::{Backend, X64};
use tribunal_conformance::{Artifact, BuildError, Judge, Limits, Optimisation, clif_object};
use tribunal_frontend::clif::TestFile;
use tribunal_frontend::{Language, Parts, Program};
use tribunal_ir::{Module, opt};

use crate::Failure;

/// Runs stages, and keeps the time of each.
pub(crate) struct Pipeline {
    optimisation: Optimisation,
    pub(crate) timings: Vec<(&'static str, Duration)>,
}

impl Pipeline {
    pub(crate) fn new(optimisation: Option<Optimisation>) -> Self {
        Self {
            optimisation: optimisation.unwrap_or(Optimisation::Full),
            timings: Vec::new(),
        }
    }

    pub(crate) fn stage<T>(&mut self, name: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.timings.push((name, start.elapsed()));
        result
    }

    pub(crate) fn module(&mut self, program: &Program) -> Result<Module, Failure> {
        let module = self.stage("frontend", || tribunal_frontend::compile(program));
        let mut module = module.map_err(Failure::Invalid)?;
        let passes = self.optimisation.passes().to_vec();
        if !passes.is_empty() {
            self.stage("optimise", || opt::optimise(&mut module, &passes));
        }
        Ok(module)
    }

    /// CLIF as Cranelift is given it. What the other backends would refuse is refused here too.
    pub(crate) fn test_file(&mut self, program: &Program) -> Result<TestFile, Failure> {
        let read = || tribunal_frontend::compile(program).and_then(|_| TestFile::parse(program));
        self.stage("frontend", read).map_err(Failure::Invalid)
    }

    pub(crate) fn object(
        &mut self,
        program: &Program,
        backend: &dyn Backend,
    ) -> Result<Vec<u8>, Failure> {
        if let (Language::Clif, Some(cranelift)) = (program.language, backend.as_cranelift()) {
            let file = self.test_file(program)?;
            let object = self.stage("codegen", || {
                clif_object(&file, cranelift, Limits::default())
            });
            return object?.map_err(|ending| Failure::Refused(format!("cranelift: {ending}")));
        }
        if let Some(object) = backend
            .as_x64()
            .and_then(|it| self.object_by_parts(program, it))
        {
            return Ok(object);
        }
        // The process ends soon, and freeing a large module takes a noticeable part of its time.
        let module = ManuallyDrop::new(self.module(program)?);
        let object = self.stage("codegen", || backend.compile(&module));
        object.map_err(|error| {
            Failure::new(format!("the backend failed on a valid program: {error}"))
        })
    }

    /// Without the optimiser, which needs the whole module, x64 can take each function of a large
    /// program while it is in the cache. The time is split as the two stages have shared it.
    fn object_by_parts(&mut self, program: &Program, x64: &X64) -> Option<Vec<u8>> {
        if !self.optimisation.passes().is_empty() {
            return None;
        }
        let start = Instant::now();
        let Parts { outline, parts, .. } = tribunal_frontend::compile_in_parts(program, |part| {
            let start = Instant::now();
            Some((x64.compile_part(part)?, start.elapsed()))
        })?;
        let busy: Duration = parts.iter().map(|((_, time), _)| *time).sum();
        let threads = rayon::current_num_threads().min(parts.len()) as u32;
        let frontend = start.elapsed().saturating_sub(busy / threads);
        let parts = parts.into_iter().map(|((code, _), data)| (code, data));
        let object = x64.join(&outline, parts.collect());
        let codegen = start.elapsed() - frontend;
        self.timings
            .extend([("frontend", frontend), ("codegen", codegen)]);
        Some(object)
    }

    /// What `judge`, which is not the interpreter, makes of `program`.
    pub(crate) fn artifact(
        &mut self,
        program: &Program,
        judge: &Judge,
        limits: &Limits,
    ) -> Result<Artifact, Failure> {
        check_support(judge, program)?;
        let built = if let Some(backend) = judge.backend() {
            let object = self.object(program, backend)?;
            let executable = self.stage("link", || tribunal_backends::link(&object))?;
            Ok(Artifact::from_executable(executable))
        } else if judge.takes_clif() {
            let name = judge.name();
            return Err(Failure::new(format!(
                "`{name}` gives no code; use it with `diff` or `test`"
            )));
        } else if judge.reads_source() {
            self.stage("compile", || Artifact::from_source(judge, program, limits))
        } else {
            let module = self.module(program)?;
            self.stage("compile", || Artifact::from_module(judge, &module, limits))
        };
        built.map_err(|error| match error {
            BuildError::Failed(ending) => Failure::Refused(format!("{}: {ending}", judge.name())),
            error => error.into(),
        })
    }
}

pub(crate) fn check_support(judge: &Judge, program: &Program) -> Result<(), Failure> {
    let (name, language) = (judge.name(), program.language);
    if judge.supports(language) {
        return Ok(());
    }
    Err(Failure::new(format!(
        "backend `{name}` does not list {language} in its `langs`"
    )))
}
