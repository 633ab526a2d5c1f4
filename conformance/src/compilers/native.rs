//! Code that is linked to Tribunal's runtime, and the adapter that makes a compiler of any [`Backend`].

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_bytes::ByteBuf;
use tribunal_backends::{Backend, CompileError, CompileErrorKind};
use tribunal_frontend::Language;
use tribunal_ir::Module;
use tribunal_ir::interp::Resource;

use super::{Artifact, Build, Compiler, Identity, Intake, Job};
use crate::containment::{Stage, contain_with, describe_panic};
use crate::emulator::Machine;
use crate::shared::Shared;
use crate::{Ending, JudgeError, Outcome, Reference};

/// A backend with no settings.
pub(crate) struct Native {
    pub(crate) name: String,
    pub(crate) backend: Arc<dyn Backend>,
}

impl Compiler for Native {
    fn identity(&self) -> Identity {
        Identity::of(&self.name)
    }

    fn intake(&self, _: Language) -> Option<Intake> {
        Some(Intake::Lowered)
    }

    fn build(&self, job: &Job) -> Result<Vec<Build>, JudgeError> {
        Ok(vec![build(&self.backend, job)?])
    }

    fn backend(&self) -> Option<&dyn Backend> {
        Some(&*self.backend)
    }
}

/// An object's bytes, and the time that its code generator took.
pub(crate) type Timed = (ByteBuf, Duration);

/// Has `backend` compile the module of `job` in a worker, for the host.
pub(crate) fn build(backend: &Arc<dyn Backend>, job: &Job) -> Result<Build, JudgeError> {
    let module = Shared(Arc::clone(
        job.input.module().expect("its intake is lowered"),
    ));
    let object = contain_with(job.patience, backend, module, |backend, module| {
        compile(backend, &module.0)
    })?;
    Ok(Object::build(object, Ok(Machine::host()), job))
}

pub(crate) fn compile(backend: &dyn Backend, module: &Module) -> Stage<Timed> {
    let start = Instant::now();
    let object = backend.compile(module);
    let object = object.map_err(|error| match error.is_unsupported() {
        // Every backend has to take all of the IR.
        true => Ending::Rejected(error.to_string()),
        false => refusal(error),
    })?;
    Ok((object.into(), start.elapsed()))
}

pub(crate) fn refusal(error: CompileError) -> Ending {
    use CompileErrorKind::*;
    match error.kind() {
        Failure => Ending::Rejected(error.to_string()),
        Unsupported | Unreadable | Invalid => Ending::Unsupported(error.to_string()),
        Panic => Ending::CompilerCrashed(describe_panic(&error.to_string())),
    }
}

/// A relocatable object that exports `main`.
pub(crate) struct Object {
    bytes: Vec<u8>,
    /// Where it runs, or why it is only to be linked.
    machine: Result<Machine, String>,
}

impl Object {
    pub(crate) fn build(
        object: Stage<Timed>,
        machine: Result<Machine, String>,
        job: &Job,
    ) -> Build {
        match object {
            Ok((bytes, time)) => {
                let machine = match job.is_compile_only {
                    true => Err("it was only to be compiled".to_owned()),
                    false => machine,
                };
                let bytes = bytes.into_vec();
                Build::new(Ok(Self { bytes, machine }), time)
            }
            Err(ending) => ending.into(),
        }
    }

    fn link_and_run(&self, reference: &Reference) -> Result<Outcome, JudgeError> {
        let executable = match tribunal_backends::link(&self.bytes) {
            Ok(executable) => executable,
            Err(error) => {
                return Ok(Ending::CompilerCrashed(format!("its object is bad: {error}")).into());
            }
        };
        let machine = match &self.machine {
            Ok(machine) => machine,
            Err(reason) => return Ok(Ending::NotRun(reason.clone()).into()),
        };
        let (stack, mut budget) = (reference.stack(), reference.native_budget());
        let is_checked = !(reference.limits.is_hasty && machine.is_emulated());
        let right = is_checked.then_some(&reference.outcome);
        let outcome = machine.run(&executable, stack, budget, right)?;
        let is_suspect = match outcome.ending {
            Ending::Exhausted(Resource::Time) => reference.is_ample(budget.time),
            Ending::Exhausted(Resource::Stack) => reference.is_shallow(),
            _ => false,
        };
        if !is_suspect {
            return Ok(outcome);
        }
        budget.time *= 4;
        Ok(reference.hung_if_late(machine.run(&executable, stack, budget, None)?, budget))
    }
}

impl Artifact for Object {
    /// Different settings often give the same object, which is run once.
    fn run(&self, reference: &Reference) -> Result<Outcome, JudgeError> {
        let mut executed = reference.executed.borrow_mut();
        let known = executed.iter().find(|(bytes, _)| *bytes == self.bytes);
        if let Some((_, outcome)) = known.filter(|_| self.machine.is_ok()) {
            return Ok(outcome.clone());
        }
        let outcome = self.link_and_run(reference)?;
        if !matches!(outcome.ending, Ending::NotRun(_)) {
            executed.push((self.bytes.clone(), outcome.clone()));
        }
        Ok(outcome)
    }

    fn bytes(&self) -> Result<Stage<Vec<u8>>, JudgeError> {
        Ok(Ok(self.bytes.clone()))
    }
}
