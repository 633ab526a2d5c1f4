//! The programs that stand for LLVM: a `clang`, or an `llc` with its `opt`, and `ld.lld`.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex_lite::Regex;
use tribunal_backends::llvm::IMAGE_BASE;

use super::options::Options;
use crate::compilers::command::{BuildDir, Commands, FOLDER, INPUT, OUTPUT};
use crate::containment::Stage;
use crate::{Ending, JudgeError, Limits};

/// The first version in which every pointer is a `ptr`.
const OLDEST: u32 = 15;
const NEWEST: u32 = 40;

static VERSION: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(clang|LLVM) version (\d+)[\w.]*").expect("it is valid"));

/// How a version says that it cannot read a file, or does not know a processor.
static TOO_OLD: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"\.ll:\d+:\d+: error.*|.*(unknown target CPU|is not a recognized processor).*")
        .expect("it is valid")
});

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Output {
    Object,
    Assembly,
}

#[derive(Clone)]
pub(super) struct Toolchain {
    pub(super) compiler: PathBuf,
    /// If the compiler is `llc`.
    optimiser: Option<PathBuf>,
    linker: PathBuf,
    /// Such as `clang version 23.1.3`.
    pub(super) version: String,
    pub(super) major: u32,
}

pub(super) fn unfit(reason: impl Into<String>) -> JudgeError {
    JudgeError::SetUp {
        backend: super::NAME.to_owned(),
        reason: reason.into(),
    }
}

fn folder(words: Vec<String>, text: String, limits: &Limits) -> Result<BuildDir, JudgeError> {
    // Looking up the names in a crash's backtrace takes seconds.
    let words = [
        vec!["env".to_owned(), "LLVM_DISABLE_SYMBOLIZATION=1".to_owned()],
        words,
    ]
    .concat();
    let commands = Commands {
        name: super::NAME.to_owned(),
        compile: Some(words),
        directory: ".".into(),
        ..Commands::default()
    };
    BuildDir::new(commands, "input.ll", text, limits)
}

/// `name`, and then `name-N` as Debian has it, from the newest.
fn versions_of(name: &str) -> impl Iterator<Item = String> {
    [name.to_owned()].into_iter().chain(
        (OLDEST..=NEWEST)
            .rev()
            .map(move |it| format!("{name}-{it}")),
    )
}

fn words(program: &Path, rest: &[&str]) -> Vec<String> {
    [program.to_string_lossy().into_owned()]
        .into_iter()
        .chain(rest.iter().map(|&it| it.to_owned()))
        .collect()
}

impl Toolchain {
    /// The one at `path`, or else the first on the path that is new enough. An error is a reason for [`unfit`].
    pub(super) fn find(path: Option<&str>) -> Result<Self, String> {
        let Some(path) = path else {
            let mut found = versions_of("clang")
                .chain(versions_of("llc"))
                .filter_map(|it| which::which(it).ok())
                .map(Self::at)
                .peekable();
            let first = found.peek().cloned().unwrap_or(Err(format!(
                "needs Clang or `llc`, of version {OLDEST} or later; name one with `llvm:path=FILE`"
            )));
            return found.find(Result::is_ok).unwrap_or(first);
        };
        Self::at(
            which::which(path)
                .map_err(|_| format!("cannot start `{path}`: there is no such program"))?,
        )
    }

    fn at(compiler: PathBuf) -> Result<Self, String> {
        let asked = folder(
            words(&compiler, &["--version"]),
            String::new(),
            &Limits::default(),
        );
        let (said, shown) = (
            asked
                .and_then(|it| it.ask_only())
                .map_err(|it| it.to_string())?,
            compiler.display(),
        );
        let version = VERSION.captures(&said).ok_or_else(|| {
            format!("needs Clang or `llc`, and `{shown} --version` names neither")
        })?;
        let major = version[2].parse().ok().filter(|&it| it >= OLDEST);
        let major = major.ok_or_else(|| format!("needs version {OLDEST} or later, and `{shown}` is {}; name another with `llvm:path=FILE`", &version[0]))?;
        let name = compiler.file_name().unwrap_or_default().to_string_lossy();
        let optimiser =
            (&version[1] == "LLVM").then(|| compiler.with_file_name(name.replace("llc", "opt")));
        if let Some(missing) = optimiser
            .as_ref()
            .filter(|it| !it.is_file() || **it == compiler)
        {
            return Err(format!(
                "needs `opt` beside `llc`, as `{}`",
                missing.display()
            ));
        }
        // An old linker lacks the newer targets, so the plain name comes last.
        let on_path = versions_of("ld.lld")
            .skip(1)
            .chain(["ld.lld".to_owned()])
            .map(PathBuf::from);
        let linker = [compiler.with_file_name(format!("ld.lld-{major}"))]
            .into_iter()
            .chain(on_path)
            .chain([compiler.with_file_name("ld.lld")]);
        let linker = linker
            .filter_map(|it| which::which(it).ok())
            .next()
            .ok_or("needs `ld.lld`; install the package lld")?;
        Ok(Self {
            version: version[0].to_owned(),
            compiler,
            optimiser,
            linker,
            major,
        })
    }

    /// The commands that turn `{input}` into `{output}`, each of which reads what the one before it wrote.
    pub(super) fn commands(&self, options: &Options, output: Output) -> Vec<Vec<String>> {
        let limit = Vec::from_iter(
            options
                .value("bisect-limit")
                .map(|it| format!("-opt-bisect-limit={it}")),
        );
        let Some(optimiser) = &self.optimiser else {
            return vec![self.clang_command(options, output, limit)];
        };
        let mut commands = llvm_commands(optimiser, &self.compiler, options, output);
        commands[0].extend(limit);
        commands
    }

    /// Clang's own code is left out, since its driver would only take time.
    fn clang_command(&self, options: &Options, output: Output, limit: Vec<String>) -> Vec<String> {
        let (target, (selector, optimiser)) = (options.target, options.internal());
        let kind = if output == Output::Object {
            "-emit-obj"
        } else {
            "-S"
        };
        let mut rest = vec![
            "-cc1",
            "-triple",
            target.triple,
            options.level(),
            "-target-cpu",
            options.value("cpu").unwrap_or(target.cpu),
        ];
        rest.extend(
            options
                .features()
                .into_iter()
                .flat_map(|it| ["-target-feature", it]),
        );
        rest.extend(target.abi.into_iter().flat_map(|it| ["-target-abi", it]));
        rest.extend(match options.has("codegen-only") {
            true => &["-disable-llvm-passes"][..],
            false => &["-vectorize-loops", "-vectorize-slp"],
        });
        rest.extend(
            selector
                .iter()
                .chain(&optimiser)
                .chain(&limit)
                .flat_map(|it| ["-mllvm", it]),
        );
        words(
            &self.compiler,
            &[
                &rest[..],
                &[
                    "-mrelocation-model",
                    "static",
                    "-w",
                    kind,
                    INPUT,
                    "-o",
                    OUTPUT,
                ],
            ]
            .concat(),
        )
    }

    pub(super) fn compile(
        &self,
        text: &str,
        options: &Options,
        output: Output,
        limits: &Limits,
    ) -> Result<Stage<Vec<u8>>, JudgeError> {
        let mut bytes = text.as_bytes().to_vec();
        for command in self.commands(options, output) {
            bytes = match folder(
                command,
                String::from_utf8_lossy(&bytes).into_owned(),
                limits,
            )?
            .compile()?
            {
                Ok(done) => {
                    fs::read(done.output()).map_err(JudgeError::system("read what LLVM wrote"))?
                }
                Err(Ending::Rejected(said)) => {
                    let old = TOO_OLD
                        .find(&said)
                        .map(|it| format!("{} cannot take it: {}", self.version, it.as_str()));
                    return Ok(Err(
                        old.map_or(Ending::CompilerCrashed(said), Ending::Unsupported)
                    ));
                }
                Err(ending) => return Ok(Err(ending)),
            };
        }
        Ok(Ok(bytes))
    }

    /// All that its first command prints.
    pub(super) fn messages(
        &self,
        text: String,
        options: &Options,
        limits: &Limits,
    ) -> Result<String, JudgeError> {
        let command = self.commands(options, Output::Object).swap_remove(0);
        Ok(folder(command, text, limits)?.log()?.text)
    }

    /// Links `objects` into a folder whose program is started by `run`, in `directory`.
    pub(super) fn link(
        &self,
        objects: &[&[u8]],
        (run, directory): (Vec<String>, PathBuf),
        limits: &Limits,
    ) -> Result<Stage<BuildDir>, JudgeError> {
        let mut link = words(
            &self.linker,
            &[
                "-static",
                "--threads=1",
                &format!("--image-base={IMAGE_BASE:#x}"),
                "-o",
                OUTPUT,
            ],
        );
        link.extend((0..objects.len()).map(|it| format!("{FOLDER}/{it}.o")));
        let commands = Commands {
            name: super::NAME.to_owned(),
            compile: Some(link),
            run,
            directory,
            ..Commands::default()
        };
        let folder = BuildDir::new(commands, "input.ll", String::new(), limits)?;
        for (index, object) in objects.iter().enumerate() {
            folder.add(&format!("{index}.o"), object)?;
        }
        Ok(folder.compile()?.map_err(|ending| match ending {
            Ending::Rejected(said) => match said
                .lines()
                .find_map(|it| it.split_once("undefined symbol: "))
            {
                Some((_, name)) => {
                    Ending::Unsupported(format!("its code calls `{name}`, which the runtime lacks"))
                }
                // The linker may be older than the compiler.
                None => Ending::NotRun(format!("it could not be linked: {said}")),
            },
            ending => Ending::NotRun(format!("it could not be linked: {ending}")),
        }))
    }
}

/// The same as `opt` and `llc` have it.
pub(super) fn llvm_commands(
    optimiser: &Path,
    compiler: &Path,
    options: &Options,
    output: Output,
) -> Vec<Vec<String>> {
    let (target, (selector, internal)) = (options.target, options.internal());
    let features = Some(options.features().join(",")).filter(|it| !it.is_empty());
    let mut shared = vec![
        options.level().to_owned(),
        format!("-mtriple={}", target.triple),
    ];
    shared.extend(options.value("cpu").map(|it| format!("-mcpu={it}")));
    shared.extend(
        features
            .map(|it| format!("-mattr={it}"))
            .into_iter()
            .chain(target.abi.map(|it| format!("-target-abi={it}"))),
    );
    let command = |program, own: &[String], kind: &[&str]| {
        [
            &words(program, &[])[..],
            &shared,
            own,
            &words(INPUT.as_ref(), &[kind, &["-o", OUTPUT]].concat()),
        ]
        .concat()
    };
    let optimise = (!options.has("codegen-only") && options.level() != "-O0")
        .then(|| command(optimiser, &internal, &["-S"]));
    optimise
        .into_iter()
        .chain([command(
            compiler,
            &selector,
            if output == Output::Object {
                &["-filetype=obj"]
            } else {
                &[]
            },
        )])
        .collect()
}
