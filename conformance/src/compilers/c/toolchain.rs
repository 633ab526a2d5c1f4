//! What a C compiler turns out to be, and what is built with it once for all programs.

use std::fs;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use tribunal_backends::Target;
use tribunal_backends::c::{self, Runtime, Style};

use super::promises::Exactness;
use super::{CCompiler, Family, trivial_module};
use crate::compilers::command::{INPUT, OUTPUT};
use crate::compilers::emulator_faults::EmulatorFault;
use crate::{JudgeError, Limits, Reading};

#[derive(Default)]
pub(super) struct Toolchain {
    /// Its family, if that is known and its command passes flags on to it.
    pub(super) family: Option<&'static Family>,
    /// The first line that `--version` prints, or nothing.
    pub(super) version: String,
    /// The runtime as an object, if programs can be linked with one.
    pub(super) runtime: Option<Vec<u8>>,
    /// The target of that object.
    pub(super) target: Option<&'static Target>,
    pub(super) exactness: Exactness,
    /// What its target makes of C, with no flags.
    pub(super) reading: OnceLock<Reading>,
    /// Whether it links a trusted compiler's objects with its own.
    pub(super) has_partner: OnceLock<bool>,
    /// Those of the emulator that runs its code.
    pub(super) emulator_faults: OnceLock<Vec<&'static EmulatorFault>>,
    /// The flags that a campaign adds a few of to each set.
    pub(super) single_flags: OnceLock<Vec<String>>,
}

/// Shared by all the judges that differ only in their flags and style.
pub(super) type Probed = Arc<Mutex<Option<Arc<Toolchain>>>>;

impl CCompiler {
    /// The first call runs the compiler a few times.
    pub(super) fn toolchain(&self, limits: &Limits) -> Result<Arc<Toolchain>, JudgeError> {
        let mut probed = self.probed.lock().unwrap_or_else(PoisonError::into_inner);
        match &*probed {
            Some(toolchain) => Ok(Arc::clone(toolchain)),
            None => Ok(Arc::clone(probed.insert(self.probe(limits)?.into()))),
        }
    }

    fn probe(&self, limits: &Limits) -> Result<Toolchain, JudgeError> {
        let Some(words) = &self.commands.compile else {
            return Ok(Toolchain::default());
        };
        let trivial = |runtime| c::emit(&trivial_module(), &Style::default(), runtime);
        let with = |flags: &[&str], text, runtime| {
            self.with_flags(flags.iter().copied())
                .folder_for(text, runtime, limits)
        };
        let said = with(&["--version"], trivial(Runtime::Included), None)?.ask_only()?;
        let mut toolchain = Toolchain {
            family: Family::ALL.into_iter().find(|it| said.contains(it.marker)),
            version: said.lines().next().unwrap_or_default().to_owned(),
            ..Toolchain::default()
        };
        if toolchain.family.is_some()
            && [INPUT, OUTPUT]
                .iter()
                .all(|name| words.iter().any(|it| it == name))
        {
            let built = with(&["-O1", "-c"], c::runtime(), None)?;
            let object = built.ask()?.and_then(|_| fs::read(built.output()).ok());
            let linked = with(&[], trivial(Runtime::Linked), object.as_deref())?;
            let links = object.is_some() && linked.ask()?.is_some() && linked.output().exists();
            toolchain.target = object.as_deref().and_then(Target::of);
            toolchain.runtime = object.filter(|_| links);
        }
        Ok(toolchain)
    }
}
