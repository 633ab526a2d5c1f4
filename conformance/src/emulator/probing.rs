//! Asks an emulator what it is, and what it gets right, by running programs in it.

use std::process::Stdio;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use tribunal_backends::Probe;

use super::Emulator;
use crate::process::{self, Budget, Child, Reach};
use crate::runtime::Stack;
use crate::{Ending, JudgeError, Outcome};

const BUDGET: Budget = Budget {
    time: Duration::from_secs(10),
    output: 1 << 16,
};

/// The answers so far. Each question is put once in a process.
#[derive(Debug, Default)]
pub(super) struct Answers {
    processor: OnceLock<Result<Option<&'static str>, String>>,
    version: OnceLock<String>,
    probes: Mutex<Vec<(&'static str, bool)>>,
}

impl Emulator {
    /// The best of the target's processors that it knows, or else its own default.
    pub(super) fn processor(&self) -> Result<Option<&'static str>, JudgeError> {
        let found = self.answers.processor.get_or_init(|| self.find_processor());
        found.clone().map_err(|reason| self.failure(reason))
    }

    fn find_processor(&self) -> Result<Option<&'static str>, String> {
        let mut complaint = String::new();
        let named = self.target.processors.iter().copied();
        for processor in named.map(Some).chain([None]) {
            match self.ending_of(&Probe::NOTHING, processor) {
                Ok(Ending::Returned(_)) => return Ok(processor),
                Ok(ending) => complaint = format!("a program that does nothing {ending}"),
                Err(JudgeError::NoEmulator { reason, .. }) => return Err(reason),
                Err(error) => return Err(error.to_string()),
            }
        }
        Err(complaint)
    }

    fn ending_of(&self, probe: &Probe, processor: Option<&str>) -> Result<Ending, JudgeError> {
        let executable = probe.executable(self.target);
        let executable = executable.map_err(JudgeError::system("link a probe"))?;
        // A probe's crash is an answer, but a resident on a processor that may not work is not kept.
        let is_settled = self.answers.processor.get().is_some();
        let is_right = |it: &Outcome| is_settled || it.ending.is_complete();
        let outcome =
            self.run_either_way(processor, &executable, Stack::Short, BUDGET, is_right)?;
        Ok(outcome.ending)
    }

    fn passes(&self, probe: &Probe) -> Result<bool, JudgeError> {
        let processor = self.processor()?;
        let mut known = (self.answers.probes.lock()).unwrap_or_else(PoisonError::into_inner);
        if let Some(&(_, passes)) = known.iter().find(|(name, _)| *name == probe.name) {
            return Ok(passes);
        }
        let passes = match self.ending_of(probe, processor)? {
            Ending::Returned(value) => probe.result.is_none_or(|result| result == value),
            _ => false,
        };
        known.push((probe.name, passes));
        Ok(passes)
    }

    /// Those of its target's extensions that it has.
    pub(crate) fn extensions(&self) -> Result<Vec<&'static str>, JudgeError> {
        self.present_among(&Vec::from_iter(
            self.target.extensions.iter().map(|it| it.name),
        ))
    }

    /// Those of the `extensions` that it has.
    pub(crate) fn present_among(
        &self,
        extensions: &[&str],
    ) -> Result<Vec<&'static str>, JudgeError> {
        let mut present = Vec::new();
        for probe in self.target.extensions {
            if extensions.contains(&probe.name) && self.passes(probe)? {
                present.push(probe.name);
            }
        }
        Ok(present)
    }

    /// The known faults that it has.
    pub(crate) fn faults(&self) -> Result<Vec<&'static Probe>, JudgeError> {
        let mut faults = Vec::new();
        for probe in self.target.faults {
            let needs = probe.needs.as_slice();
            if self.present_among(needs)? == needs && !self.passes(probe)? {
                faults.push(probe);
            }
        }
        Ok(faults)
    }

    /// Its name and version, such as `qemu-s390x version 7.2.22`, or else its command.
    pub(crate) fn version(&self) -> &str {
        self.answers.version.get_or_init(|| {
            let mut command = self.command(None);
            command.arg("--version").stdin(Stdio::null());
            let child = Child::spawn(command.stdout(Stdio::piped()).stderr(Stdio::piped()));
            let capture = child
                .ok()
                .and_then(|it| process::wait(it, BUDGET, Reach::Group).ok());
            let stdout = capture.map(|it| it.stdout).unwrap_or_default();
            match String::from_utf8_lossy(&stdout).lines().next() {
                Some(line) if line.contains("version") => line.trim().into(),
                _ => self.words.join(" "),
            }
        })
    }
}
