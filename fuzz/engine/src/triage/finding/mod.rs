//! A finding: a group of failures, shown by the first of them.

mod unfinished;
mod write_up;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::triage::Cause;
use crate::{Feature, Record, Repeats, Trigger};
pub use unfinished::Unfinished;
pub(crate) use write_up::WriteUp;

/// A fault, as far as the fuzzer can tell one from another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    /// Its name, which depends only on who is at fault, on [`essence`](Self::essence) and on [`trigger`](Self::trigger).
    pub id: String,
    /// How the reduced program fails, such as `wrong-result`.
    pub kind: String,
    /// `frontend`, `pass NAME`, or a backend with the settings that matter.
    pub blame: String,
    /// What its failures have in common: some operations, a kind of control flow, or a message.
    pub essence: String,
    /// What else they need, unless a message or a register tells them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trigger: Option<Trigger>,
    /// How many programs have shown it.
    pub count: u64,
    /// The earliest of those programs.
    pub first: Sighting,
    /// The name of the reduced program's file.
    pub reduced: String,
    /// The name of the file for the compiler's maintainers, if there is one and it has passed its checks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub report: Option<String>,
    /// The lines of the reduced program.
    pub lines: usize,
    /// The time from confirming the first program's failure to having it reduced.
    pub reduction_seconds: f64,
    /// What each judge makes of the reduced program.
    pub outcomes: Vec<Statement>,
    /// The names of all the files in its folder.
    pub files: Vec<String>,
    /// Its name in a register, if it is a known fault.
    #[serde(default)]
    pub known: Option<String>,
    /// The name and version of the emulator that ran its code, if one did.
    #[serde(default)]
    pub emulator: Option<String>,
    /// How often the reduced program fails, if not always.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repeats: Option<Repeats>,
    /// Whether its reduction was cut short or not asked for. It may then stand for several faults.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_unreduced: bool,
    /// How far it had come, if it is a failure that is yet to be told from the other findings.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unfinished: Option<Unfinished>,
    /// Whether an earlier campaign had a finding like it, whose fault has since gone or spread.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_changed: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cause: Option<Cause>,
    pub(crate) repeat: Repeat,
}

/// One program of a campaign.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sighting {
    /// Its place in the whole campaign, from 0.
    pub program: u64,
    /// The time that its shard had run for.
    pub seconds: f64,
    /// The language for `tribunal gen`.
    pub language: String,
    /// The seed for `tribunal gen`.
    pub seed: u64,
    /// The file that it is a mutant of, if it was not generated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub corpus_file: Option<String>,
    /// The features that the campaign had learnt to avoid in it, for `tribunal gen --without`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub without: Vec<String>,
}

/// What one judge made of a program, in words.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Statement {
    /// The judge and its level, or `expected` for what the generator worked out.
    pub judge: String,
    /// The judge as people are shown it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    title: Option<String>,
    /// Such as `returned 5`.
    pub ending: String,
    /// The start of the output.
    pub stdout: String,
    /// The start of the standard error, of an external compiler's program.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub stderr: String,
    /// The way in which it is wrong, if it is.
    pub fault: Option<String>,
}

impl Statement {
    /// The judge as people are shown it: with the flags that its compiler really gets.
    pub fn title(&self) -> &str {
        self.title.as_ref().unwrap_or(&self.judge)
    }
}

/// A command of Tribunal's on one of a finding's files.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Repeat {
    command: String,
    file: String,
    options: Vec<String>,
}

/// The folder, within a campaign's, that holds a folder for each finding.
pub(crate) const FINDINGS: &str = "findings";

impl Finding {
    /// The feature without which programs get past it, for a compiler of source.
    pub fn construct(&self) -> Option<Feature> {
        self.cause.as_ref()?.construct()
    }

    /// What else a reader should know about it, each as a clause.
    pub fn remarks(&self) -> Vec<String> {
        let needs = self
            .trigger
            .iter()
            .map(Trigger::to_string)
            .filter(|it| !it.is_empty());
        let state = match self.unfinished {
            Some(Unfinished::Unconfirmed) => Some("it was seen once, and the campaign stopped before a second try; resuming takes it up first"),
            Some(Unfinished::Confirmed) => Some("it is unfinished, and may be one of the other findings; resuming takes it up first"),
            None if self.known.is_some() => None,
            None => self.is_unreduced.then_some("it is not reduced in full; resuming the campaign carries on, as does `tribunal reduce`"),
        };
        let change = self.has_changed.then_some(
            "an earlier campaign had a finding like it, but that fault has since gone or spread",
        );
        (needs.map(|it| format!("the reduced program computes with {it}")))
            .chain(
                self.first
                    .corpus_file
                    .iter()
                    .map(|it| format!("it comes from {it}")),
            )
            .chain(self.repeats.map(|it| it.to_string()))
            .chain(state.into_iter().chain(change).map(str::to_owned))
            .collect()
    }

    /// The backend at fault with its settings, as `--backend` takes it.
    pub(crate) fn backend_spec(&self) -> Option<&str> {
        match &self.repeat.options[..] {
            [option, spec, ..] if option == "--backend" => Some(spec),
            _ => None,
        }
    }

    /// The value of an option of the command that shows it again.
    pub(crate) fn repeat_option(&self, name: &str) -> Option<&str> {
        let mut pairs = self.repeat.options.array_windows();
        pairs.find_map(|[option, value]| (option == name).then_some(&value[..]))
    }

    pub(crate) fn is_repeated_with(&self, flag: &str) -> bool {
        self.repeat.options.iter().any(|it| it == flag)
    }

    /// The folder that has its files, within that of `campaign`.
    pub fn folder(&self, campaign: &Path) -> PathBuf {
        match self.unfinished {
            Some(_) => campaign.join(Record::UNFINISHED),
            None => campaign.join(FINDINGS).join(&self.id),
        }
    }

    /// The words of the command that shows it again, from any folder.
    pub fn repeat(&self, campaign: &Path) -> Vec<String> {
        let file = self.folder(campaign).join(&self.repeat.file);
        let file = std::path::absolute(&file).unwrap_or(file);
        let start = ["tribunal", &self.repeat.command, &file.to_string_lossy()].map(String::from);
        [&start[..], &self.repeat.options].concat()
    }
}
