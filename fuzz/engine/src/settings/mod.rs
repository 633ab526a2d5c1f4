//! The settings of a backend that vary from program to program.

mod cranelift;
mod external;

use tribunal_backends::Cranelift;
use tribunal_conformance::{Judge, JudgeError, Limits};

use crate::Choices;
pub(crate) use cranelift::{
    VERIFIER, minimised, pinned, unconfigured_cranelift, with, without_verifier,
};
pub(crate) use external::{TURN, with_flags, with_style};

/// The name of a judge's backend, with its target or its path if that is not the usual one.
pub(crate) fn family(judge: &Judge) -> String {
    let architecture = judge.cranelift().map(Cranelift::architecture);
    let target = architecture.filter(|&it| it != Cranelift::ARCHITECTURES[0]);
    match (
        target,
        judge.compiler_options().and_then(|it| it.path.as_ref()),
    ) {
        (Some(target), _) => format!("{}:target={target}", judge.backend_name()),
        (None, Some(path)) => format!("{}:path={path}", judge.backend_name()),
        (None, None) => judge.backend_name().to_owned(),
    }
}

/// Whether a program goes before `judge` with two draws of settings. Many faults need some setting,
/// and a second compilation costs far less than a second program, unless an emulator has to run it.
pub(crate) fn is_drawn_twice(judge: &Judge) -> bool {
    let is_on_host = |it: &Cranelift| it.architecture() == Cranelift::ARCHITECTURES[0];
    judge.optimisation().passes().is_empty()
        && unconfigured_cranelift(judge).is_some_and(is_on_host)
}

/// `judge`, with the settings that the user has left open chosen for a program of so many `values`.
/// The programs of one `turn` give an external compiler the same flags.
pub(crate) fn varied(
    judge: &Judge,
    choices: &mut Choices,
    (values, turn): (usize, u64),
    limits: &Limits,
) -> Result<Judge, JudgeError> {
    match judge.is_external() {
        true => external::varied(judge, choices, turn, limits),
        false => Ok(cranelift::varied(judge, choices, values)),
    }
}
