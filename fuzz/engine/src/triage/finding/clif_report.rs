//! `report.clif`: a fault of Cranelift's as a file for its own test runner.
//!
//! It is a claim made to a stranger. So it has only the settings that matter, and is read back from
//! its text and run, under Cranelift's own defaults, before it is written.

use std::sync::Arc;

use cranelift_codegen::ir::Function;
use cranelift_codegen::settings::{self, Flags};
use tribunal_backends::Cranelift;
use tribunal_conformance::{Ending, Judge, JudgeError, Testimony, Trial, listings};
use tribunal_frontend::clif::{Check, Invocation, TargetLine, TestFile};
use tribunal_frontend::{Language, Program};

use super::standalone::{standalone, stubs};
use crate::programs::clif;
use crate::programs::subject::Subject;
use crate::triage::known;
use crate::triage::{Aim, Culprit, Failure, Symptom};

const FRAME_POINTERS: &str = "preserve_frame_pointers=true";

/// The report, Cranelift's listing of its code, and its instructions as a register matches them.
/// There are none unless Cranelift is at fault.
pub(super) fn files(minimal: Failure) -> Result<Vec<(String, String)>, JudgeError> {
    let Culprit::Backend(judge) = &minimal.culprit else {
        return Ok(Vec::new());
    };
    let (Some(cranelift), Some(file)) = (judge.cranelift(), as_clif(&minimal, judge)) else {
        return Ok(Vec::new());
    };
    let subject = Subject::Clif(Arc::new(file));
    let failure = minimal.on(subject.clone())?;
    let failure = match failure.filter(|it| it.symptom.is_like(&minimal.symptom)) {
        Some(failure) if !matches!(minimal.subject, Subject::Clif(_)) => {
            failure.reduced(Aim::Present)?
        }
        _ => Failure {
            subject,
            ..minimal.clone()
        },
    };
    let Subject::Clif(file) = &failure.subject else {
        unreachable!("it has just been made so")
    };
    let mut report = Report::new(file, judge, cranelift, &failure);
    let testimony = report.with_least_header()?;

    let mut files = vec![
        ("report.clif".to_owned(), report.text(testimony.as_ref())?),
        (
            "instructions.txt".to_owned(),
            known::outline(&minimal)?.join("\n") + "\n",
        ),
    ];
    let listed = report
        .listings()?
        .into_iter()
        .collect::<Result<String, _>>();
    files.extend(
        listed
            .ok()
            .filter(|it| !it.is_empty())
            .map(|it| ("report.asm".to_owned(), it)),
    );
    Ok(files)
}

/// The failing program as a test file, which needs neither data nor a runtime.
fn as_clif(failure: &Failure, judge: &Judge) -> Option<TestFile> {
    let module = match &failure.subject {
        Subject::Clif(file) => return Some(TestFile::clone(file)),
        Subject::Module(module) => standalone(module),
        Subject::Source(..) => return None,
    };
    let mut file = TestFile::default();
    file.functions = judge.cranelift()?.translate(&module).ok()?;
    file.functions.extend(stubs(&file.functions));
    let main = file
        .functions
        .iter()
        .position(|it| it.name.to_string() == "%main")?;
    file.invocations = vec![Invocation::new(main, Vec::new(), Check::Print)];
    let trapping = clif::settle(&mut file)?;
    file.invocations.extend(trapping);
    Some(file)
}

struct Report<'a> {
    file: TestFile,
    judge: &'a Judge,
    architecture: &'static str,
    failure: &'a Failure,
}

impl<'a> Report<'a> {
    fn new(file: &TestFile, judge: &'a Judge, cranelift: &Cranelift, failure: &'a Failure) -> Self {
        let configured = cranelift.for_test_file(&file.settings, None);
        let (mut settings, flags) = configured.as_ref().unwrap_or(cranelift).test_header();
        let (mut file, architecture) = (file.clone(), cranelift.architecture());
        let implied = file.implied_setting(architecture).map(str::to_owned);
        settings.extend(implied.filter(|it| !settings.contains(it)));
        (file.settings, file.targets) = (settings, vec![TargetLine::new(architecture, flags)]);
        Self {
            file,
            judge,
            architecture,
            failure,
        }
    }

    /// Cranelift as its test runner has it: the verifier on, and a default for whatever the file
    /// does not set.
    fn runner(&self, has_verifier: bool) -> Option<Cranelift> {
        let plain = Cranelift::new(&format!("target={}", self.architecture)).ok()?;
        let mut options = vec![
            plain.options().to_owned(),
            format!("enable_verifier={has_verifier}"),
        ];
        for default in Flags::new(settings::builder()).iter() {
            let sets = |all: &[String]| {
                all.iter()
                    .any(|it| it.split('=').next() == Some(default.name))
            };
            let option = format!("{}={}", default.name, default.value_string());
            if sets(&plain.test_header().0)
                && !sets(&self.file.settings)
                && Cranelift::new(&format!("{},{option}", plain.options())).is_ok()
            {
                options.push(option);
            }
        }
        Cranelift::new(&options.join(",")).ok()
    }

    /// How the file fails, once it has been written and read again, if it shows the same fault.
    fn run(&self, has_verifier: bool) -> Result<Option<Testimony>, JudgeError> {
        let Some(runner) = self.runner(has_verifier) else {
            return Ok(None);
        };
        let program = Program::new(Language::Clif, "report.clif", self.file.to_string());
        let mut trial = Trial::new(program, self.failure.limits)?;
        let testimony =
            Culprit::Backend(self.judge.clone().with_cranelift(runner)).examine(&mut trial)?;
        Ok(testimony
            .filter(|it| Symptom::of(it).is_some_and(|it| it.is_like(&self.failure.symptom))))
    }

    /// Drops each setting and extension that the fault does without, and gives how the file fails.
    fn with_least_header(&mut self) -> Result<Option<Testimony>, JudgeError> {
        let has_verifier = self.run(true)?.is_some();
        let Some(mut testimony) = self.run(has_verifier)? else {
            return Ok(None);
        };
        let has_tail_call = clif::outline(&self.file.functions)
            .iter()
            .any(|it| it.starts_with("return_call"));
        // Tribunal supplies these by itself, and Cranelift's runner does not.
        let needed = [
            has_tail_call.then_some(FRAME_POINTERS),
            self.file.implied_setting(self.architecture),
        ];
        let lists: [fn(&mut TestFile) -> &mut Vec<String>; 2] =
            [|it| &mut it.settings, |it| &mut it.targets[0].flags];
        for list in lists {
            for index in (0..list(&mut self.file).len()).rev() {
                let dropped = list(&mut self.file).remove(index);
                match self
                    .run(has_verifier)?
                    .filter(|_| !needed.contains(&Some(&dropped)))
                {
                    Some(again) => testimony = again,
                    None => list(&mut self.file).insert(index, dropped),
                }
            }
        }
        Ok(Some(testimony))
    }

    fn listings(&self) -> Result<Vec<Result<String, Ending>>, JudgeError> {
        let flags = Some(&self.file.targets[0].flags[..]);
        let cranelift = self
            .runner(false)
            .and_then(|it| it.for_test_file(&self.file.settings, flags).ok());
        let functions: &[Function] = &self.file.functions;
        cranelift.map_or(Ok(Vec::new()), |it| {
            listings(&it, functions, self.failure.limits)
        })
    }

    fn text(&self, testimony: Option<&Testimony>) -> Result<String, JudgeError> {
        let (version, mut text) = (Cranelift::VERSION, self.file.to_string());
        let Some(testimony) = testimony else {
            let note = "This file does not show the fault, which needs the program beside it, and Tribunal's runtime";
            return Ok(format!("; {note}. Cranelift {version}.\n{text}"));
        };
        // Unlike `test run`, this does not skip a target other than the machine's own.
        if self.listings()?.iter().any(Result::is_err) {
            text = text.replacen("test run", "test compile", 1);
        }
        let (outcome, stdout) = (
            &testimony.outcome,
            String::from_utf8_lossy(&testimony.outcome.stdout),
        );
        let mut claim = match (&outcome.ending, stdout.lines().next()) {
            (Ending::Returned(_), Some(line)) => line.to_owned(),
            (ending, _) => ending
                .to_string()
                .lines()
                .next()
                .unwrap_or_default()
                .to_owned(),
        };
        if !matches!(self.failure.symptom, Symptom::NoCode(_)) {
            claim.extend(testimony.judge.emulator().map(|it| format!(", under {it}")));
            if self.run(true)?.is_none() {
                claim +=
                    ", without the verifier; with it, as in the test runner, the verifier fails";
            }
        }
        Ok(format!("; Cranelift {version}: {claim}\n{text}"))
    }
}
