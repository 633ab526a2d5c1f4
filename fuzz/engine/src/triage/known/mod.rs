//! The register of known faults, by which a campaign gets past them without hiding them.

mod entry;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use tribunal_conformance::compilers::Pass;
use tribunal_conformance::{Exhibit, Judge, JudgeError, Symptom, compilers};

use crate::programs::subject::Subject;
use crate::triage::class::{NOT_REDUCED, SHARED};
use crate::triage::earlier::Earlier;
use crate::triage::{Class, Culprit, Failure};
use crate::{Accused, CampaignError, Claim, Finding, Record};
use entry::{Entry, Pattern};

/// The name of a fault that an earlier campaign has found.
const SEEN_BEFORE: &str = "found by an earlier campaign";

/// Faults that are known. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Register {
    faults: Vec<Entry>,
    earlier: Vec<Earlier>,
}

/// Why a path gives no register.
#[derive(Debug, thiserror::Error)]
pub enum RegisterError {
    /// It is a folder, and not that of a campaign.
    #[error(transparent)]
    Campaign(#[from] CampaignError),
    /// It is a file that cannot be read or understood.
    #[error("cannot use `{}` as a register: {reason}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
}

impl Register {
    /// The faults that are known in the compilers that need no config file.
    pub fn built_in() -> Self {
        let registers = compilers::known_faults().map(|folder| {
            let read = |name: &str| folder.file(name).map(str::to_owned);
            Entry::parse_all(folder.register(), read).expect("a built-in register is valid")
        });
        Self {
            faults: registers.flatten().collect(),
            earlier: Vec::new(),
        }
    }

    /// Adds the faults of a register's file, or the findings in a campaign's folder.
    pub fn add(&mut self, path: impl AsRef<Path>) -> Result<(), RegisterError> {
        let path = path.as_ref();
        if fs::metadata(path).is_ok_and(|it| it.is_dir()) {
            let findings = Record::read(path)?.findings.into_iter();
            let reduced = findings.filter(|it| it.essence != NOT_REDUCED);
            self.earlier
                .extend(reduced.map(|it| Earlier::new(it, path)));
            return Ok(());
        }
        let text = tribunal_frontend::read_text(path).map_err(|error| error.to_string());
        let read =
            |name: &str| tribunal_frontend::read_text(path.with_file_name("").join(name)).ok();
        let faults = text.and_then(|text| Entry::parse_all(&text, read));
        self.faults
            .extend(faults.map_err(|reason| RegisterError::File {
                path: path.into(),
                reason,
            })?);
        Ok(())
    }

    /// A claim for each of its faults, or for those in the compilers of some `judges`.
    pub fn claims(&self, judges: Option<&[Judge]>) -> Vec<Claim> {
        let is_wanted =
            |entry: &&Entry| judges.is_none_or(|all| all.iter().any(|it| entry.is_about(it)));
        let mut claims = Vec::<Claim>::new();
        for entry in self.faults.iter().filter(is_wanted) {
            match claims.iter_mut().find(|it| it.id == entry.name) {
                Some(claim) => claim.evidence.push(entry.evidence()),
                None => claims.push(Claim {
                    id: entry.name.clone(),
                    summary: entry.summary().to_owned(),
                    accused: entry.backend.clone().map(Accused::Backend),
                    config: None,
                    evidence: vec![entry.evidence()],
                }),
            }
        }
        claims
    }

    /// `class` with its name, if an id or an earlier campaign gives it one.
    pub(super) fn named(&self, mut class: Class) -> Result<Class, JudgeError> {
        let listed = [&class.id, &class.broad_id]
            .into_iter()
            .find_map(|id| self.entry_of_id(id));
        if let Some(entry) = listed.filter(|_| class.known.is_none()) {
            let holds = match &class.witness.culprit {
                Culprit::Backend(judge) => entry.holds_for(judge)?,
                _ => true,
            };
            class.known = holds.then(|| entry.name.clone());
        }
        for earlier in &self.earlier {
            if class.known.is_none() && earlier.explains(&class)? {
                class.known = Some(SEEN_BEFORE.to_owned());
            }
        }
        class.has_changed =
            class.known.is_none() && self.earlier.iter().any(|it| class.is_of(&it.finding));
        Ok(class)
    }

    fn entry_of_id(&self, id: &str) -> Option<&Entry> {
        let mut entries = self.faults.iter();
        entries.find(|it| it.ids.iter().any(|known| known == id))
    }

    /// The name of a finding that was recorded under another register.
    pub(crate) fn name_of(&self, finding: &Finding) -> Option<&str> {
        let was = |name: &str| Some(name) == finding.known.as_deref();
        if was(SHARED) {
            return Some(SHARED);
        }
        // One that is tried on the compiler has been already, and would have been named.
        let listed = self
            .entry_of_id(&finding.id)
            .filter(|it| !it.is_conditional());
        let is_same = |Earlier { finding: it, .. }: &Earlier| {
            it.id == finding.id && !finding.has_changed
                || was(SEEN_BEFORE) && it.essence == finding.essence
        };
        let name = self.faults.iter().map(|it| &it.name[..]).find(|it| was(it));
        name.or(listed.map(|it| &it.name[..]))
            .or_else(|| self.earlier.iter().any(is_same).then_some(SEEN_BEFORE))
            .filter(|_| finding.essence != NOT_REDUCED)
    }

    /// The faults that have the backend, the target and the message of `failure`.
    fn candidates(&self, failure: &Failure) -> impl Iterator<Item = &Entry> {
        self.faults.iter().filter(|fault| {
            let Culprit::Backend(judge) = &failure.culprit else {
                return false;
            };
            let has_settings = || {
                let settings = judge.compiler().settings();
                let has = |option: &str| {
                    settings
                        .chosen
                        .iter()
                        .chain(&settings.implied)
                        .any(|it| it == option)
                };
                fault.settings.iter().all(|it| it.split('|').any(has))
            };
            fault.is_described()
                && fault.is_about(judge)
                && (fault.targets.is_empty()
                    || fault
                        .targets
                        .contains(&judge.compiler().identity().target.into()))
                && match &fault.message {
                    Some(message) => message.is_in(&failure.message(), judge),
                    None => failure.symptom.gist().is_none(),
                }
                && has_settings()
        })
    }

    pub(crate) fn matches_message(&self, failure: &Failure) -> bool {
        self.candidates(failure).next().is_some()
    }

    /// The name of the fault that `failure` shows. If that is wrong code, it has been reduced, so
    /// each of its instructions is one that the fault needs.
    pub(crate) fn fault_of(&self, failure: &Failure) -> Result<Option<&str>, JudgeError> {
        Ok(self.entry_of(failure)?.map(|it| &it.name[..]))
    }

    fn entry_of(&self, failure: &Failure) -> Result<Option<&Entry>, JudgeError> {
        let (Culprit::Backend(judge), true) = (&failure.culprit, self.matches_message(failure))
        else {
            return Ok(None);
        };
        let lines = failure.outline()?;
        let is_there = |pattern: &Pattern| lines.iter().any(|line| pattern.starts(line));
        for fault in self.candidates(failure) {
            if !fault.instructions.iter().all(is_there) || !fault.holds_for(judge)? {
                continue;
            }
            let is_named = |pass: Pass| {
                fault.passes.contains(&pass.name) || fault.passes.contains(&pass.group)
            };
            if fault.passes.is_empty() || failure.pass()?.is_some_and(is_named) {
                return Ok(Some(fault));
            }
        }
        Ok(None)
    }

    /// The operations that have made `reduced` match its entry, and that its `original` had nothing like.
    pub(super) fn brought_in(
        &self,
        reduced: &Failure,
        original: &Failure,
    ) -> Result<BTreeSet<String>, JudgeError> {
        let Some(fault) = self.entry_of(reduced)? else {
            return Ok(BTreeSet::new());
        };
        let (lines, own, mut new) = (reduced.outline()?, original.outline()?, BTreeSet::new());
        for pattern in &fault.instructions {
            let matched = lines.iter().filter(|it| pattern.starts(it));
            let matched = BTreeSet::from_iter(matched.map(|it| operation(it).to_owned()));
            if !(own.iter()).any(|it| pattern.starts(it) || matched.contains(operation(it))) {
                new.extend(matched);
            }
        }
        Ok(new)
    }
}

/// The operation in a line of an outline, with its type.
pub(super) fn operation(line: &str) -> &str {
    line.split([' ', '(']).next().unwrap_or(line)
}

impl Failure {
    /// The instructions that the compiler was given: in its own IR if Tribunal has that, and
    /// otherwise in Tribunal's. A last line says so if their code crashes.
    pub(crate) fn outline(&self) -> Result<Vec<String>, JudgeError> {
        let mut lines = self.outline_of(&self.subject)?;
        let has_crashed = !lines.is_empty() && self.symptom == Symptom::Crash;
        lines.extend(has_crashed.then(|| "crash".to_owned()));
        Ok(lines)
    }

    pub(super) fn outline_of(&self, subject: &Subject) -> Result<Vec<String>, JudgeError> {
        let judge = match &self.culprit {
            _ if subject.is_foreign() => return Ok(subject.outline()),
            Culprit::Backend(judge) => judge,
            _ => return Ok(Vec::new()),
        };
        let module = subject.trial(self.limits)?.module_for(judge)?;
        let given = module.map(|it| {
            judge
                .compiler()
                .translate(&it)
                .unwrap_or(Exhibit::Module(it))
        });
        Ok(given
            .and_then(Subject::read)
            .map(|it| it.outline())
            .unwrap_or_default())
    }
}
