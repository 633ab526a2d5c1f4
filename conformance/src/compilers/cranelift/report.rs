//! `report.clif`: a fault of Cranelift's as a file for its own test runner.
//!
//! It is a claim made to a stranger. So it has only the settings that matter, and is read back from
//! its text and run, under Cranelift's own defaults, before it is written.

use cranelift_codegen::ir::{Function, Opcode};
use cranelift_codegen::settings::{self, Flags};
use tribunal_backends::Cranelift;
use tribunal_frontend::clif::{Check, Evaluation, Invocation, TargetLine, TestFile};
use tribunal_frontend::{Language, Program};

use super::listings;
use super::standalone::{standalone, stubs};
use crate::{Charge, Ending, Exhibit, JudgeError, Report, Testimony};

const FRAME_POINTERS: &str = "preserve_frame_pointers=true";

/// The verifier's message may dump a whole set of types.
const LONGEST_CLAIM: usize = 300;

/// The report, and Cranelift's listing of its code.
pub(super) fn write(
    cranelift: &Cranelift,
    charge: &Charge,
    name: &str,
    reduce: &dyn Fn(Charge) -> Result<Charge, JudgeError>,
) -> Result<Option<Report>, JudgeError> {
    let mut exhibit = charge.exhibit.clone();
    if exhibit.test_file().is_none() {
        let Some(file) = as_test_file(cranelift, charge)? else {
            return Ok(None);
        };
        exhibit = file.into();
        if let Some(shown) = charge.on(exhibit.clone())? {
            exhibit = reduce(shown)?.exhibit;
        }
    }
    let file = exhibit.test_file().expect("a reduction keeps the language");
    let mut draft = Draft::new(file, cranelift, charge);
    let testimony = draft.minimise_header()?;
    let doubt = "This file does not show the fault, which needs the program beside it, and Tribunal's runtime";
    let text = match &testimony {
        Some(testimony) => draft.text(testimony)?,
        None => format!(
            "; {doubt}. Cranelift {}.\n{}",
            cranelift.version(),
            draft.file
        ),
    };
    let mut files = vec![(name.to_owned(), text)];
    let listing: Result<String, _> = draft.listings()?.into_iter().collect();
    files.extend(
        listing
            .ok()
            .filter(|it| !it.is_empty())
            .map(|it| ("report.asm".to_owned(), it)),
    );
    let doubt = testimony.is_none().then(|| doubt.to_owned());
    Ok(Some(Report { files, doubt }))
}

/// The failing program as a test file, which needs neither data nor a runtime.
fn as_test_file(cranelift: &Cranelift, charge: &Charge) -> Result<Option<TestFile>, JudgeError> {
    let convert = |module| {
        let mut file = TestFile::default();
        file.functions = cranelift.translate(&standalone(module)).ok()?;
        file.functions.extend(stubs(&file.functions));
        let main = (file.functions.iter()).position(|it| it.name.to_string() == "%main")?;
        file.invocations = vec![Invocation::new(main, Vec::new(), Check::Print)];
        match file.evaluate().ok()?.pop()? {
            Evaluation::Values(values) => file.invocations[0].check = Check::Equals(values),
            Evaluation::Trapped => {}
            _ => file.invocations.clear(),
        }
        Some(file)
    };
    Ok(charge.module()?.as_deref().and_then(convert))
}

fn has_tail_call(function: &Function) -> bool {
    let mut insts = function
        .layout
        .blocks()
        .filter_map(|it| function.layout.last_inst(it));
    insts.any(|it| {
        matches!(
            function.dfg.insts[it].opcode(),
            Opcode::ReturnCall | Opcode::ReturnCallIndirect
        )
    })
}

struct Draft<'a> {
    file: TestFile,
    cranelift: &'a Cranelift,
    architecture: &'static str,
    charge: &'a Charge,
}

impl<'a> Draft<'a> {
    fn new(file: &TestFile, cranelift: &'a Cranelift, charge: &'a Charge) -> Self {
        let configured = cranelift.for_test_file(&file.settings, None);
        let (mut settings, flags) = configured.as_ref().unwrap_or(cranelift).test_header();
        let (mut file, architecture) = (file.clone(), cranelift.architecture());
        let implied = file.implied_setting(architecture).map(str::to_owned);
        settings.extend(implied.filter(|it| !settings.contains(it)));
        (file.settings, file.targets) = (settings, vec![TargetLine::new(architecture, flags)]);
        Self {
            file,
            cranelift,
            architecture,
            charge,
        }
    }

    /// The options of Cranelift as its test runner has it: a default for whatever the file does not set.
    fn runner(&self, has_verifier: bool) -> Vec<String> {
        let target = format!("target={}", self.architecture);
        let plain = self.cranelift.with_options(&target);
        let (ours, _) = plain.map(|it| it.test_header()).unwrap_or_default();
        let mut options = vec![target.clone(), format!("enable_verifier={has_verifier}")];
        for default in Flags::new(settings::builder()).iter() {
            let sets = |all: &[String]| {
                all.iter()
                    .any(|it| it.split('=').next() == Some(default.name))
            };
            let option = format!("{}={}", default.name, default.value_string());
            if sets(&ours)
                && !sets(&self.file.settings)
                && self
                    .cranelift
                    .with_options(&format!("{target},{option}"))
                    .is_ok()
            {
                options.push(option);
            }
        }
        options
    }

    /// How the file fails, once it has been written and read again, if it shows the same fault.
    fn run(&self, has_verifier: bool) -> Result<Option<Testimony>, JudgeError> {
        let Ok(runner) = self
            .charge
            .judge()
            .plain()
            .with_settings(&self.runner(has_verifier))
        else {
            return Ok(None);
        };
        let program = Program::new(Language::Clif, "report.clif", self.file.to_string());
        Ok(self
            .charge
            .retry(Exhibit::Text(program), &runner)?
            .map(|it| it.testimony))
    }

    /// Drops each setting and extension that the fault does without, and gives how the file fails.
    fn minimise_header(&mut self) -> Result<Option<Testimony>, JudgeError> {
        let has_verifier = self.run(true)?.is_some();
        let Some(mut testimony) = self.run(has_verifier)? else {
            return Ok(None);
        };
        // Tribunal supplies these by itself, and Cranelift's runner does not.
        let needed = [
            self.file
                .functions
                .iter()
                .any(has_tail_call)
                .then_some(FRAME_POINTERS),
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
        let runner = self.cranelift.with_options(&self.runner(false).join(","));
        match runner.and_then(|it| it.for_test_file(&self.file.settings, flags)) {
            Ok(cranelift) => listings(&cranelift, &self.file.functions, self.charge.limits),
            Err(_) => Ok(Vec::new()),
        }
    }

    fn text(&self, testimony: &Testimony) -> Result<String, JudgeError> {
        let mut text = self.file.to_string();
        // Unlike `test run`, this does not skip a target other than the machine's own.
        if self.listings()?.iter().any(Result::is_err) {
            text = text.replacen("test run", "test compile", 1);
        }
        let said = match &testimony.outcome.ending {
            Ending::Returned(_) if !testimony.outcome.stdout.is_empty() => {
                String::from_utf8_lossy(&testimony.outcome.stdout).into_owned()
            }
            ending => ending.to_string(),
        };
        let line = said.lines().next().unwrap_or_default();
        let mut claim = match line.char_indices().nth(LONGEST_CLAIM) {
            Some((end, _)) => format!("{}...", &line[..end]),
            None => line.to_owned(),
        };
        if self.charge.symptom.gist().is_none() {
            claim.extend(testimony.judge.emulator().map(|it| format!(", under {it}")));
            if self.run(true)?.is_none() {
                claim += ". That is with the verifier off. The test runner turns it on, and it then stops the function.";
            }
        }
        Ok(format!(
            "; Cranelift {}: {claim}\n{text}",
            self.cranelift.version()
        ))
    }
}
