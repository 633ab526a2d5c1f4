//! `tribunal.toml`, and the way from a backend's name to its judge.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{self, Path, PathBuf};
use std::sync::Arc;

use regex_lite::Regex;
use serde::Deserialize;
use serde_spanned::Spanned;
use tribunal_backends::{SpecError, Target};
use tribunal_frontend::{Language, read_text};

use crate::document::{Document, unknown};
use crate::emulator::Emulators;
use crate::external::{Compiler, FOLDER, INPUT, Input, LastStage, OUTPUT};
use crate::judge::{CLIF_INTERPRETER, Engine, INTERPRETER};
use crate::{FileError, Judge, JudgeError};

/// The external compilers that can be named as backends, and the emulators. The default has no
/// compilers, and qemu-user.
#[derive(Clone, Debug, Default)]
pub struct Config {
    compilers: BTreeMap<String, Arc<Compiler>>,
    emulators: Emulators,
}

/// Why a name gives no judge.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BackendError {
    /// No backend has the name.
    #[error("{0}")]
    Unknown(String),
    /// The backend takes no options.
    #[error("backend `{0}` takes no options")]
    NoOptions(String),
    /// The options are wrong.
    #[error(transparent)]
    Options(#[from] SpecError),
    /// The backend's code cannot run on this machine.
    #[error("backend `{0}` needs x86-64 Linux; use `--backend interp`, or a C compiler")]
    UnsupportedHost(String),
    /// An external compiler is not installed.
    #[error(transparent)]
    Missing(#[from] JudgeError),
}

impl Config {
    /// The file that the command line looks for in the working directory.
    pub const FILE_NAME: &str = "tribunal.toml";

    /// Whether this machine can run what the native backends produce.
    pub const RUNS_NATIVE_CODE: bool = cfg!(all(target_os = "linux", target_arch = "x86_64"));

    /// Reads a config file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FileError> {
        Self::parse(&path, &read_text(&path)?)
    }

    /// Reads `text` as the config file at `path`, in whose folder its commands run.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Self, FileError> {
        let path = path.as_ref();
        let document = Document { path, text };
        let file: ConfigFile = document.parse()?;
        let compilers = file.backend.into_iter().map(|(name, entry)| {
            let compiler = entry.into_compiler(&name, document)?;
            Ok((name.into_inner(), Arc::new(compiler)))
        });
        let compilers = compilers.collect::<Result<_, FileError>>()?;
        let mut emulators = Emulators::default();
        for (name, entry) in file.target {
            let Some(target) = Target::named(name.get_ref()) else {
                let known = Vec::from(Target::ALL.map(|target| target.name));
                return Err(document.error(name.span(), unknown("target", name.get_ref(), known)));
            };
            emulators.set(target, command(entry.run, document)?, folder_of(document));
        }
        Ok(Self {
            compilers,
            emulators,
        })
    }

    /// The names of the built-in backends that work on this machine, the interpreter's first.
    pub fn default_backends() -> Vec<&'static str> {
        let usable = |name: &&str| Self::RUNS_NATIVE_CODE || *name == INTERPRETER;
        built_in().filter(usable).collect()
    }

    /// The name of every backend, built in or from this config.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let mut names: Vec<&str> = built_in().chain([CLIF_INTERPRETER]).collect();
        names.extend(self.compilers.keys().map(String::as_str));
        names.into_iter()
    }

    /// The judge at `-O0` for a name such as `x64`, `cranelift:opt_level=none` or one in this config.
    pub fn judge(&self, spec: &str) -> Result<Judge, BackendError> {
        self.judge_on(Self::RUNS_NATIVE_CODE, spec)
    }

    /// The names that `spec` stands for: one for each target if it has the option `target=all`, and
    /// otherwise itself. The flag of an extension goes only to the target that has it.
    pub fn expand(spec: &str) -> Vec<String> {
        const ALL: &str = "target=all";
        let (name, options) = spec.split_once(':').unwrap_or((spec, ""));
        let options: Vec<&str> = options.split(',').map(str::trim).collect();
        if !options.contains(&ALL) {
            return vec![spec.into()];
        }
        let has = |target: &Target, option: &str| {
            let flag = option.split('=').next();
            target.extensions.iter().any(|it| Some(it.name) == flag)
        };
        let for_target = |target: &Target| {
            let own = format!("target={}", target.name);
            let options: Vec<&str> = (options.iter().copied())
                .filter(|it| has(target, it) || !Target::ALL.iter().any(|other| has(other, it)))
                .map(|option| if option == ALL { &own } else { option })
                .collect();
            format!("{name}:{}", options.join(","))
        };
        Target::ALL.map(for_target).into()
    }

    fn judge_on(&self, runs_native_code: bool, spec: &str) -> Result<Judge, BackendError> {
        let name = spec.split_once(':').map_or(spec, |(name, _)| name);
        let compiler = self.compilers.get(name);
        if name != spec && (compiler.is_some() || [INTERPRETER, CLIF_INTERPRETER].contains(&name)) {
            Err(BackendError::NoOptions(name.into()))
        } else if let Some(compiler) = compiler {
            compiler.check_programs()?;
            Ok(Judge::new(name, Engine::External(Arc::clone(compiler))))
        } else if name == INTERPRETER {
            Ok(Judge::interpreter())
        } else if name == CLIF_INTERPRETER {
            Ok(Judge::new(name, Engine::ClifInterpreter))
        } else if !built_in().any(|known| known == name) {
            Err(BackendError::Unknown(unknown(
                "backend",
                name,
                self.names(),
            )))
        } else if runs_native_code {
            let mut judge = Judge::native(spec, tribunal_backends::backend(spec)?);
            judge.emulators = self.emulators.clone();
            Ok(judge)
        } else {
            Err(BackendError::UnsupportedHost(name.into()))
        }
    }
}

fn built_in() -> impl Iterator<Item = &'static str> {
    [INTERPRETER].into_iter().chain(tribunal_backends::names())
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ConfigFile {
    #[serde(default)]
    backend: BTreeMap<Spanned<String>, Entry>,
    #[serde(default)]
    target: BTreeMap<Spanned<String>, TargetEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as [target.aarch64]")]
struct TargetEntry {
    run: Spanned<Words>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as [backend.my-compiler]"
)]
struct Entry {
    input: Input,
    langs: Option<Spanned<Vec<Spanned<String>>>>,
    compile: Option<Spanned<Words>>,
    run: Option<Spanned<Words>>,
    trap_exit: Option<u8>,
    diagnostic_exits: Option<Vec<u8>>,
    #[serde(default)]
    crash_patterns: Vec<Spanned<String>>,
    stops_after: Option<LastStage>,
    #[serde(default)]
    expected_failures: BTreeSet<String>,
}

#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "a command is a list of arguments, such as [\"cc\", \"{input}\"], not a shell line"
)]
enum Words {
    List(Vec<String>),
}

impl Entry {
    fn into_compiler(
        self,
        name: &Spanned<String>,
        document: Document,
    ) -> Result<Compiler, FileError> {
        let refuse = |message: &str| Err(document.error(name.span(), message));
        if built_in().any(|known| known == name.get_ref()) {
            return refuse("this name belongs to a built-in backend; choose another");
        }
        if name.get_ref().is_empty() || name.get_ref().contains([':', ',']) {
            return refuse("a backend's name cannot be empty or hold `:` or `,`");
        }
        let languages = self.languages(name, document)?;
        let compile = self
            .compile
            .map(|words| command(words, document))
            .transpose()?;
        let run = self.run.map(|words| command(words, document)).transpose()?;
        let Some(first) = compile.as_ref().or(run.as_ref()) else {
            return refuse("a backend needs a `compile` command, a `run` command or both");
        };
        if !first
            .iter()
            .any(|word| word.contains(INPUT) || word.contains(FOLDER))
        {
            return refuse("its first command never mentions `{input}`, the file to compile");
        }
        if self.stops_after.is_some() {
            if run.is_some() || self.input != Input::Source {
                return refuse(
                    "`stops_after` goes with `input = \"source\"`, `compile` and no `run`",
                );
            }
        } else if run.is_none() && !first.iter().any(|word| word.contains(OUTPUT)) {
            return refuse(
                "`compile` has to write `{output}`, unless `run` says what to run, or \
                 `stops_after` that it gives no code",
            );
        }
        let pattern = |text: &Spanned<String>| match Regex::new(text.get_ref()) {
            Ok(pattern) if !pattern.is_match("") => Ok(pattern),
            Ok(_) => Err(document.error(text.span(), "this pattern matches every message")),
            Err(error) => {
                Err(document.error(text.span(), format!("not a regular expression: {error}")))
            }
        };
        Ok(Compiler {
            name: name.get_ref().clone(),
            input: self.input,
            languages,
            compile,
            run: run.unwrap_or_else(|| vec![OUTPUT.into()]),
            trap_exit: self.trap_exit,
            diagnostic_exits: self.diagnostic_exits,
            crash_patterns: self
                .crash_patterns
                .iter()
                .map(pattern)
                .collect::<Result<_, _>>()?,
            stops_after: self.stops_after,
            expected_failures: self.expected_failures,
            directory: folder_of(document),
        })
    }

    fn languages(
        &self,
        name: &Spanned<String>,
        document: Document,
    ) -> Result<Vec<Language>, FileError> {
        match &self.langs {
            None if self.input == Input::C => Ok(Language::ALL.to_vec()),
            Some(names) if !names.get_ref().is_empty() => {
                let names = names.get_ref().iter();
                names.map(|name| document.language(name)).collect()
            }
            _ => Err(document.error(
                name.span(),
                "say what it compiles, as in `langs = [\"rue\"]`",
            )),
        }
    }
}

fn folder_of(document: Document) -> PathBuf {
    let file = path::absolute(document.path).unwrap_or_else(|_| document.path.into());
    file.parent().unwrap_or(&file).into()
}

fn command(words: Spanned<Words>, document: Document) -> Result<Vec<String>, FileError> {
    let span = words.span();
    let Words::List(words) = words.into_inner();
    if words.first().is_none_or(String::is_empty) {
        return Err(document.error(span, "a command has to start with a program"));
    }
    // Braces are common in scripts, so only a near miss is taken for a mistake.
    let braced = words.iter().flat_map(|word| {
        let starts = word
            .match_indices('{')
            .filter(|&(at, _)| !word[..at].ends_with('$'));
        starts.filter_map(|(at, _)| word[at..].split_inclusive('}').next())
    });
    let known = [INPUT, OUTPUT, FOLDER];
    for word in braced.filter(|word| !known.contains(word)) {
        let bare = |word: &'static str| word.trim_matches(['{', '}']);
        if let Some(meant) =
            tribunal_frontend::suggest(word.trim_matches(['{', '}']), known.map(bare))
        {
            let message = format!("unknown placeholder `{word}`; did you mean `{{{meant}}}`?");
            return Err(document.error(span, message));
        }
    }
    Ok(words)
}

#[cfg(test)]
mod tests {
    use super::Config;

    #[test]
    fn another_host_has_the_interpreter_and_is_told_so() {
        let config = Config::default();
        assert!(config.judge_on(false, "interp").unwrap().is_interpreter());
        for spec in ["x64", "cranelift:opt_level=none"] {
            let message = config.judge_on(false, spec).unwrap_err().to_string();
            assert!(message.contains("needs x86-64 Linux; use `--backend interp`"));
        }
    }
}
