//! The register of known faults, by which a campaign gets past them without hiding them.

use std::fs;
use std::path::{Path, PathBuf};

use regex_lite::Regex;
use serde::Deserialize;
use tribunal_conformance::{Exhibit, JudgeError, compilers};

use crate::programs::subject::Subject;
use crate::triage::class::NOT_REDUCED;
use crate::triage::earlier::Earlier;
use crate::triage::{Class, Culprit, Failure};
use crate::{CampaignError, Finding, Record};

/// The name of a fault that an earlier campaign has found.
const SEEN_BEFORE: &str = "found by an earlier campaign";

/// Faults that are known. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Register {
    faults: Vec<Fault>,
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

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    fault: Vec<Fault>,
}

/// One entry. `docs/findings.md` describes the keys.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct Fault {
    name: String,
    ids: Vec<String>,
    backend: Option<String>,
    targets: Vec<String>,
    settings: Vec<String>,
    message: Option<Pattern>,
    instructions: Vec<Pattern>,
    reproducer: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
struct Pattern(Regex);

impl Pattern {
    fn starts(&self, line: &str) -> bool {
        self.0.find(line).is_some_and(|it| it.start() == 0)
    }
}

impl TryFrom<String> for Pattern {
    type Error = regex_lite::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Regex::new(&text).map(Self)
    }
}

impl Register {
    /// The faults that are known in the compilers that need no config file.
    pub fn built_in() -> Self {
        let registers =
            compilers::known_faults().map(|it| parse(it).expect("a built-in register is valid"));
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
        let faults = text.and_then(|text| parse(&text));
        self.faults
            .extend(faults.map_err(|reason| RegisterError::File {
                path: path.into(),
                reason,
            })?);
        Ok(())
    }

    /// `class` with its name, if an id or an earlier campaign gives it one.
    pub(super) fn named(&self, mut class: Class) -> Result<Class, JudgeError> {
        let listed = [&class.id, &class.broad_id]
            .into_iter()
            .find_map(|id| self.name_of_id(id));
        class.known = class.known.or(listed.map(str::to_owned));
        for earlier in &self.earlier {
            if class.known.is_none() && earlier.explains(&class)? {
                class.known = Some(SEEN_BEFORE.to_owned());
            }
        }
        class.has_changed =
            class.known.is_none() && self.earlier.iter().any(|it| class.is_of(&it.finding));
        Ok(class)
    }

    fn name_of_id(&self, id: &str) -> Option<&str> {
        let fault = self
            .faults
            .iter()
            .find(|it| it.ids.iter().any(|known| known == id));
        fault.map(|it| &it.name[..])
    }

    /// The name of a finding that was recorded under another register.
    pub(crate) fn name_of(&self, finding: &Finding) -> Option<&str> {
        let was = |name: &str| Some(name) == finding.known.as_deref();
        let is_same = |Earlier { finding: it, .. }: &Earlier| {
            it.id == finding.id && !finding.has_changed
                || was(SEEN_BEFORE) && it.essence == finding.essence
        };
        let name = self.faults.iter().map(|it| &it.name[..]).find(|it| was(it));
        name.or_else(|| self.name_of_id(&finding.id))
            .or_else(|| self.earlier.iter().any(is_same).then_some(SEEN_BEFORE))
            .filter(|_| finding.essence != NOT_REDUCED)
    }

    /// The faults that have the backend, the target and the message of `failure`.
    fn candidates(&self, failure: &Failure) -> impl Iterator<Item = &Fault> {
        self.faults.iter().filter(|fault| {
            let Culprit::Backend(judge) = &failure.culprit else {
                return false;
            };
            let has_settings = || {
                let settings = judge.compiler().settings();
                fault
                    .settings
                    .iter()
                    .all(|it| settings.chosen.contains(it) || settings.implied.contains(it))
            };
            fault.backend.as_deref() == Some(judge.backend_name())
                && (fault.targets.is_empty()
                    || fault
                        .targets
                        .contains(&judge.compiler().identity().target.into()))
                && match &fault.message {
                    Some(Pattern(message)) => message.is_match(&failure.message()),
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

    fn entry_of(&self, failure: &Failure) -> Result<Option<&Fault>, JudgeError> {
        if !self.matches_message(failure) {
            return Ok(None);
        }
        let lines = failure.outline()?;
        let is_there = |pattern: &Pattern| lines.iter().any(|line| pattern.starts(line));
        Ok(self
            .candidates(failure)
            .find(|fault| fault.instructions.iter().all(is_there)))
    }

    /// For each pattern of the entry that `failure` shows, the instructions that match it.
    pub(super) fn matched_lines(&self, failure: &Failure) -> Result<Vec<Vec<String>>, JudgeError> {
        let Some(fault) = self.entry_of(failure)? else {
            return Ok(Vec::new());
        };
        let lines = failure.outline()?;
        let matched = |pattern: &Pattern| {
            lines
                .iter()
                .filter(|it| pattern.starts(it))
                .cloned()
                .collect()
        };
        Ok(fault.instructions.iter().map(matched).collect())
    }
}

impl Failure {
    /// The instructions that the compiler was given: in its own IR if Tribunal has that, and
    /// otherwise in Tribunal's.
    pub(crate) fn outline(&self) -> Result<Vec<String>, JudgeError> {
        self.outline_of(&self.subject)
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

fn parse(text: &str) -> Result<Vec<Fault>, String> {
    let File { fault: faults } =
        toml_edit::de::from_str(text).map_err(|error| error.to_string())?;
    for Fault {
        name,
        ids,
        backend,
        targets,
        message,
        instructions,
        ..
    } in &faults
    {
        let is_described = message.is_some() || !instructions.is_empty();
        let architectures = compilers::architectures();
        if name.is_empty() {
            return Err("each fault needs a `name`".to_owned());
        } else if backend.is_some() != is_described || ids.is_empty() && !is_described {
            return Err(format!(
                "`{name}` needs `ids`, or a `backend` with a `message` or `instructions`"
            ));
        } else if let Some(target) = targets.iter().find(|it| !architectures.contains(&&it[..])) {
            return Err(format!(
                "`{name}` has the target `{target}`, which is none of {}",
                architectures.join(", ")
            ));
        }
    }
    Ok(faults)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use tribunal_conformance::{Config, Limits, built_in_cases};
    use tribunal_frontend::clif::TestFile;
    use tribunal_frontend::{Language, Program};

    use super::*;

    /// What the register calls the way in which the reproducer of `fault` fails, if it can be run here.
    fn name_of_reproducer(fault: &Fault, register: &Register) -> Option<Option<String>> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("../../conformance/src/compilers/cranelift/known");
        let program = Program::read(
            Language::Clif,
            folder.join(fault.reproducer.as_ref().unwrap()),
        );
        name_of(&program.unwrap(), fault, register)
    }

    /// The name under which `register` knows the failure of `program`, with the settings of `fault`.
    fn name_of(program: &Program, fault: &Fault, register: &Register) -> Option<Option<String>> {
        let file = TestFile::parse(program).unwrap();
        let mut options = fault.settings.clone();
        options.push(format!("target={}", file.targets[0].architecture));
        options.push(format!("enable_verifier={}", fault.message.is_some()));
        let judge = Config::default()
            .judge(&format!("cranelift:{}", options.join(",")))
            .unwrap();
        let judge = match fault.message {
            Some(_) => judge.without_running(),
            None => judge
                .prepared(compilers::Purpose::Run, &Limits::default())
                .inspect_err(|error| {
                    assert!(std::env::var_os("TRIBUNAL_NO_SKIPS").is_none(), "{error}");
                    // Straight to the stream, which the harness does not capture.
                    _ = writeln!(std::io::stderr(), "skipped {}: {error}", fault.name);
                })
                .ok()?,
        };
        let failure = Failure::confirmed(
            Subject::read(file).unwrap(),
            Culprit::Backend(judge),
            Limits::default(),
        );
        Some(
            failure
                .unwrap()
                .and_then(|it| it.classify(register).unwrap().known),
        )
    }

    #[test]
    fn each_reproducer_still_fails_and_is_known_by_its_own_entry() {
        let register = Register::built_in();
        for fault in &register.faults {
            if let Some(name) = name_of_reproducer(fault, &register) {
                assert_eq!(name.as_ref(), Some(&fault.name));
            }
        }
    }

    #[test]
    fn a_listed_panic_is_known_in_another_form() {
        let text = "test compile
            target riscv64 has_zbs
            function %clear(i128, i16) -> i16 fast {
            block0(v0: i128, v1: i16):
                v2 = iconst.i16 1
                v3 = ishl v2, v0
                v4 = bnot v3
                v5 = band v4, v1
                return v5
            }";
        let (register, name) = (Register::built_in(), "riscv64-bit-test-by-i128");
        let fault = register.faults.iter().find(|it| it.name == name).unwrap();
        let program = Program::new(Language::Clif, "clear.clif", text);
        assert_eq!(name_of(&program, fault, &register), Some(Some(name.into())));
    }

    #[test]
    fn a_fault_that_is_not_listed_is_new() {
        let mut register = Register::built_in();
        let shift_pair = register.faults[0].clone();
        register.faults.retain(|it| it.name != shift_pair.name);
        assert_eq!(name_of_reproducer(&shift_pair, &register), Some(None));
    }

    #[test]
    fn the_manual_and_the_suite_name_the_faults_of_the_register() {
        let manual = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/findings.md");
        let (manual, faults) = (
            fs::read_to_string(manual).unwrap(),
            Register::built_in().faults,
        );
        for Fault { name, .. } in &faults {
            assert!(manual.contains(&format!("known/{name}.clif")), "{name}");
        }
        for name in built_in_cases().iter().flat_map(|it| &it.known_faults) {
            assert!(faults.iter().any(|it| it.name == *name), "{name}");
        }
    }
}
