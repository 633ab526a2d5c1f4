//! Reduces the first failure of a group in full, and writes up all that is known about it.

use std::fmt::Write;
use std::time::{Duration, Instant};

use tribunal_conformance::{
    Ending, Exhibit, Expectation, ExpectedEnding, Judge, JudgeError, Limits, Optimisation, Outcome,
    Symptom, Testimony, Trial, Verdict, case_file,
};

use tribunal_conformance::compilers::{Intake, Pass};
use tribunal_conformance::text::{escape, shell_line};

use super::{Finding, Repeat, Sighting, Statement};
use crate::programs::subject::Subject;
use crate::triage::{Aim, Class, Culprit, Failure};
use crate::{Campaign, PlantedFault, Register};

/// A reduced source program that is longer than this gives way to shorter IR.
const SHORT_ENOUGH: usize = 12;

const MOST_OUTPUT_BYTES: usize = 2000;
const CASE_FILE: &str = "case.toml";

/// A finding with the contents of its files.
pub(crate) struct WriteUp {
    pub(crate) finding: Finding,
    pub(crate) files: Files,
}

type Files = Vec<(String, String)>;

impl WriteUp {
    /// Past the deadline, it has the program as far as that has been reduced, and no listings.
    pub(crate) fn new(
        original: &Failure,
        (class, classifying): (&Class, Duration),
        first: Sighting,
        campaign: &Campaign,
    ) -> Result<Self, JudgeError> {
        let start = Instant::now();
        // Nobody is waiting for a report on a fault that is in a register, and this one would take long.
        let is_spared =
            class.known.is_some() && class.trigger.is_none() && class.witness.culprit.is_costly();
        let is_wanted = class.is_reduced && campaign.reduces && !is_spared;
        let (evidence, is_unreduced) =
            match is_wanted.then(|| Evidence::in_full(original, class, campaign)) {
                None | Some(Err(JudgeError::Deadline)) => (Evidence::so_far(class)?, true),
                Some(evidence) => (evidence?, false),
            };
        let Evidence {
            reduced,
            verdict,
            listings,
            report,
            reduced_at,
            pass,
        } = evidence;
        let emulator = reduced.culprit.judges().iter().find_map(Judge::emulator);
        let pins = reduced.charge().map(|mut it| {
            it.limits.deadline = None;
            it.pins()
        });
        let pins = pins.transpose()?.unwrap_or_default();
        let mut finding = Finding {
            id: class.id.clone(),
            kind: reduced
                .testimony
                .fault()
                .map_or("", |it| it.name())
                .to_owned(),
            blame: reduced.blame(pass.as_ref()),
            essence: class.essence.clone(),
            trigger: class.trigger.clone(),
            count: 0,
            first,
            reduced: file_name("reduced", &reduced.subject),
            lines: reduced.subject.text().lines().count(),
            reduction_seconds: (classifying + (reduced_at - start)).as_secs_f64(),
            outcomes: statements(&verdict),
            files: Vec::new(),
            known: class.known.clone(),
            emulator: emulator.filter(|_| reduced.symptom.gist().is_none()),
            repeats: reduced.repeats,
            is_unreduced,
            unfinished: None,
            has_changed: class.has_changed,
            cause: class.cause.clone(),
            report,
            repeat: repeat(&reduced, &pins, &campaign.repeat_options),
        };

        // A report in two files has only half of the program under the name that the whole would have.
        let extension = format!(".{}", reduced.subject.language().extension());
        let alike = listings
            .iter()
            .filter(|(name, _)| name.ends_with(&extension));
        if listings.iter().any(|(name, _)| *name == finding.reduced) && alike.count() > 1 {
            finding.reduced = file_name("whole", &reduced.subject);
            finding.repeat.file.clone_from(&finding.reduced);
        }

        let case_name = format!("{}: {}", finding.blame, finding.essence);
        let case = case_file(
            &case_name,
            &reduced.subject.program(),
            expectation(&verdict).as_ref(),
            &reduced.culprit.judges(),
        );
        let mut files = vec![
            ("outcomes.txt".to_owned(), escape(summary(&finding))),
            ("repeat.sh".to_owned(), script(&finding.repeat)),
            (CASE_FILE.to_owned(), case),
            (
                file_name("original", &original.subject),
                original.subject.text(),
            ),
            (finding.reduced.clone(), reduced.subject.text()),
        ];
        // The report on a program in C is that program, with a comment.
        files.retain(|(name, _)| listings.iter().all(|(other, _)| other != name));
        files.extend(listings);
        files.extend(inputs(&reduced)?);
        finding.files = files.iter().map(|(name, _)| name.clone()).collect();
        Ok(Self { finding, files })
    }
}

/// The failure to show, what the judges make of it, and the files that explain it.
struct Evidence {
    reduced: Failure,
    verdict: Verdict,
    listings: Files,
    /// The name of the file for the compiler's maintainers, if it has passed its checks.
    report: Option<String>,
    reduced_at: Instant,
    /// The compiler's pass that is at fault.
    pass: Option<Pass>,
}

impl Evidence {
    fn in_full(original: &Failure, class: &Class, campaign: &Campaign) -> Result<Self, JudgeError> {
        // A message has made its group without being tried again.
        let is_untried = class.trigger.is_none() && class.witness.culprit.is_costly();
        let witness = if is_untried {
            class.witness.clone().sampled()?
        } else {
            class.witness.clone()
        };
        let mut minimal = witness.reduced(Aim::Present)?;
        if class.known.is_none() && campaign.known.fault_of(&minimal)?.is_some() {
            minimal = witness;
        }
        let reduced = presentable(original, class, &minimal)?;
        let reduced_at = Instant::now();
        let mut reduced = reduced.with_least_settings()?;
        if reduced.repeats.is_some() || !reduced.culprit.is_costly() {
            reduced = reduced.sampled()?;
        }
        let mut trial = reduced.subject.trial(reduced.limits)?;
        let verdict =
            reduced.verdict(&mut trial, &witnesses(&reduced.culprit, &campaign.judges))?;
        let mut listings = match reduced.subject.is_foreign() {
            true => Vec::new(),
            false => listings(&mut trial, &reduced, &verdict)?,
        };
        let minimal = match reduced.subject.language() == minimal.subject.language() {
            true => reduced.clone(),
            false => {
                listings.push((
                    file_name("minimal", &minimal.subject),
                    minimal.subject.text(),
                ));
                minimal
            }
        };
        let written = minimal.report(None)?;
        let checked = written.as_ref().filter(|it| it.doubt.is_none());
        let report = checked
            .and_then(|it| it.files.first())
            .map(|(name, _)| name.clone());
        listings.extend(written.into_iter().flat_map(|it| it.files));
        if let lines @ [_, ..] = &minimal.outline()?[..] {
            listings.push(("instructions.txt".to_owned(), lines.join("\n") + "\n"));
        }
        Ok(Self {
            pass: reduced.pass()?,
            reduced,
            verdict,
            listings,
            report,
            reduced_at,
        })
    }

    /// What can be said without another word from the culprit.
    fn so_far(class: &Class) -> Result<Self, JudgeError> {
        let mut reduced = class.witness.so_far();
        reduced.limits.deadline = None;
        let judges = match reduced.culprit {
            Culprit::Backend(_) => Vec::new(),
            _ => reduced.culprit.judges(),
        };
        Ok(Self {
            verdict: reduced.verdict(&mut reduced.subject.trial(reduced.limits)?, &judges)?,
            reduced,
            listings: Vec::new(),
            report: None,
            reduced_at: Instant::now(),
            pass: None,
        })
    }
}

/// The failure in its own language if that is short and shows the same fault, and else `minimal`.
fn presentable(
    original: &Failure,
    class: &Class,
    minimal: &Failure,
) -> Result<Failure, JudgeError> {
    // Each test of the source would cost a call of the compiler, whose report is in neither.
    if original.subject.language() == minimal.subject.language() || minimal.culprit.is_costly() {
        return Ok(minimal.clone());
    }
    let source = original.reduced(Aim::Present)?;
    let lines = |failure: &Failure| failure.subject.text().lines().count();
    let is_fit = lines(&source) <= lines(minimal).max(SHORT_ENOUGH)
        && source.classify(&Register::default())?.essence == class.essence;
    Ok(if is_fit { source } else { minimal.clone() })
}

pub(super) fn file_name(stem: &str, subject: &Subject) -> String {
    format!("{stem}.{}", subject.language().extension())
}

/// The culprit's judges, and then the other backends at the culprit's level.
fn witnesses(culprit: &Culprit, panel: &[Judge]) -> Vec<Judge> {
    let mut judges = culprit.judges();
    let level = match culprit {
        Culprit::Backend(judge) => judge.optimisation().clone(),
        _ => Optimisation::None,
    };
    // Other targets are left out: they may well have no code for it.
    let is_other =
        |judge: &&Judge| !judge.is_interpreter() && judge.label() == judge.backend_name();
    for other in panel.iter().filter(is_other) {
        let name = other.label();
        if judges.iter().all(|judge| judge.label() != name) {
            judges.push(other.clone().optimised(level.clone()));
        }
    }
    judges
}

fn start(bytes: &[u8]) -> String {
    String::from_utf8_lossy(&bytes[..bytes.len().min(MOST_OUTPUT_BYTES)]).into_owned()
}

pub(super) fn statement(testimony: &Testimony) -> Statement {
    Statement {
        judge: testimony.judge.to_string(),
        title: Some(testimony.title()),
        ending: testimony.outcome.ending.to_string(),
        stdout: start(&testimony.outcome.stdout),
        stderr: start(testimony.outcome.stderr.as_bytes()),
        fault: testimony.fault().map(|fault| fault.name().to_owned()),
    }
}

fn statements(verdict: &Verdict) -> Vec<Statement> {
    let expected = verdict.expectation.iter().map(|expectation| Statement {
        judge: "expected".to_owned(),
        title: None,
        ending: expectation.ending.to_string(),
        stdout: start(expectation.stdout.as_deref().unwrap_or_default().as_bytes()),
        stderr: String::new(),
        fault: None,
    });
    expected
        .chain(verdict.testimonies.iter().map(statement))
        .collect()
}

/// What a case should expect: what the generator says, or else the first judge that is right.
fn expectation(verdict: &Verdict) -> Option<Expectation> {
    let from_outcome = |Outcome { stdout, ending, .. }: &Outcome| {
        let ending = match *ending {
            Ending::Returned(value) => ExpectedEnding::Result(value),
            Ending::Trapped(Some(trap)) => ExpectedEnding::Trap(trap),
            _ => return None,
        };
        Some(Expectation::new(
            ending,
            String::from_utf8(stdout.clone()).ok(),
        ))
    };
    let outvoted = usize::from(crate::triage::blames_interpreter(verdict));
    (verdict.expectation.clone()).or_else(|| from_outcome(&verdict.testimonies[outvoted].outcome))
}

pub(super) fn repeat(failure: &Failure, pins: &[String], campaign_options: &[String]) -> Repeat {
    let judges = failure.culprit.judges();
    let mut options = Vec::new();
    for judge in &judges {
        options.extend(match PlantedFault::of(judge) {
            Some(fault) => ["--inject".to_owned(), fault.name().to_owned()],
            None => [
                "--backend".to_owned(),
                judge.with_defaults(pins.iter().cloned()).name().to_owned(),
            ],
        });
    }
    // Tribunal's own level means nothing to a compiler that gets the program as it is.
    let is_lowered =
        |judge: &&Judge| judge.intake(failure.subject.language()) == Some(Intake::Lowered);
    if let Some(judge) = judges.first().filter(is_lowered) {
        options.extend(
            judge
                .optimisation()
                .to_string()
                .split(' ')
                .map(String::from),
        );
    }
    options.extend_from_slice(campaign_options);
    // All the judges agree on what a faulty frontend gives them, so only the case shows it.
    let (command, file) = match failure.culprit {
        Culprit::Frontend => ("test", CASE_FILE.to_owned()),
        _ => ("diff", file_name("reduced", &failure.subject)),
    };
    let command = command.to_owned();
    Repeat {
        command,
        file,
        options,
    }
}

fn script(
    Repeat {
        command,
        file,
        options,
    }: &Repeat,
) -> String {
    let options = shell_line(options);
    format!("#!/bin/sh\nexec tribunal {command} \"$(dirname \"$0\")/{file}\" {options} \"$@\"\n")
}

fn summary(finding: &Finding) -> String {
    let Finding {
        id,
        kind,
        blame,
        essence,
        first,
        reduced,
        ..
    } = finding;
    let mut text = format!("{id}: {kind} in {blame} ({essence})\n");
    if first.corpus_file.is_none() {
        let (language, seed) = (&first.language, first.seed);
        _ = writeln!(text, "First seen in the {language} program of seed {seed}.");
    }
    if let Some(name) = &finding.known {
        _ = writeln!(text, "It is known: {name}.");
    }
    if let Some(report) = &finding.report {
        _ = writeln!(text, "The report to file is {report}.");
    }
    if let Some(emulator) = &finding.emulator {
        _ = writeln!(text, "The code ran under {emulator}.");
    }
    for remark in finding.remarks() {
        _ = writeln!(text, "Note that {remark}.");
    }
    _ = writeln!(text, "\nOutcomes of {reduced}:");
    for statement @ Statement {
        ending,
        stdout,
        stderr,
        fault,
        ..
    } in &finding.outcomes
    {
        let fault = fault
            .as_ref()
            .map(|fault| format!("  <- {fault}"))
            .unwrap_or_default();
        _ = writeln!(text, "  {}: {ending}{fault}", statement.title());
        if !stdout.is_empty() {
            _ = writeln!(text, "    output: {stdout:?}");
        }
        if !stderr.is_empty() {
            _ = writeln!(text, "    standard error: {stderr:?}");
        }
    }
    text
}

/// What a compiler that is a program of its own was given, if that is not the program's text.
fn inputs(failure: &Failure) -> Result<Files, JudgeError> {
    let (Culprit::Backend(judge), true) = (&failure.culprit, failure.culprit.is_costly()) else {
        return Ok(Vec::new());
    };
    let limits = Limits {
        deadline: None,
        ..failure.limits
    };
    let given = match failure.testimony.intake {
        Intake::Lowered => failure
            .subject
            .trial(limits)?
            .module_for(judge)?
            .map(Exhibit::Module),
        Intake::Untouched | Intake::Verbatim => Some(failure.subject.exhibit()),
    };
    Ok(given
        .map(|it| judge.compiler().inputs(&it, "input"))
        .unwrap_or_default())
}

/// The IR, and each built-in compiler's input and disassembly.
fn listings(trial: &mut Trial, failure: &Failure, verdict: &Verdict) -> Result<Files, JudgeError> {
    let mut files = Vec::new();
    let Some(lowered) = trial.module().cloned() else {
        return Ok(files);
    };
    if failure.subject.exhibit().module().is_none() {
        files.push(("reduced.tir".to_owned(), lowered.to_string()));
    }
    let level = (failure.culprit.judges().first()).map(|judge| judge.optimisation().clone());
    let optimiser = Judge::interpreter().optimised(level.unwrap_or_default());
    let optimised = trial.module_for(&optimiser)?;
    if let Some(module) = optimised.as_ref().filter(|module| ***module != lowered) {
        files.push(("optimised.tir".to_owned(), module.to_string()));
    }
    // Outside a trial, nothing would contain a compiler that panics or hangs.
    let gives_code = |it: &&Testimony| !matches!(Symptom::of(it, ""), Some(Symptom::NoCode(_)));
    for Testimony { judge, .. } in verdict.testimonies.iter().filter(gives_code) {
        let (Some(backend), Some(module)) = (judge.compiler().backend(), trial.module_for(judge)?)
        else {
            continue;
        };
        let stem = judge.label().replace([':', '/'], "-");
        let object = backend.compile(&module).ok();
        let listing = object.and_then(|object| tribunal_backends::disassemble(&object).ok());
        files.extend(listing.map(|listing| (format!("{stem}.asm"), listing)));
        let input = judge.compiler().print(&module);
        files.extend(input.map(|(extension, text)| (format!("{stem}.{extension}"), text)));
    }
    Ok(files)
}
