//! Where code runs: on the host, under an emulator, or nowhere.

use std::sync::LazyLock;
use std::time::Duration;

use tribunal_backends::{Cranelift, Target};

use super::{Emulator, Emulators};
use crate::compilers::Termination;
use crate::process::{self, Budget, Executable, Reach};
use crate::runtime::{self, Stack};
use crate::{Ending, JudgeError, Outcome};

/// The optional extensions of x86-64 that this processor has.
pub fn host_extensions() -> &'static [&'static str] {
    static HOST: LazyLock<Vec<&str>> = LazyLock::new(|| {
        let all = Cranelift::new("native")
            .into_iter()
            .flat_map(|it| it.extensions());
        all.filter_map(|(name, is_on)| is_on.then_some(name))
            .collect()
    });
    &HOST
}

/// A target with the extensions that some code needs, and the emulator that may stand in for it.
pub struct Machine {
    target: &'static Target,
    needed: Vec<&'static str>,
    emulators: Emulators,
}

enum Route<'a> {
    Host,
    Emulated(&'a Emulator),
    /// With the reason.
    Nowhere(String),
}

impl Emulators {
    pub(crate) fn machine(&self, target: &'static Target, needed: Vec<&'static str>) -> Machine {
        let emulators = self.clone();
        Machine {
            target,
            needed,
            emulators,
        }
    }
}

impl Machine {
    pub(crate) fn host() -> Self {
        Emulators::default().machine(Target::X86_64, Vec::new())
    }

    /// Runs an executable. If the result of a batch matches the `reference`, there is no separate run.
    pub(crate) fn run(
        &self,
        executable: &[u8],
        stack: Stack,
        budget: Budget,
        reference: Option<&Outcome>,
    ) -> Result<Outcome, JudgeError> {
        match self.route()? {
            Route::Host => runtime::run(executable, stack, budget, reference),
            Route::Emulated(emulator) => emulator.run(executable, stack, budget, reference),
            Route::Nowhere(reason) => Ok(Ending::NotRun(reason).into()),
        }
    }

    /// Runs an executable on this process's standard output and error, and waits for it.
    pub fn launch(
        &self,
        executable: &[u8],
        timeout: Option<Duration>,
    ) -> Result<Termination, JudgeError> {
        let mut executable = Executable::new(executable);
        let child = match self.route()? {
            Route::Host => executable.spawn(process::bind_to_parent)?,
            Route::Emulated(emulator) => emulator.start_attached(&mut executable)?,
            Route::Nowhere(reason) => return Err(JudgeError::CannotRun(reason)),
        };
        let time = timeout.unwrap_or(Duration::MAX);
        Ok(Termination::of(&process::wait(
            child,
            Budget { time, output: 0 },
            Reach::Process,
        )?))
    }

    pub(crate) fn is_emulated(&self) -> bool {
        matches!(self.route(), Ok(Route::Emulated(_)))
    }

    pub(crate) fn emulator(&self) -> Option<String> {
        match self.route() {
            Ok(Route::Emulated(emulator)) => Some(emulator.version().into()),
            _ => None,
        }
    }

    /// A sentence for each known fault that its emulator has.
    pub(crate) fn notes(&self) -> Vec<String> {
        let Ok(Route::Emulated(emulator)) = self.route() else {
            return Vec::new();
        };
        let (faults, version) = (emulator.faults().unwrap_or_default(), emulator.version());
        let note = |fault| {
            format!(
                "in {version}, {fault}, so a wrong result from code with that instruction is no finding"
            )
        };
        faults.iter().map(|fault| note(fault.name)).collect()
    }

    fn needed_beyond(&self, present: &[&str]) -> Vec<&'static str> {
        Vec::from_iter(
            self.needed
                .iter()
                .copied()
                .filter(|it| !present.contains(it)),
        )
    }

    fn route(&self) -> Result<Route<'_>, JudgeError> {
        let emulator = self.emulators.of(self.target);
        let lacking = if self.target.is_x86_64() {
            let beyond_host = self.needed_beyond(host_extensions());
            if beyond_host.is_empty() {
                return Ok(Route::Host);
            }
            // Here the emulator is a bonus, and its absence no error.
            let has = |names: &[&str]| emulator.present_among(names).is_ok_and(|it| it == names);
            match has(&beyond_host) && has(&self.needed) {
                true => Vec::new(),
                false => beyond_host,
            }
        } else {
            emulator.processor()?;
            self.needed_beyond(&emulator.present_among(&self.needed)?)
        };
        Ok(match lacking.join(", ") {
            none if none.is_empty() => Route::Emulated(emulator),
            names => Route::Nowhere(format!(
                "neither this processor nor an emulator here has what it needs: {names}"
            )),
        })
    }
}
