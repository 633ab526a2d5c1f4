//! One entry of a register: how it is written, and whether it holds for a compiler.

use std::collections::HashMap;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex};

use regex_lite::Regex;
use serde::Deserialize;
use tribunal_conformance::compilers::{self, chooses_version};
use tribunal_conformance::{Judge, JudgeError, Limits};

use crate::lock;
use crate::triage::recheck::{Reproducer, Status};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    fault: Vec<Entry>,
}

/// `docs/known-faults.md` describes the keys.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) ids: Vec<String>,
    pub(super) backend: Option<String>,
    pub(super) targets: Vec<String>,
    pub(super) settings: Vec<String>,
    pub(super) message: Option<Pattern>,
    pub(super) instructions: Vec<Pattern>,
    pub(super) passes: Vec<String>,
    pub(super) reproducer: Option<String>,
    reproduce_with: Vec<String>,
    stdout: Option<String>,
    fixed_in: Option<Version>,
    /// The reproducer, if it could be read.
    #[serde(skip)]
    text: Option<String>,
    /// Whether it holds, for each compiler that it has been tried on.
    #[serde(skip)]
    holds: Arc<Mutex<HashMap<String, bool>>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Pattern {
    exact: Regex,
    /// The same with any line in place of those that it names in a Rust file.
    at_any_line: Regex,
}

impl Pattern {
    pub(super) fn starts(&self, line: &str) -> bool {
        self.exact.find(line).is_some_and(|it| it.start() == 0)
    }

    /// Whether it is in a `message` of `judge`. In another version, the same panic is on another line.
    pub(super) fn is_in(&self, message: &str, judge: &Judge) -> bool {
        let options = judge.compiler().identity().options;
        match options.iter().any(|it| chooses_version(it)) {
            true => self.at_any_line.is_match(message),
            false => self.exact.is_match(message),
        }
    }
}

impl TryFrom<String> for Pattern {
    type Error = regex_lite::Error;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        static LINES: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"\.rs:(\d+|\([\d|]+\))").expect("it is valid"));
        Ok(Self {
            exact: Regex::new(&text)?,
            at_any_line: Regex::new(&LINES.replace_all(&text, r".rs:\d+"))?,
        })
    }
}

#[derive(Clone, Debug, PartialEq, PartialOrd, Deserialize)]
#[serde(try_from = "String")]
struct Version(Vec<u32>);

impl Version {
    /// The first in what a compiler says of itself, but for its packager's in brackets.
    fn within(release: &str) -> Option<Self> {
        static NUMBER: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"\([^)]*\)|(\d+(?:\.\d+)+)").expect("it is valid"));
        let number = NUMBER.captures_iter(release).find_map(|it| it.get(1))?;
        number.as_str().to_owned().try_into().ok()
    }
}

impl TryFrom<String> for Version {
    type Error = String;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let numbers = text.split('.').map(str::parse).collect::<Result<_, _>>();
        (numbers.map(Self)).map_err(|_| format!("`{text}` is not a version such as \"16.2\""))
    }
}

impl Entry {
    /// The entries in the `text` of a register. `read` gives the file that one names.
    pub(super) fn parse_all(
        text: &str,
        read: impl Fn(&str) -> Option<String>,
    ) -> Result<Vec<Self>, String> {
        let File { fault: mut entries } =
            toml_edit::de::from_str(text).map_err(|error| error.to_string())?;
        for entry in &mut entries {
            entry.check()?;
            entry.text = entry.reproducer.as_deref().and_then(&read);
        }
        Ok(entries)
    }

    fn check(&self) -> Result<(), String> {
        let (name, architectures) = (&self.name, compilers::architectures());
        let is_described = self.is_described();
        let stray = (self.targets.iter()).find(|it| !architectures.contains(&&it[..]));
        if name.is_empty() {
            Err("each fault needs a `name`".to_owned())
        } else if self.backend.is_none() && is_described
            || self.backend.is_some() && !is_described && self.reproducer.is_none()
            || self.ids.is_empty() && !is_described
        {
            Err(format!(
                "`{name}` needs `ids`, or a `backend` with a `message` or `instructions`"
            ))
        } else if let Some(target) = stray {
            Err(format!(
                "`{name}` has the target `{target}`, which is none of {}",
                architectures.join(", ")
            ))
        } else {
            Ok(())
        }
    }

    /// Whether it says what the fault's failures look like, and not only their ids.
    pub(super) fn is_described(&self) -> bool {
        self.message.is_some() || !self.instructions.is_empty()
    }

    /// Whether it holds for some versions of its compiler only.
    pub(super) fn is_conditional(&self) -> bool {
        self.fixed_in.is_some() || self.text.is_some()
    }

    pub(super) fn summary(&self) -> &'static str {
        match (&self.message, self.is_described()) {
            (Some(_), _) => "the compiler gives no code",
            (None, true) => "wrong code",
            (None, false) => "",
        }
    }

    /// Whether `judge` is its backend, or of that family.
    pub(super) fn is_about(&self, judge: &Judge) -> bool {
        let backend = self.backend.as_deref();
        backend.is_some_and(|it| it == judge.backend_name() || it == judge.family())
    }

    /// What shows the fault, or why nothing does.
    pub(super) fn evidence(&self) -> Result<Reproducer, String> {
        let name = self.reproducer.as_ref().ok_or("it has no reproducer")?;
        let text = (self.text.clone()).ok_or_else(|| format!("`{name}` cannot be read"))?;
        let has_target = self
            .reproduce_with
            .iter()
            .any(|it| it.starts_with("target="));
        let target = self.targets.first().filter(|_| !has_target);
        let target = Vec::from_iter(target.map(|it| format!("target={it}")));
        let settings = self
            .settings
            .iter()
            .map(|it| it.split('|').next().unwrap_or(it));
        let settings = Vec::from_iter(settings.map(str::to_owned));
        let options = [target, settings, self.reproduce_with.clone()].concat();
        Ok(Reproducer {
            checks_itself: true,
            stdout: self.stdout.clone(),
            is_compile_only: self.message.is_some(),
            was_refused: self.message.is_some(),
            ..Reproducer::new(Path::new(name), text, options)
        })
    }

    /// Whether the very compiler that `judge` is still has the fault. An entry with nothing to try is
    /// taken at its word.
    pub(super) fn holds_for(&self, judge: &Judge) -> Result<bool, JudgeError> {
        if !self.is_conditional() {
            return Ok(true);
        }
        let judge = judge.plain();
        if let Some(&holds) = lock(&self.holds).get(judge.name()) {
            return Ok(holds);
        }
        let version = || Version::within(&judge.compiler().release());
        let holds = match self.evidence() {
            // A fault that comes back is news.
            _ if self.fixed_in.is_some() && version() >= self.fixed_in => false,
            Ok(it) => matches!(it.run(&judge, Limits::default())?, Status::Fails(_)),
            Err(_) => true,
        };
        lock(&self.holds).insert(judge.name().to_owned(), holds);
        Ok(holds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_is_the_compilers_own_and_not_its_packagers() {
        let cases: [(&str, &[u32]); 4] = [
            ("gcc (Debian 11.9-1) 12.2.0", &[12, 2, 0]),
            ("Debian clang version 14.0.6", &[14, 0, 6]),
            (
                "tcc version 0.9.28rc 2024-05-01 (x86_64 Linux)",
                &[0, 9, 28],
            ),
            ("0.136.0-dev", &[0, 136, 0]),
        ];
        for (release, numbers) in cases {
            assert_eq!(Version::within(release), Some(Version(numbers.into())));
        }
    }
}
