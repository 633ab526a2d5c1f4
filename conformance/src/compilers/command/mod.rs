//! Compilers that are programs of their own: the commands that run one, and what they say back.

mod build_dir;
pub(crate) mod entry;
mod options;
mod output_file;
mod setup;
mod source;
mod status;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::{env, fs};

use regex_lite::Regex;
use tribunal_frontend::Language;

use super::Identity;
use crate::{JudgeError, text};
pub(crate) use build_dir::BuildDir;
pub(crate) use options::NO_FLAGS;
pub(crate) use setup::{blames_the_setup, is_warning};

pub(crate) const INPUT: &str = "{input}";
pub(crate) const OUTPUT: &str = "{output}";
pub(crate) const FOLDER: &str = "{dir}";
const FLAGS: &str = "{flags}";

/// How far a compiler that gives no code takes a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LastStage {
    Parse,
    Check,
}

/// How to call one compiler. `docs/your-compiler.md` describes most of these as keys.
#[derive(Clone, Default)]
pub(crate) struct Commands {
    pub(crate) name: String,
    pub(crate) languages: Vec<Language>,
    pub(crate) compile: Option<Vec<String>>,
    pub(crate) run: Vec<String>,
    /// Whether that starts with an emulator.
    pub(crate) is_emulated: bool,
    /// The sets of flags that a campaign takes in turn. The first is the default.
    pub(crate) flag_sets: Vec<Vec<String>>,
    /// The program that an option has put in place of the first word.
    pub(crate) path: Option<String>,
    /// The flags that options have put in place of the first set.
    pub(crate) chosen_flags: Option<Vec<String>>,
    pub(crate) trap_exit: Option<u8>,
    pub(crate) diagnostic_exits: Option<Vec<u8>>,
    pub(crate) crash_patterns: Vec<Regex>,
    pub(crate) stops_after: Option<LastStage>,
    pub(crate) expected_failures: Option<BTreeSet<String>>,
    /// Where they run: the config file's folder.
    pub(crate) directory: PathBuf,
}

impl Commands {
    /// Its family is what the first command runs, without options, folders and version numbers.
    pub(crate) fn identity(&self) -> Identity {
        let words = self.compile.as_ref().unwrap_or(&self.run).iter();
        let names = words
            .filter(|it| !it.starts_with('-'))
            .filter_map(|it| it.rsplit('/').next());
        let words = Vec::from_iter(
            names.map(|it| it.trim_end_matches(|c: char| c.is_ascii_digit() || "-_.".contains(c))),
        );
        Identity {
            options: self.path_option(),
            ..Identity::of(&words.join(" "))
        }
    }

    pub(crate) fn flags(&self) -> &[String] {
        let flags = self.chosen_flags.as_ref().or(self.flag_sets.first());
        flags.map_or(&[], Vec::as_slice)
    }

    pub(crate) fn with_flags(&self, flags: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            chosen_flags: Some(flags.into_iter().map(Into::into).collect()),
            ..self.clone()
        }
    }

    /// The first command, with its flags in place of `{flags}`, or else at the end, where they
    /// override the others.
    pub(crate) fn first(&self) -> Vec<String> {
        let words = self.compile.as_ref().unwrap_or(&self.run);
        let place = words.iter().position(|it| it == FLAGS);
        let (before, after) = words.split_at(place.unwrap_or(words.len()));
        [before, self.flags(), after.get(1..).unwrap_or_default()].concat()
    }

    fn all(&self) -> impl Iterator<Item = &Vec<String>> {
        self.compile.iter().chain([&self.run])
    }

    /// The file that a command's first word names. One that cannot be run gets a better message when it is tried.
    pub(crate) fn locate(&self, program: &str) -> Option<PathBuf> {
        match program.contains('/') {
            true => Some(self.directory.join(program)).filter(|it| it.is_file()),
            false => which::which_in(program, env::var_os("PATH"), &self.directory).ok(),
        }
    }

    /// Checks that they name programs that exist.
    pub(crate) fn check_programs(&self) -> Result<(), JudgeError> {
        let mut programs = self.all().map(|words| &words[0]);
        let is_missing = |name: &&String| !is_made_by_compiler(name) && self.locate(name).is_none();
        let Some(program) = programs.find(is_missing) else {
            return Ok(());
        };
        let folder = self.directory.display();
        let reason = if program.contains('/') {
            format!("there is no such file (a relative path starts from `{folder}`)")
        } else if self.directory.join(program).is_file() {
            format!("it is not on the PATH; did you mean `./{program}`?")
        } else if *program == self.name {
            format!("it is not on the PATH; name another with `--backend {program}:path=FILE`")
        } else {
            "it is not on the PATH".into()
        };
        Err(self.cannot_start(program, reason))
    }

    /// The commands and the flags, a hash of the files that they name, and the version that it has `printed`.
    pub(crate) fn version(&self, printed: &str) -> String {
        let mut hashes = Vec::new();
        let mut describe = |(index, word): (usize, &String)| {
            let path = match index {
                0 => self.locate(word),
                _ => Some(self.directory.join(word)).filter(|it| it.is_file()),
            };
            let Some(contents) = path.and_then(|it| fs::read(it).ok()) else {
                return word.clone();
            };
            hashes.extend(text::hash(&contents).to_le_bytes());
            format!("{word} ({} bytes)", contents.len())
        };
        let line = |words: &Vec<String>| {
            Vec::from_iter(words.iter().enumerate().map(&mut describe)).join(" ")
        };
        let mut parts = Vec::from_iter(self.all().map(line));
        parts.extend(self.flag_sets.iter().map(|set| set.join(" ")));
        parts.push(format!("contents {:016x}", text::hash(hashes)));
        parts.extend((!printed.is_empty()).then(|| printed.to_owned()));
        parts.join("; ")
    }

    fn cannot_start(&self, program: &str, reason: String) -> JudgeError {
        if crate::is_interrupted() {
            return JudgeError::Interrupted;
        }
        JudgeError::CannotStart {
            backend: self.name.clone(),
            program: program.into(),
            reason,
        }
    }
}

fn is_made_by_compiler(program: &str) -> bool {
    program.contains(OUTPUT) || program.contains(FOLDER) || program.contains(INPUT)
}
