//! The Cranelift that is built in, on its four targets.

mod listings;
mod report;
mod settings;
mod standalone;
mod test_file;

use std::sync::Arc;

use tribunal_backends::{Backend, Cranelift, Target};
use tribunal_frontend::Language;
use tribunal_frontend::clif::{TestFile, function_text};
use tribunal_ir::Module;

use super::native::{self, Object};
use super::{Build, Compiler, Identity, Intake, Job, Purpose, Registration, Settings, Switch};
use crate::containment::contain;
use crate::emulator::{Emulators, Machine};
use crate::shared::Shared;
use crate::{BackendError, Charge, Ending, Exhibit, JudgeError, Limits, Report, text};
pub use listings::listings;

pub(super) const REGISTRATION: Registration = Registration {
    name: "cranelift",
    is_default: true,
    is_native: true,
    targets: &Cranelift::ARCHITECTURES,
    new: |emulators| {
        Arc::new(BuiltIn {
            backend: rebuilt(""),
            emulators: emulators.clone(),
        })
    },
    known_faults: include_str!("known/cranelift.toml"),
};

struct BuiltIn {
    backend: Cranelift,
    emulators: Emulators,
}

/// The Cranelift that `options` were taken from. Its settings change from program to program, and
/// are cheaper to send to a worker than to fork for.
fn rebuilt(options: &str) -> Cranelift {
    Cranelift::new(options).expect("the options have been accepted before")
}

impl BuiltIn {
    fn with(&self, backend: Cranelift) -> Self {
        let emulators = self.emulators.clone();
        Self { backend, emulators }
    }

    fn target(&self) -> &'static Target {
        Target::named(self.backend.architecture()).expect("it is one of the targets")
    }

    fn machine_for(&self, backend: &Cranelift) -> Machine {
        let extensions = backend.extensions().into_iter();
        let needed = extensions.filter_map(|(name, is_on)| is_on.then_some(name));
        self.emulators.machine(self.target(), needed.collect())
    }
}

impl Compiler for BuiltIn {
    fn identity(&self) -> Identity {
        let target = self.target();
        Identity {
            target: target.name,
            options: Vec::from_iter(
                (!target.is_x86_64()).then(|| format!("target={}", target.name)),
            ),
            ..Identity::of(REGISTRATION.name)
        }
    }

    fn intake(&self, language: Language) -> Option<Intake> {
        Some(match language {
            Language::Clif => Intake::Untouched,
            _ => Intake::Lowered,
        })
    }

    fn build(&self, job: &Job) -> Result<Vec<Build>, JudgeError> {
        let Some(module) = job.input.module() else {
            return self.build_test_file(job);
        };
        let input = (
            self.backend.options().to_owned(),
            Shared(Arc::clone(module)),
        );
        let object = contain(job.patience, input, |(options, module)| {
            native::compile(&rebuilt(&options), &module.0)
        })?;
        Ok(vec![Object::build(
            object,
            self.machine_for(&self.backend),
            job,
        )])
    }

    fn version(&self) -> String {
        Cranelift::VERSION.into()
    }

    /// What is shipped for x86-64 starts from x86-64-v2. What is emulated gets all that the emulator has.
    fn prepare(
        &self,
        purpose: Purpose,
        _: &Limits,
    ) -> Result<Option<Arc<dyn Compiler>>, JudgeError> {
        let target = self.target();
        let extensions = match (purpose, target.is_x86_64()) {
            (Purpose::Ship, true) => target.default_extensions.to_vec(),
            (Purpose::Run | Purpose::Judge | Purpose::Fuzz, false) => {
                match self.emulators.of(target).extensions()? {
                    present if present == target.default_extensions => return Ok(None),
                    present => present,
                }
            }
            _ => return Ok(None),
        };
        let options = format!(
            "extensions={},{}",
            extensions.join("+"),
            self.backend.options()
        );
        Ok(Some(Arc::new(self.with(rebuilt(&options)))))
    }

    fn options(&self) -> Vec<String> {
        let options = self.backend.options().split_terminator(',');
        options.map(str::to_owned).collect()
    }

    fn with_options(&self, options: &[String]) -> Result<Arc<dyn Compiler>, BackendError> {
        Ok(Arc::new(self.with(Cranelift::new(&options.join(","))?)))
    }

    fn settings(&self) -> Settings {
        self.describe_settings()
    }

    fn switches(&self, _: &Limits) -> Result<Vec<Switch>, JudgeError> {
        Ok(self.unnamed_defaults())
    }

    fn sweep(&self, program: &Exhibit, limits: Limits) -> Result<Vec<Vec<String>>, JudgeError> {
        self.sweep_options(program, limits)
    }

    fn listings(
        &self,
        program: &Exhibit,
        limits: Limits,
    ) -> Result<Option<Vec<Result<String, Ending>>>, JudgeError> {
        let list = |file: &Arc<TestFile>| {
            let backend = self.backend.for_test_file(&file.settings, None).ok()?;
            Some(listings(&backend, &file.functions, limits))
        };
        program.test_file().and_then(list).transpose()
    }

    fn gist(&self, message: &str, _: &str) -> String {
        let error = message.split_once(settings::VERIFIER.marker);
        match error.and_then(|(_, error)| error.split("message: \"").nth(1)?.split('"').next()) {
            Some(said) if !message.contains("panicked at ") => {
                format!("verifier: {}", text::gist(said, ""))
            }
            _ => text::built_in_gist(message),
        }
    }

    fn report_name(&self) -> Option<&'static str> {
        Some("report.clif")
    }

    fn report(
        &self,
        charge: &Charge,
        name: &str,
        reduce: &dyn Fn(Charge) -> Result<Charge, JudgeError>,
    ) -> Result<Option<Report>, JudgeError> {
        report::write(&self.backend, charge, name, reduce)
    }

    fn translate(&self, module: &Module) -> Option<Exhibit> {
        let mut file = TestFile::default();
        file.functions = self.backend.translate(module).ok()?;
        Some(file.into())
    }

    fn print(&self, module: &Module) -> Option<(&'static str, String)> {
        let functions = self.backend.translate(module).ok()?;
        Some((
            "clif",
            Vec::from_iter(functions.iter().map(function_text)).join("\n"),
        ))
    }

    fn backend(&self) -> Option<&dyn Backend> {
        Some(&self.backend)
    }

    fn machine(&self) -> Option<Machine> {
        Some(self.machine_for(&self.backend))
    }
}

#[cfg(test)]
mod tests {
    use crate::Config;

    #[test]
    fn a_gist_leaves_out_what_differs_between_programs() {
        let judge = Config::default().judge("cranelift").unwrap();
        let gist = |message| judge.compiler().gist(message, "");
        assert_eq!(
            gist("panicked at ir/src/a.rs:12: index 7 of 3"),
            "panicked at ir/src/a.rs:12"
        );
        let error = r#"in `f`: Verifier(VerifierErrors([VerifierError { location: inst9, message: "arg 0 (v1) failed" }]))"#;
        assert_eq!(gist(error), "verifier: arg _ (_) failed");
    }
}
