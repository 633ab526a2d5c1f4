//! Faults planted on purpose, by which the fuzzer is measured.
//!
//! Each is a wrong rewrite of the IR on its way to a sound backend, so the real backends stay clean.

mod faults;
mod rewriter;

use std::fmt;
use std::str::FromStr;

use tribunal_conformance::{Config, Judge};
use tribunal_ir::Module;

use rewriter::{InstRule, TerminatorRule};

/// A fault that `--inject` can plant.
///
/// ```
/// use tribunal_fuzz::PlantedFault;
///
/// let fault: PlantedFault = "sub-swapped".parse()?;
/// assert_eq!(fault.judge().name(), "planted:sub-swapped");
/// # Ok::<(), tribunal_fuzz::UnknownFault>(())
/// ```
#[derive(Clone, Copy)]
pub struct PlantedFault {
    name: &'static str,
    description: &'static str,
    rule: Rule,
}

#[derive(Clone, Copy)]
enum Rule {
    Inst(InstRule),
    Terminator(TerminatorRule),
}

const PREFIX: &str = "planted:";

impl PlantedFault {
    /// Every fault, from the blatant to those that need one constant and one operand.
    pub const ALL: &[Self] = faults::ALL;

    /// What `--inject` takes.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// One line on what goes wrong.
    pub fn description(self) -> &'static str {
        self.description
    }

    /// The x64 backend with this fault, or the interpreter where native code cannot run.
    pub fn judge(self) -> Judge {
        let sound = Config::default().judge("x64");
        let sound = sound.unwrap_or_else(|_| Judge::interpreter());
        sound.transformed(&format!("{PREFIX}{self}"), move |module| self.plant(module))
    }

    /// The fault that `judge` has, if it is one of these.
    pub(crate) fn of(judge: &Judge) -> Option<Self> {
        judge.name().strip_prefix(PREFIX)?.parse().ok()
    }

    fn plant(self, module: &mut Module) {
        for function in module.functions.values_mut() {
            match self.rule {
                Rule::Inst(rule) => rewriter::rewrite_instructions(function, rule),
                Rule::Terminator(rule) => rewriter::rewrite_terminators(function, rule),
            }
        }
    }
}

impl fmt::Display for PlantedFault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name)
    }
}

impl fmt::Debug for PlantedFault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "PlantedFault({self})")
    }
}

/// A name that is not that of a [`PlantedFault`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no fault `{name}`; {advice}")]
pub struct UnknownFault {
    name: String,
    advice: String,
}

impl FromStr for PlantedFault {
    type Err = UnknownFault;

    fn from_str(name: &str) -> Result<Self, UnknownFault> {
        let found = Self::ALL.iter().find(|fault| fault.name == name);
        found.copied().ok_or_else(|| {
            let names = Self::ALL.iter().map(|fault| fault.name);
            let advice = match tribunal_ir::suggest(name, names) {
                Some(near) => format!("did you mean `{near}`?"),
                None => "`tribunal fuzz --list-faults` names them all".to_owned(),
            };
            let name = name.to_owned();
            UnknownFault { name, advice }
        })
    }
}
