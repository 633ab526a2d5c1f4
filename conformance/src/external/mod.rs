//! Other people's compilers, which are commands in the config file.

mod build_dir;
pub(crate) mod built_in;
mod judge;
mod options;
mod output_file;
mod status;
mod toolchain;

use std::collections::BTreeSet;
use std::env;
use std::path::PathBuf;

use regex_lite::Regex;
use tribunal_backends::c::Style;
use tribunal_frontend::Language;

use crate::JudgeError;
pub(crate) use build_dir::BuildDir;
pub use options::CompilerOptions;
pub use toolchain::{Driver, Toolchain};

pub(crate) const INPUT: &str = "{input}";
pub(crate) const OUTPUT: &str = "{output}";
pub(crate) const FOLDER: &str = "{dir}";
pub(crate) const FLAGS: &str = "{flags}";

/// What an external compiler is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Input {
    Source,
    C,
}

/// How far a compiler that gives no code takes a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LastStage {
    Parse,
    Check,
}

#[derive(Clone, Debug)]
pub(crate) struct Compiler {
    pub(crate) name: String,
    pub(crate) input: Input,
    pub(crate) languages: Vec<Language>,
    pub(crate) compile: Option<Vec<String>>,
    pub(crate) run: Vec<String>,
    /// The sets of flags that a campaign takes in turn. The first is the default.
    pub(crate) flag_sets: Vec<Vec<String>>,
    pub(crate) options: CompilerOptions,
    pub(crate) probed: toolchain::Probed,
    /// The exit code by which its programs say that they trapped.
    pub(crate) trap_exit: Option<u8>,
    /// The exit codes by which it refuses a program, if the config file says.
    pub(crate) diagnostic_exits: Option<Vec<u8>>,
    /// What it prints when it crashes, beyond the usual.
    pub(crate) crash_patterns: Vec<Regex>,
    pub(crate) stops_after: Option<LastStage>,
    pub(crate) expected_failures: BTreeSet<String>,
    /// Where its commands run: the config file's folder.
    pub(crate) directory: PathBuf,
}

impl Compiler {
    /// This compiler with other options.
    pub(crate) fn configured(&self, options: CompilerOptions) -> Self {
        let mut compiler = self.clone();
        if let Some(path) = options
            .path
            .clone()
            .filter(|_| options.path != self.options.path)
        {
            compiler.compile.as_mut().unwrap_or(&mut compiler.run)[0] = path;
            compiler.probed = Default::default();
        }
        Self {
            options,
            ..compiler
        }
    }

    pub(crate) fn flags(&self) -> &[String] {
        self.options
            .flags
            .as_ref()
            .or(self.flag_sets.first())
            .map_or(&[], Vec::as_slice)
    }

    pub(crate) fn style(&self) -> Style {
        self.options.style.clone().unwrap_or_default()
    }

    /// Its first command, with its flags in place of `{flags}`, or else at the end, where they
    /// override the others.
    pub(crate) fn first_command(&self) -> Vec<String> {
        let words = self.compile.as_ref().unwrap_or(&self.run);
        let (before, after) = words.split_at(
            words
                .iter()
                .position(|it| it == FLAGS)
                .unwrap_or(words.len()),
        );
        [before, self.flags(), after.get(1..).unwrap_or_default()].concat()
    }

    fn commands(&self) -> impl Iterator<Item = &Vec<String>> {
        self.compile.iter().chain([&self.run])
    }

    /// What its first command runs, without the options.
    pub(crate) fn program(&self) -> Vec<&String> {
        let words = self.compile.as_ref().unwrap_or(&self.run).iter();
        words.filter(|word| !word.starts_with('-')).collect()
    }

    /// The file that a command's first word names.
    fn locate(&self, program: &str) -> Option<PathBuf> {
        let search_path = env::var_os("PATH").filter(|_| !program.contains('/'));
        let folders = env::split_paths(search_path.as_deref().unwrap_or_default());
        let mut paths = folders.map(|folder| self.directory.join(folder).join(program));
        paths.find(|path| path.is_file())
    }

    /// Checks that its commands name programs that exist.
    pub(crate) fn check_programs(&self) -> Result<(), JudgeError> {
        let mut programs = self.commands().map(|words| &words[0]);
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

    pub(crate) fn version(&self) -> String {
        let describe = |(index, word): (usize, &String)| {
            let path = match index {
                0 => self.locate(word),
                _ => Some(self.directory.join(word)),
            };
            match path.and_then(|path| path.metadata().ok()) {
                Some(file) if file.is_file() => format!("{word} ({} bytes)", file.len()),
                _ => word.clone(),
            }
        };
        let line = |words: &Vec<String>| {
            words
                .iter()
                .enumerate()
                .map(describe)
                .collect::<Vec<_>>()
                .join(" ")
        };
        let flags = self.flag_sets.iter().map(|set| set.join(" "));
        self.commands()
            .map(line)
            .chain(flags)
            .collect::<Vec<_>>()
            .join("; ")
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
