//! Compiles with a built-in backend, and runs what it gives.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_bytes::ByteBuf;
use tribunal_backends::{Backend, Cranelift};
use tribunal_ir::Module;

use crate::containment::{Stage, contain, contain_with};
use crate::emulator::Route;
use crate::process::Budget;
use crate::runtime::{self, Stack};
use crate::shared::Shared;
use crate::{Ending, Judge, JudgeError, Outcome};

/// An object, and the time that its code generator took.
pub(crate) type Object = (ByteBuf, Duration);

pub(crate) fn compile(
    backend: &Arc<dyn Backend>,
    module: Arc<Module>,
    limit: Duration,
) -> Result<Stage<Object>, JudgeError> {
    let module = Shared(module);
    match backend.as_cranelift() {
        // Its settings change from program to program, and are cheaper to send than to fork for.
        Some(cranelift) => {
            let input = (cranelift.options().to_owned(), module);
            contain(limit, input, |(options, module)| {
                timed(&rebuilt(&options), &module.0)
            })
        }
        None => contain_with(limit, backend, module, |backend, module| {
            timed(backend, &module.0)
        }),
    }
}

/// The Cranelift that `options` were taken from.
pub(crate) fn rebuilt(options: &str) -> Cranelift {
    Cranelift::new(options).expect("the options have been accepted before")
}

fn timed(backend: &dyn Backend, module: &Module) -> Stage<Object> {
    let start = Instant::now();
    let object = backend.compile(module);
    let object = object.map_err(|error| Ending::Rejected(error.to_string()))?;
    Ok((object.into(), start.elapsed()))
}

/// Runs an executable that was linked from what `judge` compiled.
pub(crate) fn run(
    judge: &Judge,
    executable: &[u8],
    stack: Stack,
    budget: Budget,
) -> Result<Outcome, JudgeError> {
    run_against(judge, executable, stack, budget, None)
}

/// As [`run`], where the `reference` may be known. A resident's word is taken at once if it agrees.
pub(crate) fn run_against(
    judge: &Judge,
    executable: &[u8],
    stack: Stack,
    budget: Budget,
    reference: Option<&Outcome>,
) -> Result<Outcome, JudgeError> {
    if !judge.runs() {
        return Ok(Ending::NotRun("it was only to be compiled".to_owned()).into());
    }
    match judge.route()? {
        Route::Host => runtime::run(executable, stack, budget, reference),
        Route::Emulated(emulator) => emulator.run(executable, stack, budget, reference),
        Route::Nowhere(reason) => Ok(Ending::NotRun(reason).into()),
    }
}
