//! Asks a C compiler what it promises, before it is held to anything.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tribunal_backends::c;
use tribunal_ir::Module;

use super::build::Program;
use super::toolchain::Toolchain;
use super::{CCompiler, trivial_module};
use crate::compilers::Artifact;
use crate::compilers::command::{BuildDir, blames_the_setup};
use crate::containment::Stage;
use crate::{Ending, JudgeError, Limits, Reference};

/// No sound compiler takes this long over a trivial program.
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) const INEXACT_FLOATS: &str =
    "it has floats, and the compiler does not promise IEEE 754 under these flags";

const INEXACT: &str = "tribunal_floats_are_inexact";

/// It is refused by a compiler that does not promise IEEE 754, and does not link without libm.
const FLOAT_PROBE: &str = "\
#if defined __FAST_MATH__ \\
    || (defined __FINITE_MATH_ONLY__ && __FINITE_MATH_ONLY__) \\
    || (defined __GCC_IEC_559 && !__GCC_IEC_559) \\
    || (defined __FLT_EVAL_METHOD__ && __FLT_EVAL_METHOD__ && __FLT_EVAL_METHOD__ != 16)
#error tribunal_floats_are_inexact
#endif
double fmod(double, double);
static volatile double opaque;
int main(void) { return (int)fmod(opaque, opaque); }
";

/// Whether floats are exact, for each list of flags that has been asked about.
pub(super) type Exactness = Mutex<HashMap<Vec<String>, bool>>;

pub(super) fn has_floats(module: &Module) -> bool {
    let mut values = module.functions.values().flat_map(|it| it.values.values());
    values.any(|it| it.ty.is_some_and(|ty| ty.is_float()))
}

impl CCompiler {
    /// Refuses a compiler that cannot build and run a trivial program.
    pub(super) fn check_setup(&self, limits: &Limits) -> Result<(), JudgeError> {
        let limits = Limits {
            compile_timeout: limits.compile_timeout.min(PATIENCE),
            ..*limits
        };
        let fault = |ending: &Ending| self.commands.setup_fault("a trivial program", ending);
        let module = trivial_module();
        let text = c::emit(&module, &Default::default(), c::Runtime::Included);
        let build_dir = self
            .folder_for(text, None, &limits)?
            .compile()?
            .map_err(|it| fault(&it))?;
        let reference = Reference::new(Ok(module.into()), limits);
        match Program::new(build_dir.into(), 0, false)
            .run(&reference)?
            .ending
        {
            ending if ending.is_complete() => self.check_flags(&limits),
            ending => Err(fault(&ending)),
        }
    }

    /// As much of that as one quick call tells.
    pub(super) fn check_flags(&self, limits: &Limits) -> Result<(), JudgeError> {
        match self.probe_floats(limits)? {
            Ok(_) => Ok(()),
            Err(ending) if is_inexact(&ending) || !blames_the_setup(&ending) => Ok(()),
            Err(ending) => Err(self.commands.setup_fault("a trivial program", &ending)),
        }
    }

    fn probe_floats(&self, limits: &Limits) -> Result<Stage<BuildDir>, JudgeError> {
        let probed = self
            .folder_for(FLOAT_PROBE.to_owned(), None, limits)?
            .compile()?;
        let (toolchain, is_exact) = (
            self.toolchain(limits)?,
            !probed.as_ref().is_err_and(is_inexact),
        );
        answers(&toolchain).insert(self.flags_that_promise(&toolchain), is_exact);
        Ok(probed)
    }

    fn flags_that_promise(&self, toolchain: &Toolchain) -> Vec<String> {
        let mut flags = self.commands.first();
        // Bisecting and switching one optimisation leave the meaning of floats alone.
        let single = toolchain.single_flags.get().map_or(&[][..], |it| it);
        flags.retain(|flag| {
            let bisects = toolchain
                .family
                .is_some_and(|it| flag.starts_with(it.bisection_flag));
            !bisects && !single.contains(flag)
        });
        flags
    }

    /// Whether it promises IEEE 754 under its flags. One that cannot be asked is held to it.
    pub(super) fn promises_exact_floats(&self, limits: &Limits) -> Result<bool, JudgeError> {
        let toolchain = self.toolchain(limits)?;
        let flags = self.flags_that_promise(&toolchain);
        let inexact_flags = toolchain.family.map_or(&[][..], |it| it.inexact_flags);
        if flags.iter().any(|it| inexact_flags.contains(&&it[..])) {
            return Ok(false);
        }
        let known = answers(&toolchain).get(&flags).copied();
        known.map_or_else(
            || Ok(!self.probe_floats(limits)?.is_err_and(|it| is_inexact(&it))),
            Ok,
        )
    }
}

fn answers(toolchain: &Toolchain) -> MutexGuard<'_, HashMap<Vec<String>, bool>> {
    toolchain
        .exactness
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
}

fn is_inexact(ending: &Ending) -> bool {
    ending.to_string().contains(INEXACT)
}
