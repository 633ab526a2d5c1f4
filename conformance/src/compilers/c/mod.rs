//! Any C compiler. It gets C as it is written, and any other program's IR as C.

mod build;
mod cross;
mod family;
mod partner;
mod printed_floats;
mod promises;
pub(crate) mod referees;
mod report;
mod settings;
mod toolchain;
mod written;

use std::any::Any;
use std::collections::BTreeSet;
use std::sync::Arc;

use tribunal_backends::c::{self, Form, Runtime, Style};
use tribunal_frontend::{Language, Program};
use tribunal_ir::Module;

use super::command::{Commands, INPUT, OUTPUT};
use super::{Build, Compiler, Cost, Identity, Intake, Job, Pipeline, Purpose, Settings, Switch};
use crate::emulator::Emulators;
use crate::exhibit::CFile;
use crate::{BackendError, Charge, Ending, Exhibit, JudgeError, Limits, Outcome, Report, text};
pub(super) use cross::TARGETS;
pub(super) use family::Family;
pub(super) use settings::words;

/// Starting the compiler and linking cost as much as a small program does.
const PROGRAMS_IN_A_CALL: u64 = 4;

#[derive(Clone)]
pub(crate) struct CCompiler {
    commands: Arc<Commands>,
    /// The style of the C, if options have chosen one.
    style: Option<Style>,
    /// Its part in a program that it shares with a trusted compiler, if options have given it one.
    role: Option<partner::Role>,
    probed: toolchain::Probed,
    /// If it is built in, what its commands for other targets are made from.
    origin: Option<(&'static Family, Emulators)>,
    cross: Option<&'static cross::Cross>,
}

impl CCompiler {
    pub(super) fn new(commands: Commands) -> Self {
        Self {
            commands: commands.into(),
            style: None,
            role: None,
            probed: Default::default(),
            origin: None,
            cross: None,
        }
    }

    /// The compiler `name` on the path, which a campaign gives each of `flag_sets` in turn.
    pub(super) fn on_path(name: &str, flag_sets: Vec<Vec<String>>) -> Self {
        let compile = [name, INPUT, "-o", OUTPUT, "-lm", "-pthread"];
        Self::new(Commands {
            name: name.to_owned(),
            languages: Language::ALL.to_vec(),
            compile: Some(compile.map(str::to_owned).into()),
            run: vec![OUTPUT.to_owned()],
            flag_sets,
            directory: ".".into(),
            ..Commands::default()
        })
    }

    fn style(&self) -> Style {
        let mut style = self.style.clone().unwrap_or_default();
        if style.has(Form::Standalone) {
            let reading = self.reading(&Limits::default()).unwrap_or_default();
            (style.is_big_endian, style.has_short_longs) =
                (reading.is_big_endian, reading.has_short_longs);
        }
        style
    }

    /// Those of its flags that say which target it is for.
    fn target_flags(&self) -> Vec<String> {
        let is_one = |it: &&String| {
            it.starts_with("--target=") || ["-m32", "-mx32", "-static"].contains(&&it[..])
        };
        self.commands
            .flags()
            .iter()
            .filter(is_one)
            .cloned()
            .collect()
    }

    fn target_option(&self) -> Vec<String> {
        Vec::from_iter(self.cross.map(|it| format!("target={}", it.name)))
    }

    fn role_option(&self) -> Vec<String> {
        Vec::from_iter(self.role.map(|it| it.name().to_owned()))
    }

    /// It with other flags, for the same target.
    fn with_flags(&self, flags: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let flags = self
            .target_flags()
            .into_iter()
            .chain(flags.into_iter().map(Into::into));
        Self {
            commands: self.commands.with_flags(flags).into(),
            ..self.clone()
        }
    }

    fn without_flags(&self) -> Self {
        self.with_flags(Vec::<String>::new())
    }

    /// All that it prints when it compiles `program` with `more` flags, if it succeeds.
    pub(super) fn messages(
        &self,
        more: &[&str],
        program: &Exhibit,
        limits: &Limits,
    ) -> Result<String, JudgeError> {
        let flags = self.commands.flags().iter().map(String::as_str);
        let asked = self.with_flags(flags.chain(more.iter().copied()));
        let folder = match program.module() {
            Some(module) => asked.build_dir(&[(module, &self.style())], limits)?,
            None => asked.folder_for(program.program().text, None, limits)?,
        };
        Ok(folder.ask()?.unwrap_or_default())
    }

    /// Its family, as far as the first questions have told it.
    fn family(&self) -> Option<&'static Family> {
        self.toolchain(&Limits::default()).ok()?.family
    }
}

impl Compiler for CCompiler {
    fn identity(&self) -> Identity {
        let mut identity = self.commands.identity();
        if let Ok(toolchain) = self.toolchain(&Limits::default()) {
            let name = toolchain
                .family
                .map(|it| it.name)
                .or(toolchain.version.split_whitespace().next());
            identity.family = name.map_or(identity.family, str::to_owned);
            identity.target = toolchain.target.map_or(identity.target, |it| it.name);
        }
        identity.target = self.cross.map_or(identity.target, |it| it.name);
        identity.options.extend(self.target_option());
        identity
    }

    fn intake(&self, language: Language) -> Option<Intake> {
        self.commands
            .languages
            .contains(&language)
            .then_some(match language {
                Language::C => Intake::Untouched,
                _ => Intake::Lowered,
            })
    }

    fn build(&self, job: &Job) -> Result<Vec<Build>, JudgeError> {
        Ok(vec![match job.input.foreign() {
            Some(file) => self.build_as_written(file, job)?,
            None => self.build_alone(job)?,
        }])
    }

    fn is_mature(&self) -> bool {
        self.family().is_some()
    }

    fn version(&self) -> String {
        let toolchain = self.toolchain(&Limits::default()).unwrap_or_default();
        self.commands.version(&toolchain.version)
    }

    fn release(&self) -> String {
        let toolchain = self.toolchain(&Limits::default()).unwrap_or_default();
        toolchain.version.clone()
    }

    fn cost(&self) -> Cost {
        Cost::SharedProcess(PROGRAMS_IN_A_CALL)
    }

    fn prepare(
        &self,
        purpose: Purpose,
        limits: &Limits,
    ) -> Result<Option<Arc<dyn Compiler>>, JudgeError> {
        self.check_cross()?;
        self.commands.check_programs()?;
        if matches!(purpose, Purpose::Judge | Purpose::Fuzz | Purpose::Compile) {
            self.check_setup(limits)?;
        }
        if purpose == Purpose::Fuzz && self.commands.chosen_flags.is_none() {
            let mut others = self.commands.flag_sets.iter().skip(1);
            others.try_for_each(|set| self.with_flags(set).check_flags(limits))?;
        }
        Ok(None)
    }

    fn has_exact_floats(&self) -> bool {
        self.promises_exact_floats(&Limits::default())
            .unwrap_or(true)
    }

    fn flags(&self) -> Option<Vec<String>> {
        Some(self.commands.flags().to_vec())
    }

    fn options(&self) -> Vec<String> {
        [
            self.target_option(),
            self.commands.options(),
            self.style_options(),
            self.role_option(),
        ]
        .concat()
    }

    fn with_options(&self, options: &[String]) -> Result<Arc<dyn Compiler>, BackendError> {
        Ok(Arc::new(self.configured(options)?))
    }

    fn settings(&self) -> Settings {
        self.describe_settings()
    }

    fn switches(&self, limits: &Limits) -> Result<Vec<Switch>, JudgeError> {
        // With these known, no switch has to be asked about its floats.
        self.single_flags();
        self.family()
            .map_or(Ok(Vec::new()), |it| (it.switches)(self, limits))
    }

    fn batch_key(&self) -> Vec<String> {
        [vec![self.commands.name.clone()], self.commands.first()].concat()
    }

    fn build_batch(
        &self,
        batch: &[(&dyn Compiler, &Job)],
    ) -> Result<Vec<Option<Build>>, JudgeError> {
        let files = batch.iter().map(|(_, job)| job.input.foreign());
        let Some(files) = files.collect::<Option<Vec<&CFile>>>() else {
            return self.build_together(batch);
        };
        // A file that is shared with a trusted compiler is built alone.
        let is_whole = Vec::from_iter(batch.iter().zip(&files).map(|(&(compiler, _), file)| {
            (compiler as &dyn Any)
                .downcast_ref::<Self>()
                .is_some_and(|it| it.split(file).is_none())
        }));
        let whole = files
            .iter()
            .zip(&is_whole)
            .filter_map(|(&file, it)| it.then_some(file));
        let mut builds = self
            .build_all_as_written(&Vec::from_iter(whole), &batch[0].1.limits)?
            .into_iter();
        Ok(is_whole
            .iter()
            .map(|it| it.then(|| builds.next()?)?)
            .collect())
    }

    fn pipeline(&self, charge: &Charge) -> Result<Option<Pipeline>, JudgeError> {
        let known = self.family().zip(given(charge)?);
        known
            .map(|(family, program)| (family.pipeline)(self, &program, &charge.limits))
            .transpose()
    }

    fn gist(&self, message: &str, source: &str) -> String {
        text::gist(message, source)
    }

    fn run_file(&self, name: &str, text: &str, limits: &Limits) -> Result<Outcome, JudgeError> {
        if !name.to_lowercase().ends_with(".c") {
            return Ok(Ending::Unsupported(format!("`{name}` is not C")).into());
        }
        self.run_as_written(&Program::new(Language::C, name, text), limits)
    }

    fn report_name(&self) -> Option<&'static str> {
        Some("reduced.c")
    }

    fn report(
        &self,
        charge: &Charge,
        name: &str,
        reduce: &dyn Fn(Charge) -> Result<Charge, JudgeError>,
    ) -> Result<Option<Report>, JudgeError> {
        report::write(self, charge, name, reduce)
    }

    fn obscurities(&self, module: &Module) -> usize {
        c::untyped_objects(module)
    }

    fn print(&self, module: &Module) -> Option<(&'static str, String)> {
        Some(("c", c::emit(module, &self.style(), Runtime::Included)))
    }

    fn inputs(&self, program: &Exhibit, stem: &str) -> Vec<(String, String)> {
        let Some(module) = program.module() else {
            return Vec::new();
        };
        let (style, toolchain) = (
            self.style(),
            self.toolchain(&Limits::default()).unwrap_or_default(),
        );
        let is_linked = toolchain.runtime.is_some() && !style.has(Form::Standalone);
        let runtime = if is_linked {
            Runtime::Linked
        } else {
            Runtime::Included
        };
        let mut files = vec![(format!("{stem}.c"), c::emit(module, &style, runtime))];
        files.extend(is_linked.then(|| (format!("{stem}-runtime.c"), c::runtime())));
        files
    }

    fn emulator(&self) -> Option<String> {
        self.cross.map(|_| self.commands.run[0].clone())
    }

    fn notes(&self) -> Vec<String> {
        let role = self.role.filter(|_| !self.has_partner());
        Vec::from_iter(role.map(|it| {
            format!(
                "`{}` has no effect: no GCC or Clang here links with {} under its flags",
                it.name(),
                self.commands.name
            )
        }))
    }

    fn expected_failures(&self) -> Option<&BTreeSet<String>> {
        self.commands.expected_failures.as_ref()
    }
}

/// The C or the IR that the compiler has failed on.
fn given(charge: &Charge) -> Result<Option<Exhibit>, JudgeError> {
    Ok(match charge.exhibit.language() {
        Language::C => Some(charge.exhibit.clone()),
        _ => charge.module()?.map(Exhibit::Module),
    })
}

pub(super) fn trivial_module() -> Module {
    tribunal_ir::parse("fn @main() -> i64 {\n zero: i64 = const 0\n return zero\n}")
        .expect("it is valid")
}
