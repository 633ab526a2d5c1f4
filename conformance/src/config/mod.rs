//! `tribunal.toml`, and the way from a backend's name to its judge.

mod entry;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;
use serde_spanned::Spanned;
use tribunal_backends::{SpecError, Target};
use tribunal_frontend::read_text;

use crate::document::{Document, unknown};
use crate::emulator::Emulators;
use crate::external::{self, Compiler, CompilerOptions, Input};
use crate::judge::{CLIF_INTERPRETER, Engine, INTERPRETER};
use crate::{FileError, Judge, JudgeError};
use entry::{Entry, Words, command, folder_of};

/// The external compilers that can be named as backends, and the emulators. The default has
/// `gcc`, `clang` and qemu-user.
#[derive(Clone, Debug)]
pub struct Config {
    compilers: BTreeMap<String, Arc<Compiler>>,
    emulators: Emulators,
}

impl Default for Config {
    fn default() -> Self {
        let compilers = external::built_in::compilers();
        Self {
            compilers: compilers.map(|it| (it.name.clone(), it.into())).collect(),
            emulators: Emulators::default(),
        }
    }
}

/// Why a name gives no judge.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BackendError {
    /// No backend has the name, or an external one has no such option.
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
        let mut config = Self::default();
        config
            .compilers
            .append(&mut compilers.collect::<Result<_, FileError>>()?);
        for (name, entry) in file.target {
            let Some(target) = Target::named(name.get_ref()) else {
                let known = Vec::from(Target::ALL.map(|target| target.name));
                return Err(document.error(name.span(), unknown("target", name.get_ref(), known)));
            };
            config
                .emulators
                .set(target, command(entry.run, document)?, folder_of(document));
        }
        Ok(config)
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
        let has_no_options = compiler
            .map_or([INTERPRETER, CLIF_INTERPRETER].contains(&name), |it| {
                it.input == Input::Source && it.flag_sets.is_empty()
            });
        if name != spec && has_no_options {
            Err(BackendError::NoOptions(name.into()))
        } else if let Some(compiler) = compiler {
            let parse = |(_, text)| CompilerOptions::parse(text, compiler.input == Input::C);
            let options = spec
                .split_once(':')
                .map(parse)
                .transpose()
                .map_err(BackendError::Unknown)?;
            let judge = Judge::new(name, Engine::External(Arc::clone(compiler)));
            let judge = judge.with_compiler_options(options.unwrap_or_default());
            judge.compiler().map(|it| it.check_programs()).transpose()?;
            Ok(judge)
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
