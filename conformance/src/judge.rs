//! A judge: one way to run a program.

use std::error::Error;
use std::fmt;
use std::sync::Arc;

use tribunal_backends::{Backend, Cranelift};
use tribunal_frontend::Language;
use tribunal_ir::Module;
use tribunal_ir::opt::{PIPELINE, Pass};

use crate::emulator::Emulators;
use crate::external::{Compiler, Input};

pub(crate) const INTERPRETER: &str = "interp";
pub(crate) const CLIF_INTERPRETER: &str = "clif-interp";

/// Which of Tribunal's own passes run before a judge sees the IR.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Optimisation {
    /// `-O0`.
    #[default]
    None,
    /// `-O1`.
    Full,
    /// These, in order.
    Passes(Vec<Pass>),
}

impl Optimisation {
    /// `-O0` and `-O1`.
    pub const LEVELS: [Self; 2] = [Self::None, Self::Full];

    /// The passes to run.
    pub fn passes(&self) -> &[Pass] {
        match self {
            Self::None => &[],
            Self::Full => PIPELINE,
            Self::Passes(passes) => passes,
        }
    }
}

/// The option that selects it on the command line.
impl fmt::Display for Optimisation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.passes() {
            _ if *self == Self::Full => f.write_str("-O1"),
            [] => f.write_str("-O0"),
            passes => {
                let names: Vec<_> = passes.iter().map(|pass| pass.name()).collect();
                write!(f, "--passes {}", names.join(","))
            }
        }
    }
}

pub(crate) type Transform = Arc<dyn Fn(&mut Module) + Send + Sync>;

#[derive(Clone)]
pub(crate) enum Engine {
    Interpreter,
    /// Cranelift's own interpreter, which takes only CLIF.
    ClifInterpreter,
    Native(Arc<dyn Backend>),
    External(Arc<Compiler>),
}

/// A backend, and what is done to the IR on its way there. It is cheap to clone.
///
/// [`Config::judge`](crate::Config::judge) gives the judge for a name on the command line.
#[derive(Clone)]
pub struct Judge {
    pub(crate) name: Arc<str>,
    optimisation: Optimisation,
    pub(crate) engine: Engine,
    pub(crate) transforms: Vec<Transform>,
    pub(crate) emulators: Emulators,
    runs: bool,
}

impl Judge {
    pub(crate) fn new(name: &str, engine: Engine) -> Self {
        Self {
            name: name.into(),
            optimisation: Optimisation::None,
            engine,
            transforms: Vec::new(),
            emulators: Emulators::default(),
            runs: true,
        }
    }

    /// The interpreter on unoptimised IR: the reference.
    pub fn interpreter() -> Self {
        Self::new(INTERPRETER, Engine::Interpreter)
    }

    /// A judge that links what `backend` compiles, and runs it as a child process.
    pub fn native(name: &str, backend: Box<dyn Backend>) -> Self {
        Self::new(name, Engine::Native(backend.into()))
    }

    /// This judge, behind other passes. One that reads source is unchanged.
    pub fn optimised(mut self, optimisation: Optimisation) -> Self {
        if !self.reads_source() {
            self.optimisation = optimisation;
        }
        self
    }

    /// This judge under a new name, with `transform` applied to the IR after the optimiser. The IR
    /// has to stay valid.
    pub fn transformed(
        mut self,
        name: &str,
        transform: impl Fn(&mut Module) + Send + Sync + 'static,
    ) -> Self {
        self.name = name.into();
        self.transforms.push(Arc::new(transform));
        self
    }

    /// This judge, with its code compiled and linked but never run. Only a built-in backend heeds it.
    pub fn without_running(mut self) -> Self {
        self.runs = false;
        self
    }

    /// This judge with `cranelift` for its backend, and with that one's options in its name.
    pub fn with_cranelift(mut self, cranelift: Cranelift) -> Self {
        self.name = match cranelift.options() {
            "" => self.backend_name().into(),
            options => format!("{}:{options}", self.backend_name()).into(),
        };
        self.engine = Engine::Native(Arc::new(cranelift));
        self
    }

    /// Each of `judges` at each of `levels`, but one that reads source only once.
    pub fn at_levels(judges: &[Self], levels: &[Optimisation]) -> Vec<Self> {
        let at_each_level = |judge: &Self| {
            let count = if judge.reads_source() {
                1
            } else {
                levels.len()
            };
            let judge = judge.clone();
            let levels = levels.iter().take(count);
            levels.map(move |level| judge.clone().optimised(level.clone()))
        };
        judges.iter().flat_map(at_each_level).collect()
    }

    /// The name of its backend, with any options: what `--backend` takes.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its name without the options of its backend.
    pub fn backend_name(&self) -> &str {
        match self.name.split_once(':') {
            Some((name, _)) if self.cranelift().is_some() || self.is_external() => name,
            _ => &self.name,
        }
    }

    /// Whether it runs what it compiles.
    pub fn runs(&self) -> bool {
        self.runs
    }

    /// Its backend, if that is Cranelift.
    pub fn cranelift(&self) -> Option<&Cranelift> {
        self.backend()?.as_cranelift()
    }

    /// Text that changes when its compiler does. For an external one, that is its commands and the
    /// size of each file that they name.
    pub fn version(&self) -> String {
        match self.compiler() {
            Some(compiler) => compiler.version(),
            None if self.cranelift().is_some() => Cranelift::VERSION.into(),
            None => env!("CARGO_PKG_VERSION").into(),
        }
    }

    /// The passes before it.
    pub fn optimisation(&self) -> &Optimisation {
        &self.optimisation
    }

    /// Its code generator, if that is built in.
    pub fn backend(&self) -> Option<&dyn Backend> {
        match &self.engine {
            Engine::Native(backend) => Some(&**backend),
            Engine::Interpreter | Engine::ClifInterpreter | Engine::External(_) => None,
        }
    }

    /// Whether it is the interpreter, with or without passes.
    pub fn is_interpreter(&self) -> bool {
        matches!(self.engine, Engine::Interpreter) && self.transforms.is_empty()
    }

    /// Whether it takes the program as written, and owes nothing to Tribunal's frontend.
    pub fn reads_source(&self) -> bool {
        self.compiler().is_some_and(|c| c.input == Input::Source)
    }

    /// Whether it is a program of its own: `gcc`, `clang`, or a compiler from the config file.
    pub fn is_external(&self) -> bool {
        self.compiler().is_some()
    }

    /// The ids of the cases that the config file expects it to fail.
    pub fn expected_failures(&self) -> impl Iterator<Item = &str> {
        let ids = self
            .compiler()
            .into_iter()
            .flat_map(|it| &it.expected_failures);
        ids.map(String::as_str)
    }

    /// Whether it takes programs in `language`.
    pub fn supports(&self, language: Language) -> bool {
        match &self.engine {
            Engine::Interpreter | Engine::Native(_) => true,
            Engine::ClifInterpreter => language == Language::Clif,
            Engine::External(compiler) => compiler.languages.contains(&language),
        }
    }

    /// Whether it takes CLIF as it is written, and owes nothing to the lowering.
    pub fn takes_clif(&self) -> bool {
        self.cranelift().is_some() || matches!(self.engine, Engine::ClifInterpreter)
    }

    pub(crate) fn optimises(&self) -> bool {
        !self.optimisation.passes().is_empty()
    }

    pub(crate) fn compiler(&self) -> Option<&Arc<Compiler>> {
        match &self.engine {
            Engine::External(compiler) => Some(compiler),
            Engine::Interpreter | Engine::ClifInterpreter | Engine::Native(_) => None,
        }
    }
}

/// Its name and level, such as `x64 -O1`.
impl fmt::Display for Judge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.reads_source() {
            f.pad(&self.name)
        } else {
            f.pad(&format!("{} {}", self.name, self.optimisation))
        }
    }
}

impl fmt::Debug for Judge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Judge({self})")
    }
}

/// Why a judge could not be heard. It says nothing about the program or the compiler.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum JudgeError {
    /// [`interrupt`](crate::interrupt) was called.
    #[error("interrupted")]
    Interrupted,
    /// [`Limits::deadline`](crate::Limits::deadline) has passed.
    #[error("the time is up")]
    Deadline,
    /// A command of an external backend could not be started.
    #[error("backend `{backend}` cannot start `{program}`: {reason}")]
    CannotStart {
        /// The backend's name.
        backend: String,
        /// The first word of the command.
        program: String,
        /// What the system said.
        reason: String,
    },
    /// The emulator for a target is missing, or cannot run a program.
    #[error(
        "cannot run {target} code with `{program}`: {reason}; install the package qemu-user, or \
         give `[target.{target}]` a `run` command in the config file"
    )]
    NoEmulator {
        /// The architecture.
        target: &'static str,
        /// The first word of the command.
        program: String,
        /// What went wrong.
        reason: String,
    },
    /// A program was to be run for its own sake, and this machine cannot, for this reason.
    #[error("cannot run the program: {0}")]
    CannotRun(String),
    /// The system refused something that Tribunal needs.
    #[error("cannot {action}: {reason}")]
    System {
        /// What was being done.
        action: &'static str,
        /// What the system said.
        reason: String,
    },
}

impl JudgeError {
    pub(crate) fn system<E: Error>(action: &'static str) -> impl FnOnce(E) -> Self {
        move |error| {
            if crate::is_interrupted() {
                return Self::Interrupted;
            }
            let reason = error.to_string();
            Self::System { action, reason }
        }
    }
}
