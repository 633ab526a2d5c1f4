//! A judge: one way to run a program.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use tribunal_backends::Backend;
use tribunal_frontend::Language;
use tribunal_ir::Module;

use crate::compilers::command::NO_FLAGS;
use crate::compilers::native::Native;
use crate::compilers::{
    Build, Compiler, Cost, Identity, Intake, Interpreter, Job, Purpose, chooses_version,
};
use crate::gate::Gate;
use crate::{BackendError, Ending, Exhibit, JudgeError, Limits, Optimisation};

pub(crate) type Transform = Arc<dyn Fn(&mut Module) + Send + Sync>;

/// A compiler, and what is done to the IR on its way there. It is cheap to clone.
///
/// [`Config::judge`](crate::Config::judge) gives the judge for a name on the command line.
#[derive(Clone)]
pub struct Judge {
    backend_name: Arc<str>,
    name: Arc<str>,
    compiler: Arc<dyn Compiler>,
    optimisation: Optimisation,
    pub(crate) transforms: Vec<Transform>,
    runs: bool,
    follows_files: bool,
    /// Shared by the judges of one backend.
    pub(crate) gate: Arc<Gate>,
}

/// Stands for a compiler under settings that it does not have, with the reason.
struct Unavailable(String);

impl Compiler for Unavailable {
    fn identity(&self) -> Identity {
        Identity::of("unavailable")
    }

    fn intake(&self, _: Language) -> Option<Intake> {
        Some(Intake::Untouched)
    }

    fn build(&self, _: &Job) -> Result<Vec<Build>, JudgeError> {
        Ok(vec![Ending::Unsupported(self.0.clone()).into()])
    }
}

impl Judge {
    /// `compiler` on unoptimised IR. Its options are added to `name`.
    pub fn new(name: &str, compiler: Arc<dyn Compiler>) -> Self {
        Self {
            backend_name: name.into(),
            name: spec(name, &compiler.options()).into(),
            compiler,
            optimisation: Optimisation::None,
            transforms: Vec::new(),
            runs: true,
            follows_files: false,
            gate: Arc::default(),
        }
    }

    /// The interpreter on unoptimised IR: the reference.
    pub fn interpreter() -> Self {
        Self::new(Interpreter::NAME, Arc::new(Interpreter))
    }

    /// A judge that links what `backend` compiles, and runs it as a child process.
    pub fn native(name: &str, backend: Box<dyn Backend>) -> Self {
        let compiler = Native {
            name: name.to_owned(),
            backend: backend.into(),
        };
        Self::new(name, Arc::new(compiler))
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
        (self.backend_name, self.name) = (name.into(), name.into());
        self.transforms.push(Arc::new(transform));
        self
    }

    /// This judge, with its code compiled and linked but never run. Only a built-in backend heeds it.
    pub fn without_running(mut self) -> Self {
        self.runs = false;
        self
    }

    /// This judge as one that nobody has chosen, so that a file in its own IR [decides](Self::for_program)
    /// its targets and settings.
    pub fn following_files(mut self) -> Self {
        self.follows_files = true;
        self
    }

    /// The judges that stand for this one on `program`. Code for a target with no emulator is only
    /// compiled. A costly compiler that nobody has chosen gets its own IR alone.
    pub fn for_program(&self, program: &Exhibit, limits: &Limits) -> Result<Vec<Self>, JudgeError> {
        if !self.follows_files {
            return Ok(vec![self.clone()]);
        } else if self.intake(program.language()) != Some(Intake::Untouched) {
            return Ok(Vec::from_iter((!self.is_costly()).then(|| self.clone())));
        }
        let parsed = match program {
            Exhibit::Text(text) => Exhibit::parse_foreign(text)
                .and_then(Result::ok)
                .map(Exhibit::Foreign),
            _ => Some(program.clone()),
        };
        let lists = parsed.map_or(vec![Vec::new()], |it| self.compiler.asked_settings(&it));
        let judge = |options: &Vec<String>| {
            let judge = self.with_settings(options).unwrap_or_else(|_| self.clone());
            match judge.clone().prepared(Purpose::Run, limits) {
                Err(JudgeError::NoEmulator { .. }) => Ok(judge.without_running()),
                // This version may lack what one file asks for, which is no reason to stop.
                Err(JudgeError::SetUp { reason, .. }) if !options.is_empty() => {
                    Ok(judge.with_compiler(Arc::new(Unavailable(reason))))
                }
                prepared => prepared,
            }
        };
        lists.iter().map(judge).collect()
    }

    /// This judge under the name of `other`.
    pub(crate) fn named_as(self, other: &Self) -> Self {
        let name = Arc::clone(&other.name);
        Self { name, ..self }
    }

    /// Whether it has the name and the options of `other`.
    pub(crate) fn is_alike(&self, other: &Self) -> bool {
        self.name == other.name
            && (Arc::ptr_eq(&self.compiler, &other.compiler)
                || self.compiler.options() == other.compiler.options())
    }

    /// This judge, with its code run.
    pub fn running(mut self) -> Self {
        self.runs = true;
        self
    }

    /// This judge, once it has been found to serve `purpose` on this machine. Without this, a missing
    /// emulator is an error of the first trial.
    pub fn prepared(mut self, purpose: Purpose, limits: &Limits) -> Result<Self, JudgeError> {
        let purpose = if self.runs { purpose } else { Purpose::Compile };
        if (self.runs || self.is_costly())
            && let Some(compiler) = self.compiler.prepare(purpose, limits)?
        {
            self.compiler = compiler;
        }
        Ok(self)
    }

    /// This judge with `options` in place of its own.
    pub fn with_options(&self, options: &[String]) -> Result<Self, BackendError> {
        Ok(self.with_compiler(self.compiler.with_options(options)?))
    }

    /// This judge with no options but those that say which version it is.
    pub fn plain(&self) -> Self {
        let mut options = self.compiler.options();
        options.retain(|it| chooses_version(it));
        self.with_options(&options).unwrap_or_else(|_| self.clone())
    }

    /// This judge with the target and the settings among the `options` of another version. Its own win.
    pub fn with_settings(&self, options: &[String]) -> Result<Self, BackendError> {
        let mut all = Vec::from_iter(options.iter().filter(|it| !chooses_version(it)).cloned());
        if all.is_empty() {
            return Ok(self.clone());
        }
        all.extend(self.compiler.options());
        self.with_options(&all)
    }

    /// This judge with those of `more` that set nothing that it has set, if it takes them.
    pub fn with_defaults(&self, more: impl IntoIterator<Item = String>) -> Self {
        let key = |option: &str| {
            option
                .split_once('=')
                .filter(|_| !option.starts_with('-'))
                .map(|(key, _)| key.to_owned())
        };
        let mut options = self.compiler.options();
        let given = options.len();
        for option in more {
            if key(&option)
                .is_none_or(|new| options.iter().all(|it| key(it).as_ref() != Some(&new)))
            {
                options.push(option);
            }
        }
        let changed = (options.len() > given).then(|| self.with_options(&options).ok());
        changed.flatten().unwrap_or_else(|| self.clone())
    }

    pub(crate) fn with_compiler(&self, compiler: Arc<dyn Compiler>) -> Self {
        Self {
            name: spec(&self.backend_name, &compiler.options()).into(),
            compiler,
            ..self.clone()
        }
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

    /// Its name without any options.
    pub fn backend_name(&self) -> &str {
        &self.backend_name
    }

    /// Its name with its target or path, but without the settings that differ from program to program.
    pub fn label(&self) -> String {
        spec(&self.backend_name, &self.compiler.identity().options)
    }

    /// What people are shown: the compiler, the flags that it really gets, its other settings, and
    /// whether Tribunal has optimised the IR first. An example is `gcc -O2 (nested), on optimised IR`.
    pub fn title(&self) -> String {
        let mut title = match self.compiler.flags().filter(|_| self.transforms.is_empty()) {
            None => self.name.to_string(),
            Some(flags) => {
                let (mut others, fixed) =
                    (self.compiler.options(), self.compiler.identity().options);
                others.retain(|it| !flags.contains(it) && !fixed.contains(it) && it != NO_FLAGS);
                let others = (!others.is_empty()).then(|| format!("({})", others.join(", ")));
                Vec::from_iter([self.label()].into_iter().chain(flags).chain(others)).join(" ")
            }
        };
        title.extend(self.optimisation.in_words().map(|it| format!(", {it}")));
        title
    }

    /// Its compiler.
    pub fn compiler(&self) -> &dyn Compiler {
        &*self.compiler
    }

    /// Whether it runs what it compiles.
    pub fn runs(&self) -> bool {
        self.runs
    }

    /// The passes before it.
    pub fn optimisation(&self) -> &Optimisation {
        &self.optimisation
    }

    /// The form in which it takes programs in `language`, if it takes them. A transform needs the IR.
    pub fn intake(&self, language: Language) -> Option<Intake> {
        match self.compiler.intake(language)? {
            Intake::Lowered if !language.has_lowering() => None,
            Intake::Untouched if !self.transforms.is_empty() => Some(Intake::Lowered),
            intake => Some(intake),
        }
    }

    /// Whether it takes programs in `language`.
    pub fn supports(&self, language: Language) -> bool {
        self.intake(language).is_some()
    }

    /// Whether it is the interpreter, with or without passes.
    pub fn is_interpreter(&self) -> bool {
        (self.compiler() as &dyn Any).is::<Interpreter>() && self.transforms.is_empty()
    }

    /// Whether it takes programs as written, and owes nothing to Tribunal's frontend.
    pub fn reads_source(&self) -> bool {
        (Language::ALL.iter()).any(|&it| self.intake(it) == Some(Intake::Verbatim))
    }

    /// Whether each call of it starts a process, and so is worth sparing.
    pub fn is_costly(&self) -> bool {
        self.compiler.cost() != Cost::Slight
    }

    /// The name and version of the emulator that runs its code, if one does.
    pub fn emulator(&self) -> Option<String> {
        self.runs.then(|| self.compiler.emulator())?
    }

    /// A sentence for each thing that is not judged on this machine, with the reason.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = if self.runs {
            self.compiler.notes()
        } else {
            Vec::new()
        };
        if !self.compiler.has_exact_floats() {
            notes.push(format!(
                "{} does not promise IEEE 754 under its flags, so floats are left out",
                self.name
            ));
        }
        if self.gate.is_serial() {
            notes.push(format!(
                "{} failed in parallel and not alone, as a compiler does that has a fixed scratch file, so its calls were then made one at a time",
                self.backend_name
            ));
        }
        notes
    }

    /// Has its calls made one at a time from now on, if any have overlapped. It is for a judge whose
    /// failure has not happened again alone.
    pub fn serialise(&self) {
        self.gate.serialise();
    }

    /// Makes a call of its compiler, with no other under way if it `is_alone`.
    pub(crate) fn call<T>(&self, is_alone: bool, call: impl FnOnce() -> T) -> T {
        match self.is_costly() {
            true => self.gate.pass(is_alone, call),
            false => call(),
        }
    }

    /// This judge under the same name with `settings`, unless the user has chosen some or it refuses them.
    pub(crate) fn with_unnamed_settings(&self, settings: &[String]) -> Self {
        let options = [&self.compiler.settings().fixed, settings].concat();
        match self.compiler.with_options(&options) {
            Ok(compiler)
                if *self.name == self.label()
                    || *self.name
                        == format!(
                            "{}:target={}",
                            self.backend_name,
                            self.compiler.identity().target
                        ) =>
            {
                Self {
                    compiler,
                    ..self.clone()
                }
            }
            _ => self.clone(),
        }
    }

    /// Its compiler's [family](crate::compilers::Identity::family). A transform makes another compiler of one.
    pub fn family(&self) -> String {
        match self.transforms.is_empty() {
            true => self.compiler.identity().family,
            false => self.backend_name.to_string(),
        }
    }

    pub(crate) fn optimises(&self) -> bool {
        !self.optimisation.passes().is_empty()
    }
}

/// What `--backend` takes. Commas separate the options, and two stand for one within an option.
fn spec(name: &str, options: &[String]) -> String {
    let options = Vec::from_iter(options.iter().map(|it| it.replace(',', ",,")));
    match options.is_empty() {
        true => name.to_owned(),
        false => format!("{name}:{}", options.join(",")),
    }
}

/// The name and the options in what `--backend` takes.
pub fn split_spec(spec: &str) -> (&str, Vec<String>) {
    let (name, options) = spec.split_once(':').unwrap_or((spec, ""));
    let options = options.replace(",,", "\0");
    let options = options
        .split_terminator(',')
        .map(|it| it.trim().replace('\0', ","));
    (name, options.collect())
}

/// The arguments that choose it, such as `x64 -O1`, where the level is that of Tribunal's optimiser.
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
