//! LLVM on six targets. It gets LLVM IR untouched, and every other language through Tribunal's IR.

mod batch;
mod build;
mod options;
mod platform;
mod report;
mod run_lines;
mod targets;
mod toolchain;

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError};

use include_dir::include_dir;
use regex_lite::Regex;
use tribunal_frontend::Language;
use tribunal_ir::Module;

use super::{
    Build, Compiler, Cost, Identity, Intake, Job, KnownFaults, Pipeline, Purpose, Registration,
    Settings, clang,
};
use crate::emulator::Emulators;
use crate::exhibit::LlvmFile;
use crate::{BackendError, Charge, Ending, Exhibit, JudgeError, Limits, Report, text};
use options::Options;
use platform::Platform;
use toolchain::{Toolchain, unfit};

const NAME: &str = "llvm";

pub(super) const REGISTRATION: Registration = Registration {
    name: NAME,
    is_default: false,
    is_native: false,
    targets: &targets::NAMES,
    new: |emulators| {
        Arc::new(Llvm {
            options: Options::DEFAULT,
            emulators: emulators.clone(),
            found: Arc::default(),
            others: Arc::default(),
        })
    },
    known_faults: Some(KnownFaults(&include_dir!(
        "$CARGO_MANIFEST_DIR/src/compilers/llvm/known"
    ))),
};

#[derive(Clone)]
struct Llvm {
    options: Options,
    emulators: Emulators,
    found: Arc<Found>,
    /// The same for each version and target that options have led to.
    others: Arc<Mutex<BTreeMap<Vec<String>, Arc<Found>>>>,
}

/// What is found out once, for all the judges that differ only in their settings.
#[derive(Default)]
struct Found {
    toolchain: OnceLock<Result<Toolchain, String>>,
    platform: OnceLock<Platform>,
    /// Held while the platform is made.
    making: Mutex<()>,
}

impl Llvm {
    fn toolchain(&self) -> Result<&Toolchain, JudgeError> {
        let found = self
            .found
            .toolchain
            .get_or_init(|| Toolchain::find(self.options.path.as_deref()));
        found.as_ref().map_err(unfit)
    }

    fn platform(&self) -> Result<&Platform, JudgeError> {
        let _alone = self
            .found
            .making
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(platform) = self.found.platform.get() {
            return Ok(platform);
        }
        let platform = Platform::new(self.toolchain()?, &self.options, &self.emulators)?;
        Ok(self.found.platform.get_or_init(|| platform))
    }

    /// A line for each optional pass that it runs on `program`, up to its end or its crash.
    fn log_of_passes(&self, program: &Exhibit, limits: &Limits) -> Result<String, JudgeError> {
        let mut listing = self.options.clone();
        listing.settings.push("bisect-limit=-1".to_owned());
        (self.toolchain()?).messages(self.text_of(program)?, &listing, limits)
    }
}

impl Compiler for Llvm {
    /// Clang is the same optimiser and code generator.
    fn identity(&self) -> Identity {
        Identity {
            family: clang::FAMILY.name.to_owned(),
            target: self.options.target.name,
            options: self.options.fixed(),
        }
    }

    fn intake(&self, language: Language) -> Option<Intake> {
        Some(if language == Language::Llvm {
            Intake::Untouched
        } else {
            Intake::Lowered
        })
    }

    fn build(&self, job: &Job) -> Result<Vec<Build>, JudgeError> {
        Ok(vec![self.build_one(job)?])
    }

    fn version(&self) -> String {
        let describe = |it: &Toolchain| {
            format!(
                "{}; contents {:016x}",
                it.version,
                text::hash(std::fs::read(&it.compiler).unwrap_or_default())
            )
        };
        self.toolchain().map(describe).unwrap_or_default()
    }

    fn release(&self) -> String {
        self.toolchain()
            .map(|it| it.version.clone())
            .unwrap_or_default()
    }

    fn cost(&self) -> Cost {
        Cost::Process
    }

    fn prepare(
        &self,
        purpose: Purpose,
        limits: &Limits,
    ) -> Result<Option<Arc<dyn Compiler>>, JudgeError> {
        if purpose == Purpose::Name {
            return self.toolchain().map(|_| None);
        } else if !matches!(purpose, Purpose::Ship | Purpose::Compile) {
            self.platform()?.check_emulator(self.options.target.name)?;
        }
        match self.compile("define void @f() {\n  ret void\n}", limits)? {
            Ok(_) => Ok(None),
            Err(ending) => Err(unfit(format!(
                "cannot compile a trivial function: {ending}"
            ))),
        }
    }

    fn flags(&self) -> Option<Vec<String>> {
        Some(vec![self.options.level().to_owned()])
    }

    fn options(&self) -> Vec<String> {
        [self.options.fixed(), self.options.settings.clone()].concat()
    }

    fn with_options(&self, words: &[String]) -> Result<Arc<dyn Compiler>, BackendError> {
        let options = Options::parse(words)?;
        let mut others = self.others.lock().unwrap_or_else(PoisonError::into_inner);
        others.insert(self.options.fixed(), Arc::clone(&self.found));
        Ok(Arc::new(Self {
            found: Arc::clone(others.entry(options.fixed()).or_default()),
            options,
            ..self.clone()
        }))
    }

    fn settings(&self) -> Settings {
        self.options.describe()
    }

    fn batch_key(&self) -> Vec<String> {
        [vec![NAME.to_owned()], self.options()].concat()
    }

    fn build_batch(
        &self,
        batch: &[(&dyn Compiler, &Job)],
    ) -> Result<Vec<Option<Build>>, JudgeError> {
        self.build_together(&Vec::from_iter(batch.iter().map(|&(_, job)| job)))
    }

    fn sweep(&self, _: &Exhibit, _: Limits) -> Result<Vec<Vec<String>>, JudgeError> {
        Ok(self.options.sweep())
    }

    fn asked_settings(&self, program: &Exhibit) -> Vec<Vec<String>> {
        let Some(LlvmFile {
            module, as_written, ..
        }) = program.foreign()
        else {
            return vec![Vec::new()];
        };
        run_lines::asked_settings(
            as_written.as_deref().unwrap_or_default(),
            module.target.as_deref(),
        )
    }

    /// A crash names its function, and so do some errors. For the others, its list of passes does.
    fn stopped_in(
        &self,
        program: &Exhibit,
        ending: &Ending,
        limits: Limits,
    ) -> Result<Option<String>, JudgeError> {
        static FUNCTION: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r#"(?:on function ['"(]|In function: )@?([\w.$-]+)"#).expect("it is valid")
        });
        let last_named = |text: &str| {
            let named = text.lines().rev().find_map(|it| FUNCTION.captures(it));
            named.map(|it| it[1].to_owned())
        };
        let Some(LlvmFile { module, .. }) = program.foreign() else {
            return Ok(None);
        };
        if let Some(name) = last_named(&ending.to_string()) {
            return Ok(Some(format!("@{name}")));
        }
        // The list leaves out the passes that cannot be skipped, so it may end with the function before.
        let logged = last_named(&self.log_of_passes(program, &limits)?);
        let names = module.functions.iter().map(|it| &it.name);
        for name in (names.skip_while(|it| Some(&***it) != logged.as_deref())).take(2) {
            let alone = self.print(&module.only(std::slice::from_ref(name)))?;
            if self.compile(&alone, &limits)?.is_err() {
                return Ok(Some(format!("@{name}")));
            }
        }
        Ok(None)
    }

    fn pipeline(&self, charge: &Charge) -> Result<Option<Pipeline>, JudgeError> {
        let lowered = charge
            .module()?
            .filter(|_| charge.exhibit.language() != Language::Llvm);
        let program = lowered.map_or(charge.exhibit.clone(), Exhibit::Module);
        Ok(Some(Pipeline {
            passes: clang::passes(&self.log_of_passes(&program, &charge.limits)?),
            stop_after: Box::new(|count| vec![format!("bisect-limit={count}")]),
        }))
    }

    /// Its complaint without types or numbers, and the pass that it was in.
    fn gist(&self, message: &str, _: &str) -> String {
        static COMPLAINTS: LazyLock<[Regex; 4]> = LazyLock::new(|| {
            [
                r"(Cannot select): (?:.*? = )?([\w:%.]+)",
                r"(?:error in backend|LLVM ERROR): (.{0,60}\w*)",
                r"((?:Assertion .{0,80}|error: .{0,60})\w*)",
                r"(SIG\w+)",
            ]
            .map(|it| Regex::new(it).expect("it is valid"))
        });
        static PASS: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r#"Running pass ['"]([^'"<(]+)"#).expect("it is valid"));
        let found = COMPLAINTS.iter().find_map(|it| it.captures(message));
        let words = found
            .iter()
            .flat_map(|it| it.iter().skip(1).flatten())
            .map(|it| it.as_str().trim().replace(char::is_numeric, ""));
        let pass = PASS
            .captures_iter(message)
            .last()
            .map(|it| format!("in {}", &it[1]));
        Vec::from_iter(words.chain(pass)).join(" ")
    }

    fn report_name(&self) -> Option<&'static str> {
        Some("report.ll")
    }

    fn report(
        &self,
        charge: &Charge,
        name: &str,
        reduce: &dyn Fn(Charge) -> Result<Charge, JudgeError>,
    ) -> Result<Option<Report>, JudgeError> {
        report::write(self, charge, name, reduce).map(Some)
    }

    fn print(&self, module: &Module) -> Option<(&'static str, String)> {
        Some(("ll", self.emit(module).ok()?))
    }

    fn inputs(&self, program: &Exhibit, stem: &str) -> Vec<(String, String)> {
        Vec::from_iter(self.text_of(program).map(|it| (format!("{stem}.ll"), it)))
    }

    fn emulator(&self) -> Option<String> {
        self.platform().ok()?.emulator.clone()?.ok()
    }

    fn notes(&self) -> Vec<String> {
        let platform = self.found.platform.get();
        platform.map(Platform::notes).unwrap_or_default()
    }
}
