//! Puts several files of run lines through one call of LLVM, one link and one run.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use tribunal_frontend::llvm::Module;

use super::Llvm;
use super::platform::Executable;
use crate::compilers::{Artifact, Build, Job};
use crate::exhibit::LlvmFile;
use crate::{Ending, JudgeError, Outcome, Reading, Reference};

/// The executable of a batch, and its raw outcome once it has been run.
struct Whole {
    compiler: Llvm,
    executable: Executable,
    outcome: OnceCell<Outcome>,
    output_bytes: usize,
}

/// One file of a batch.
struct Part {
    whole: Rc<Whole>,
    module: Arc<Module>,
    /// Where its results are in the output.
    output: Range<usize>,
}

impl Llvm {
    /// The module of `job`, if nothing but its own functions decides what it prints.
    fn batchable<'a>(&self, job: &'a Job) -> Result<Option<&'a Arc<Module>>, JudgeError> {
        let Some(LlvmFile {
            module,
            as_written: None,
            ..
        }) = job.input.foreign()
        else {
            return Ok(None);
        };
        let is_fit = !job.is_compile_only
            && module.is_big_endian() == self.is_big_endian()
            && module.has_only_run_lines()
            && self.obstacle(module)?.is_none();
        Ok(is_fit.then_some(module))
    }

    pub(super) fn build_together(&self, jobs: &[&Job]) -> Result<Vec<Option<Build>>, JudgeError> {
        let modules = jobs.iter().map(|it| self.batchable(it));
        let modules = modules.collect::<Result<Vec<_>, _>>()?;
        let count = modules.iter().flatten().count();
        if count < 2 {
            return Ok(Vec::new());
        }
        let (joined, start) = (
            Module::joined(modules.iter().flatten().map(|it| &***it)),
            Instant::now(),
        );
        let output_bytes = joined.output_bytes();
        let Ok(executable) = self.executable(&Arc::new(joined).into(), &jobs[0].limits)? else {
            return Ok(Vec::new());
        };
        let whole = Rc::new(Whole {
            compiler: self.clone(),
            executable,
            outcome: OnceCell::new(),
            output_bytes,
        });
        let (time, mut end) = (start.elapsed() / count as u32, 0);
        let build = |module: Option<&Arc<Module>>| {
            let (module, start) = (Arc::clone(module?), end);
            end += module.output_bytes();
            let part = Part {
                whole: Rc::clone(&whole),
                module,
                output: start..end,
            };
            Some(Build {
                is_shared: true,
                reading: Some(Reading {
                    is_big_endian: self.is_big_endian(),
                    ..Reading::default()
                }),
                ..Build::new(Ok(part), time)
            })
        };
        Ok(modules.into_iter().map(build).collect())
    }
}

impl Artifact for Part {
    fn run(&self, reference: &Reference) -> Result<Outcome, JudgeError> {
        let Whole {
            compiler,
            executable,
            outcome,
            output_bytes,
        } = &*self.whole;
        if outcome.get().is_none() {
            let whole = reference.printing(*output_bytes);
            _ = outcome.set(compiler.platform()?.run_once(executable, &whole, &[])?);
        }
        let whole = outcome.get().filter(|it| it.ending == Ending::Returned(0));
        let Some(raw) = whole.and_then(|it| it.stdout.get(self.output.clone())) else {
            return Ok(Ending::NotRun("its batch did not run to its end".to_owned()).into());
        };
        let masks = String::from_utf8_lossy(&reference.outcome.stdout);
        let printed = self.module.render(raw, compiler.is_big_endian(), &masks);
        Ok(Outcome::new(printed.into_bytes(), Ending::Returned(0)))
    }
}
