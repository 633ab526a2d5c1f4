//! The options that several commands share.

use std::ffi::{OsStr, OsString};
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Args, ColorChoice, ValueEnum, ValueHint};
use tribunal_conformance::compilers::Purpose;
use tribunal_conformance::{Config, Judge, JudgeError, Limits, Optimisation};
use tribunal_frontend::{Language, Program};
use tribunal_fuzz::PlantedFault;
use tribunal_ir::opt::Pass;
use tribunal_ir::suggest;

use crate::pipeline::check_support;
use crate::report::Invocation;
use crate::{Failure, output, terminal};

#[derive(Args)]
#[command(next_help_heading = "Global options")]
pub(crate) struct Global {
    /// The number of threads [default: one for each processor]
    #[arg(short, long, global = true, value_name = "N")]
    pub(crate) jobs: Option<NonZeroU16>,
    /// The file that describes external compilers and emulators [default: tribunal.toml]
    #[arg(long, global = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub(crate) config: Option<PathBuf>,
    /// Work as if started in this folder
    #[arg(short = 'C', long, global = true, value_name = "DIR", value_hint = ValueHint::DirPath)]
    directory: Option<PathBuf>,
    /// When to use colour; `auto` obeys NO_COLOR
    #[arg(
        long,
        global = true,
        value_name = "WHEN",
        default_value_t,
        alias = "colour"
    )]
    color: ColorChoice,
}

impl Global {
    pub(crate) fn apply(&self) -> Result<(), Failure> {
        let choice = match self.color {
            ColorChoice::Auto => anstream::ColorChoice::Auto,
            ColorChoice::Always => anstream::ColorChoice::Always,
            ColorChoice::Never => anstream::ColorChoice::Never,
        };
        choice.write_global();
        if let Some(folder) = &self.directory {
            let failure =
                |error| Failure::new(format!("cannot enter `{}`: {error}", folder.display()));
            std::env::set_current_dir(folder).map_err(failure)?;
        }
        if let Some(jobs) = self.jobs {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs.get().into());
            let started = pool.build_global();
            started
                .map_err(|error| Failure::new(format!("cannot start {jobs} threads: {error}")))?;
        }
        Ok(())
    }

    pub(crate) fn config_file(&self) -> Option<&Path> {
        let default = Some(Path::new(Config::FILE_NAME)).filter(|it| it.exists());
        self.config.as_deref().or(default)
    }

    /// Refuses an output that would replace the config file or one of `inputs`, or that has no folder to go in.
    pub(crate) fn check_destination(
        &self,
        path: &Path,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<(), Failure> {
        output::check_destination(path, inputs)?;
        output::check_destination(path, self.config_file())
    }

    pub(crate) fn config(&self) -> Result<Config, Failure> {
        Ok(self
            .config_file()
            .map(Config::read)
            .transpose()?
            .unwrap_or_default())
    }

    /// The judge for the `--backend` of `build` or of `run`.
    pub(crate) fn judge(&self, spec: &str, purpose: Purpose) -> Result<Judge, Failure> {
        if let names @ [_, _, ..] = &Config::expand(spec)[..] {
            return Err(Failure::new(format!(
                "this command takes one target: one of {}",
                names.join(", ")
            )));
        }
        Ok(self
            .config()?
            .judge(spec)?
            .prepared(purpose, &Limits::default())?)
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    #[default]
    Human,
    Json,
}

/// `-O` and `--passes`.
#[derive(Args)]
pub(crate) struct Level {
    /// Whether Tribunal's own optimiser runs
    #[arg(short = 'O', value_name = "LEVEL", value_parser = ["0", "1"], overrides_with = "level")]
    level: Option<String>,
    /// Run these passes of the optimiser, in order, in place of -O1's
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = PassParser)]
    #[arg(conflicts_with = "level")]
    passes: Vec<Pass>,
}

impl Level {
    pub(crate) fn chosen(&self) -> Option<Optimisation> {
        match self.level.as_deref() {
            Some("0") => Some(Optimisation::None),
            Some(_) => Some(Optimisation::Full),
            None if self.passes.is_empty() => None,
            None => Some(Optimisation::Passes(self.passes.clone())),
        }
    }
}

/// The judges of a comparison, and their limits.
#[derive(Args)]
pub(crate) struct Panel {
    /// A compiler to compare with the interpreter, such as cranelift, llvm:target=all, gcc:-O3 or a name
    /// from the config file; may be repeated. It gets the IR with and without Tribunal's optimiser, unless -O chooses
    /// [default: interp, cranelift and x64; a .clif, .ll or .c file's own compilers, targets and settings]
    #[arg(long = "backend", value_name = "B")]
    pub(crate) backends: Vec<String>,
    /// Add a judge with a fault planted in it; `fuzz --list-faults` names them
    #[arg(long, value_name = "FAULT", value_delimiter = ',')]
    inject: Vec<PlantedFault>,
    #[command(flatten)]
    pub(crate) level: Level,
    /// The processor time for each run and each compilation [default: 10s and 30s]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub(crate) timeout: Option<Duration>,
    /// Set by a command that only compiles. Its judges then run nothing, and need no emulator.
    #[arg(skip)]
    pub(crate) only_compiles: bool,
    /// Set by a command that draws the settings which its judges leave open.
    #[arg(skip)]
    pub(crate) draws_settings: bool,
}

impl Panel {
    /// Each backend once, at `-O0`.
    pub(crate) fn backends(&self, global: &Global) -> Result<Vec<Judge>, Failure> {
        let config = global.config()?;
        let mut specs: Vec<&str> = self.backends.iter().map(String::as_str).collect();
        if specs.is_empty() {
            specs = Config::default_backends();
        }
        let purpose = if self.draws_settings {
            Purpose::Fuzz
        } else {
            Purpose::Judge
        };
        let mut judges: Vec<Judge> = Vec::new();
        for spec in specs {
            let names = Config::expand(spec);
            for name in &names {
                if judges.iter().any(|judge| judge.name() == name) {
                    continue;
                }
                let mut judge = config.judge(name)?;
                if self.backends.is_empty() {
                    judge = judge.following_files();
                }
                if self.only_compiles {
                    judge = judge.without_running();
                }
                match judge.prepared(purpose, &self.limits()) {
                    Ok(judge) => judges.push(judge),
                    Err(error @ JudgeError::NoEmulator { .. }) if names.len() > 1 => {
                        terminal::note(format!("skipping a target: {error}"));
                    }
                    Err(error) => return Err(error.into()),
                }
            }
        }
        for planted in self.inject.iter().map(|fault| fault.judge()) {
            if judges.iter().all(|judge| judge.name() != planted.name()) {
                judges.push(planted);
            }
        }
        Ok(judges)
    }

    pub(crate) fn levels(&self) -> Vec<Optimisation> {
        self.level
            .chosen()
            .map_or(Optimisation::LEVELS.into(), |level| vec![level])
    }

    /// Each backend at each level.
    pub(crate) fn judges(&self, global: &Global) -> Result<Vec<Judge>, Failure> {
        Ok(Judge::at_levels(&self.backends(global)?, &self.levels()))
    }

    /// The compilers that are judges without being named, since files in their own IR are among `languages`.
    pub(crate) fn own_compilers(
        &self,
        languages: &[Language],
        global: &Global,
    ) -> Result<Vec<Judge>, Failure> {
        let mut judges = Vec::new();
        let config = global.config()?;
        let names = languages.iter().flat_map(|&it| Config::own_compilers(it));
        for name in
            names.filter(|it| self.backends.is_empty() && !Config::default_backends().contains(it))
        {
            match config.judge(name) {
                Ok(judge) => judges.push(judge.following_files()),
                Err(error) => terminal::note(format!("{name} is not a judge: {error}")),
            }
        }
        Ok(judges)
    }

    /// The judges of `program`, with the targets and settings that it asks for unless any are named.
    pub(crate) fn judges_of(
        &self,
        program: &Program,
        global: &Global,
    ) -> Result<Vec<Judge>, Failure> {
        let mut all = [
            self.judges(global)?,
            self.own_compilers(&[program.language], global)?,
        ]
        .concat();
        all.retain(|it| !self.backends.is_empty() || it.supports(program.language));
        if all.is_empty() {
            return Err(Failure::new(
                "there is no GCC or Clang on the PATH; name a C compiler with `--backend`",
            ));
        }
        let (exhibit, mut judges) = (program.clone().into(), Vec::new());
        for judge in &all {
            check_support(judge, program)?;
            judges.extend(judge.for_program(&exhibit, &self.limits())?);
        }
        Ok(judges)
    }

    pub(crate) fn limits(&self) -> Limits {
        limits(self.timeout)
    }

    /// The arguments that choose this panel again.
    pub(crate) fn invocation(&self, global: &Global) -> Invocation {
        let mut words: Vec<OsString> = Vec::new();
        let mut option = |name: &str, value: &OsStr| words.extend([name.into(), value.into()]);
        for backend in &self.backends {
            option("--backend", backend.as_ref());
        }
        for fault in &self.inject {
            option("--inject", fault.name().as_ref());
        }
        if let Some(config) = &global.config {
            option("--config", config.as_ref());
        }
        if let Some(timeout) = self.timeout {
            option(
                "--timeout",
                humantime::format_duration(timeout).to_string().as_ref(),
            );
        }
        let level = self.level.chosen().map(|level| level.to_string());
        words.extend(
            level
                .iter()
                .flat_map(|level| level.split(' '))
                .map(OsString::from),
        );
        Invocation {
            arguments: words,
            has_config: global.config_file().is_some(),
        }
    }
}

/// `spec` for a judge that is given the target of whatever it is asked about.
pub(crate) fn without_target(spec: &str) -> String {
    let (name, options) = spec.split_once(':').unwrap_or((spec, ""));
    let others = options
        .split(',')
        .filter(|it| !it.trim().starts_with("target="));
    format!("{name}:{}", Vec::from_iter(others).join(","))
}

pub(crate) fn limits(timeout: Option<Duration>) -> Limits {
    timeout.map_or_else(Limits::default, |time| Limits::default().with_timeout(time))
}

/// Reads `500ms`, `10m` or `1h 30m`. A bare number is seconds.
pub(crate) fn parse_duration(text: &str) -> Result<Duration, String> {
    const LONGEST: Duration = Duration::from_secs(10 * 365 * 24 * 3600);
    let duration = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    match duration {
        Some(duration) if !duration.is_zero() => Ok(duration.min(LONGEST)),
        _ => Err("expected a time above zero, such as 500ms, 10s or 5m".into()),
    }
}

/// Declares a parser that lists its values for help and completions, and words its own errors.
macro_rules! named_value_parser {
    ($parser:ident, $value:ty, $parse:expr) => {
        #[derive(Clone)]
        pub(crate) struct $parser;

        impl TypedValueParser for $parser {
            type Value = $value;

            fn parse_ref(
                &self,
                command: &clap::Command,
                argument: Option<&clap::Arg>,
                value: &OsStr,
            ) -> Result<$value, clap::Error> {
                $parse.parse_ref(command, argument, value)
            }

            fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue>>> {
                let names = <$value>::ALL.iter().map(|value| value.name());
                Some(Box::new(names.map(PossibleValue::new)))
            }
        }
    };
}

named_value_parser!(LanguageParser, Language, str::parse::<Language>);
named_value_parser!(PassParser, Pass, parse_pass);

fn parse_pass(name: &str) -> Result<Pass, String> {
    let names = Pass::ALL.iter().map(|pass| pass.name());
    Pass::from_name(name).ok_or_else(|| match suggest(name, names.clone()) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("the passes are {}", names.collect::<Vec<_>>().join(", ")),
    })
}
