//! The compilers under test: what each has to say of itself, and the registry of their names.
//!
//! Everything that is true of one compiler is in its folder. Trials, verdicts, triage and campaigns
//! ask through [`Compiler`], and never look at which one they hold.

mod build;
pub(crate) mod c;
pub(crate) mod command;
mod emulator_faults;
mod known_faults;
pub(crate) mod native;
mod settings;

use std::any::Any;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use tribunal_backends::{Backend, Target};
use tribunal_frontend::{Language, Program};
use tribunal_ir::Module;

use crate::emulator::{Emulators, Machine};
use crate::{BackendError, Charge, Ending, Exhibit, JudgeError, Limits, Outcome, Report, text};
pub use build::{Artifact, Build, Job, Termination};
pub(crate) use interp::Interpreter;
pub use known_faults::{KnownFaults, known_faults};
pub use settings::{Axis, Pass, Pipeline, SelfCheck, Settings, Switch};

macro_rules! registry {
    ($($folder:ident,)*) => {
        $(pub(crate) mod $folder;)*
        pub(crate) const REGISTRY: &[Registration] = &[$($folder::REGISTRATION),*];
    };
}

registry! {
    interp,
    cranelift,
    x64,
    clif_interp,
    clang,
    gcc,
    llvm,
    tcc,
}

/// A compiler that needs no config file.
pub(crate) struct Registration {
    /// What `--backend` calls it.
    pub(crate) name: &'static str,
    /// Whether it is a judge when none is named.
    pub(crate) is_default: bool,
    /// Whether its code is linked to Tribunal's runtime, and so needs x86-64 Linux.
    pub(crate) is_native: bool,
    /// What its option `target=` takes, if it has that.
    pub(crate) targets: &'static [&'static str],
    /// The compiler with no options.
    pub(crate) new: fn(&Emulators) -> Arc<dyn Compiler>,
    /// Its register, if faults are known in it.
    pub(crate) known_faults: Option<KnownFaults>,
}

static LISTENER: OnceLock<fn(&str)> = OnceLock::new();

/// Has `listener` told of each step of a slow set-up, such as the build of another Cranelift. Only
/// the first call counts.
pub fn watch_setup(listener: fn(&str)) {
    _ = LISTENER.set(listener);
}

fn announce(step: &str) {
    LISTENER.get().inspect(|listener| listener(step));
}

/// Whether `option` says which version or build of a compiler is meant.
pub fn chooses_version(option: &str) -> bool {
    option.starts_with("path=") || option.starts_with("version=")
}

/// The name of each target of any built-in compiler.
pub fn architectures() -> Vec<&'static str> {
    let mut seen = BTreeSet::new();
    REGISTRY
        .iter()
        .flat_map(|it| it.targets)
        .copied()
        .filter(|&it| seen.insert(it))
        .collect()
}

/// Which compiler it is, whatever its settings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Identity {
    /// Such as `gcc`. The versions, targets and settings of one family are often wrong in one way,
    /// so they have one vote.
    pub family: String,
    /// The architecture that its code is for.
    pub target: &'static str,
    /// The options that choose another version or target than the usual, and are no settings.
    pub options: Vec<String>,
}

impl Identity {
    /// The usual member of `family`, for x86-64.
    pub fn of(family: &str) -> Self {
        Self {
            family: family.to_owned(),
            target: Target::X86_64.name,
            options: Vec::new(),
        }
    }
}

/// How much of Tribunal stands between a program and a compiler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intake {
    /// It gets [`Exhibit::Module`], from Tribunal's frontend and optimiser.
    Lowered,
    /// It gets [`Exhibit::Foreign`], and Tribunal supplies only the code that calls the functions.
    Untouched,
    /// It gets [`Exhibit::Text`], valid or not.
    Verbatim,
}

/// What a call of a compiler costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cost {
    /// It is linked in. A call takes about a millisecond, on one processor, and repeats exactly.
    Slight,
    /// It is a program of its own, which may also use threads, or fail only now and then.
    Process,
    /// As `Process`, but one call can take this many programs. Large ones slow it badly.
    SharedProcess(u64),
}

/// What a compiler is about to be used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Only to be named as a judge.
    Name,
    /// To write code for any machine of its target.
    Ship,
    /// To run code here.
    Run,
    /// To be judged. What is wrong with its set-up must not be taken for its own fault.
    Judge,
    /// To be judged under all the settings that a campaign may draw.
    Fuzz,
    /// To be judged on whether it compiles, if it can leave its code unrun.
    Compile,
}

/// A compiler under test, with its settings. Only the first three methods have no default.
pub trait Compiler: Any + Send + Sync {
    /// Which compiler it is.
    fn identity(&self) -> Identity;

    /// The form in which it takes programs in `language`, if it takes them.
    fn intake(&self, language: Language) -> Option<Intake>;

    /// Compiles one program. There are several builds if the program itself asks for several settings.
    fn build(&self, job: &Job) -> Result<Vec<Build>, JudgeError>;

    /// Text that changes when it does.
    fn version(&self) -> String {
        env!("CARGO_PKG_VERSION").into()
    }

    /// What it calls its version, such as `clang version 23.1.3`.
    fn release(&self) -> String {
        String::new()
    }

    /// What a call of it costs.
    fn cost(&self) -> Cost {
        Cost::Slight
    }

    /// Checks that it can serve `purpose` on this machine, and gives it anew if that changes its defaults.
    fn prepare(
        &self,
        _purpose: Purpose,
        _limits: &Limits,
    ) -> Result<Option<Arc<dyn Compiler>>, JudgeError> {
        Ok(None)
    }

    /// Whether it promises IEEE 754 under its settings. If not, it skips each program with floats.
    fn has_exact_floats(&self) -> bool {
        true
    }

    /// The words that follow its name and a colon.
    fn options(&self) -> Vec<String> {
        Vec::new()
    }

    /// The flags on its command line, whether options or defaults chose them, if it is a command.
    fn flags(&self) -> Option<Vec<String>> {
        None
    }

    /// It with `options` in place of its own.
    fn with_options(&self, _options: &[String]) -> Result<Arc<dyn Compiler>, BackendError> {
        Err(BackendError::NoOptions(self.identity().family))
    }

    /// What its options amount to, and what they leave open.
    fn settings(&self) -> Settings {
        Settings::default()
    }

    /// What its settings turn on without naming it.
    fn switches(&self, _limits: &Limits) -> Result<Vec<Switch>, JudgeError> {
        Ok(Vec::new())
    }

    /// The lists of further options under which a sweep compiles `program`.
    fn sweep(&self, _program: &Exhibit, _limits: Limits) -> Result<Vec<Vec<String>>, JudgeError> {
        Ok(vec![Vec::new()])
    }

    /// Whether it can be expected to have every construct of its language. The faults of one that cannot are
    /// told apart by construct, and a campaign learns to avoid those.
    fn is_mature(&self) -> bool {
        true
    }

    /// The lists of options under which a `program` in its own IR asks to be compiled.
    fn asked_settings(&self, _program: &Exhibit) -> Vec<Vec<String>> {
        vec![Vec::new()]
    }

    /// Compilers with equal keys can share a batch.
    fn batch_key(&self) -> Vec<String> {
        vec![self.identity().family]
    }

    /// Compiles several programs at once, if that is quicker. Each has a compiler with this one's
    /// [`batch_key`](Self::batch_key). A program that gets no build here is built alone.
    fn build_batch(
        &self,
        batch: &[(&dyn Compiler, &Job)],
    ) -> Result<Vec<Option<Build>>, JudgeError> {
        if self.cost() != Cost::Slight {
            return Ok(Vec::new());
        }
        let build = |(compiler, job): &(&dyn Compiler, &Job)| {
            job.limits.check_deadline()?;
            Ok(compiler.build(job)?.pop())
        };
        batch.iter().map(build).collect()
    }

    /// For each function of a foreign `program`, its own listing of the code or how the attempt
    /// ended, if it can compile them one by one.
    fn listings(
        &self,
        _program: &Exhibit,
        _limits: Limits,
    ) -> Result<Option<Vec<Result<String, Ending>>>, JudgeError> {
        Ok(None)
    }

    /// How many parts of `module` would be hard to read in its report. A reduction adds none.
    fn obscurities(&self, _module: &Module) -> usize {
        0
    }

    /// The function of a foreign `program` that it was compiling when it came to `ending`, as
    /// the program spells the name, if it can tell.
    fn stopped_in(
        &self,
        _program: &Exhibit,
        _ending: &Ending,
        _limits: Limits,
    ) -> Result<Option<String>, JudgeError> {
        Ok(None)
    }

    /// The optional passes that it runs on the program of `charge`.
    fn pipeline(&self, _charge: &Charge) -> Result<Option<Pipeline>, JudgeError> {
        Ok(None)
    }

    /// What is the same in all its `message`s that have one cause. They may quote the `source`.
    fn gist(&self, message: &str, _source: &str) -> String {
        text::built_in_gist(message)
    }

    /// Whether the `reason` of an [`Ending::Unsupported`] is its own answer to a program that it has read.
    fn declines(&self, _reason: &str) -> bool {
        false
    }

    /// What a program does that is in its own input language, and in none of Tribunal's. The file is
    /// called `name`.
    fn run_file(&self, name: &str, _text: &str, _limits: &Limits) -> Result<Outcome, JudgeError> {
        Ok(Ending::Unsupported(format!("it does not take `{name}`")).into())
    }

    /// The folder of its rewrite rules in ISLE, if they are not those that Tribunal was built with.
    fn rules(&self) -> Option<&Path> {
        None
    }

    /// The name that its report has in a finding's folder, if it writes one.
    fn report_name(&self) -> Option<&'static str> {
        None
    }

    /// A reduced failure as files for its maintainers, which have been run as they will be sent. The
    /// first is to be called `name`. `reduce` shrinks the failure again in another form.
    fn report(
        &self,
        _charge: &Charge,
        _name: &str,
        _reduce: &dyn Fn(Charge) -> Result<Charge, JudgeError>,
    ) -> Result<Option<Report>, JudgeError> {
        Ok(None)
    }

    /// `module` in its own IR, if Tribunal has that as a language.
    fn translate(&self, _module: &Module) -> Option<Exhibit> {
        None
    }

    /// `module` as the text that it is given, with the extension of such a file.
    fn print(&self, _module: &Module) -> Option<(&'static str, String)> {
        None
    }

    /// The files that it is given for `program`, if they are not that program's text. The first is called `stem`.
    fn inputs(&self, _program: &Exhibit, _stem: &str) -> Vec<(String, String)> {
        Vec::new()
    }

    /// Its code generator, if that is linked in.
    fn backend(&self) -> Option<&dyn Backend> {
        None
    }

    /// The unoptimised object of a large `program` whose whole IR never exists, and the share of the
    /// time that went on code generation.
    fn compile_in_parts(&self, _program: &Program) -> Option<(Vec<u8>, Duration)> {
        None
    }

    /// Where its code runs, if it is linked to Tribunal's runtime.
    fn machine(&self) -> Option<Machine> {
        self.backend().map(|_| Machine::host())
    }

    /// The name and version of the emulator that runs its code, if one does.
    fn emulator(&self) -> Option<String> {
        self.machine()?.emulator()
    }

    /// A sentence for each thing that cannot be run on this machine, with the reason.
    fn notes(&self) -> Vec<String> {
        self.machine().map(|it| it.notes()).unwrap_or_default()
    }

    /// The ids of the cases that it is expected to fail, if the config file describes it.
    fn expected_failures(&self) -> Option<&BTreeSet<String>> {
        None
    }
}
