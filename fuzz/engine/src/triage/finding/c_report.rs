//! `reduced.c`: a fault of a C compiler's as a file that stands alone.
//!
//! Such faults are fragile, so each way to shorten the file is put to the compiler. Every step keeps
//! the program's meaning, or is one of the IR's, so none can bring in undefined behaviour.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use tribunal_backends::c::{self, Form, Runtime, Style};
use tribunal_conformance::text::{escape, shell_line};
use tribunal_conformance::{Config, Judge, JudgeError, Outcome, Standing, Testimony};
use tribunal_ir::Module;

use super::printed_floats;
use crate::programs::reduce::{Reducible, halving_runs, try_reduce};
use crate::programs::subject::Subject;
use crate::settings::{with_flags, with_style};
use crate::triage::{Aim, Culprit, Failure};

/// The forms that shorten a file, and then those that may keep a fault in a shorter one.
const SHORTENING: [Form; 2] = [Form::Nested, Form::Unguarded];
const OPTIONAL: [Form; 5] = [
    Form::Nested,
    Form::Unguarded,
    Form::Typed,
    Form::Extern,
    Form::NoInline,
];

const SANITISERS: [&str; 3] = [
    "-O0",
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
];

const TRIVIAL: &str = "fn @main() -> i64 {\n zero: i64 = const 0\n return zero\n}";

/// A C file that shows a compiler's fault.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CReport {
    /// The file. It starts with the compiler's version, the command, both values and the checks.
    pub text: String,
    /// The check that it has not passed, if there is one.
    pub doubt: Option<String>,
}

impl CReport {
    /// The report on a failure that has been reduced, if a C compiler is at fault. The file is to be
    /// called `name`.
    pub(crate) fn new(failure: &Failure, name: &str) -> Result<Option<Self>, JudgeError> {
        if !failure.compiler().is_some_and(Judge::takes_c) {
            return Ok(None);
        }
        let mut failure = failure.isolated()?;
        let Subject::Module(module) = failure.subject.clone() else {
            return Ok(None);
        };
        for shorter in printed_floats::returned(&module) {
            let shown = failure.on(Subject::Module(shorter.into()))?;
            if let Some(shown) = shown.filter(|it| it.symptom == failure.symptom) {
                failure = shown;
                break;
            }
        }
        let Some(standalone) = Source::of(&failure).shortest_failing(&failure)? else {
            let doubt =
                "This file does not show the fault, which needs Tribunal's runtime beside it.";
            let text = format!("/* {doubt} */\n{}", Source::of(&failure).standalone());
            return Ok(Some(Self {
                text,
                doubt: Some(doubt.to_owned()),
            }));
        };
        failure = standalone.given_to(&failure).reduced(Aim::Present)?;
        let source = Source::of(&failure);
        let source = source
            .shortest_failing(&failure)?
            .unwrap_or(source)
            .with_fewest_kept(&failure)?;
        let failure = source.given_to(&failure);
        let failure = failure.on(failure.subject.clone())?.unwrap_or(failure);
        let (checks, is_checked) = check(&failure, &source.judge)?;
        let lines = [
            title(&failure, &source.judge)?,
            command(&source.judge, name),
            values(&failure)?,
            checks.clone(),
        ];
        // Nothing that a compiler says may end the comment.
        let comment = escape(lines.join("\n   ")).replace("*/", "* /");
        Ok(Some(Self {
            text: format!("/* {comment} */\n{source}"),
            doubt: (!is_checked).then_some(checks),
        }))
    }
}

/// A module, and a judge with the style to write it in.
#[derive(Clone)]
struct Source {
    module: Arc<Module>,
    judge: Judge,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&c::emit(&self.module, &self.style(), Runtime::Included))
    }
}

impl Source {
    fn of(failure: &Failure) -> Self {
        let (Subject::Module(module), Some(judge)) = (&failure.subject, failure.compiler()) else {
            unreachable!("the failure is a C compiler's, on IR")
        };
        Self {
            module: Arc::clone(module),
            judge: judge.clone(),
        }
    }

    fn style(&self) -> Style {
        self.judge
            .compiler_options()
            .and_then(|it| it.style.clone())
            .unwrap_or_default()
    }

    fn edited(&self, edit: impl FnOnce(&mut Style)) -> Self {
        let mut style = self.style();
        edit(&mut style);
        Self {
            judge: with_style(&self.judge, Some(style)),
            ..self.clone()
        }
    }

    fn standalone(&self) -> Self {
        self.edited(|it| _ = it.forms.insert(Form::Standalone))
    }

    /// `failure`, with this for its culprit.
    fn given_to(&self, failure: &Failure) -> Failure {
        Failure {
            culprit: Culprit::Backend(self.judge.clone()),
            smallest: Arc::default(),
            ..failure.clone()
        }
    }

    /// The shortest file that stands alone and shows `failure`, of those that other forms give.
    fn shortest_failing(&self, failure: &Failure) -> Result<Option<Self>, JudgeError> {
        let is_gnu = self
            .judge
            .toolchain(&failure.limits)?
            .is_some_and(|it| it.driver.is_some());
        let mut candidates = vec![self.standalone()];
        for form in OPTIONAL
            .into_iter()
            .chain([Form::Gnu])
            .filter(|it| is_gnu || ![Form::Gnu, Form::NoInline].contains(it))
        {
            let toggled =
                |it: &Self| it.edited(|style| style.forms = &style.forms ^ &BTreeSet::from([form]));
            candidates.extend(Vec::from_iter(candidates.iter().map(toggled)));
        }
        let mut candidates = Vec::from_iter(candidates.into_iter().map(|it| (it.to_string(), it)));
        candidates.sort_by_cached_key(|(text, _)| (text.lines().count(), text.len(), text.clone()));
        candidates.dedup_by(|a, b| a.0 == b.0);
        for (_, candidate) in candidates {
            if failure.shows_with(&candidate.judge)? {
                return Ok(Some(candidate));
            }
        }
        Ok(None)
    }

    /// Where a shortening form loses the failure, it may yet apply to all but a few values.
    fn with_fewest_kept(self, failure: &Failure) -> Result<Self, JudgeError> {
        let functions = self.module.functions.iter();
        let values =
            functions.flat_map(|(id, function)| function.values.keys().map(move |it| (id, it)));
        let start = self.edited(|style| {
            style.forms.extend(SHORTENING);
            style.kept.extend(values);
        });
        if start.style().forms == self.style().forms || !failure.shows_with(&start.judge)? {
            return Ok(self);
        }
        let reduced =
            try_reduce(start, |it| failure.shows_with(&it.judge)).map_err(|it| it.error)?;
        Ok(std::cmp::min_by_key(self, reduced, |it| {
            it.to_string().lines().count()
        }))
    }
}

impl Reducible for Source {
    type Pass = ();
    /// Some of the kept values, which are then nested and unguarded like the rest.
    type Edit = Range<usize>;
    type Measure = usize;

    const PASSES: &'static [()] = &[()];

    fn measure(&self) -> usize {
        self.style().kept.len()
    }

    fn edits(&self, (): ()) -> Vec<Range<usize>> {
        halving_runs(self.measure(), 1).collect()
    }

    fn apply(&self, run: &Range<usize>) -> Option<Self> {
        let mut places = 0..;
        Some(self.edited(|style| {
            style
                .kept
                .retain(|_| places.next().is_some_and(|it| !run.contains(&it)))
        }))
    }
}

fn title(failure: &Failure, judge: &Judge) -> Result<String, JudgeError> {
    let toolchain = judge.toolchain(&failure.limits)?.unwrap_or_default();
    let version = if toolchain.version.is_empty() {
        judge.backend_name()
    } else {
        &toolchain.version
    };
    let pass = failure
        .pass()?
        .map(|it| format!(", first after the pass {it}"));
    let kind = failure.testimony.fault().map_or("", |it| it.name());
    Ok(format!("{version}: {kind}{}", pass.unwrap_or_default()))
}

fn command(judge: &Judge, name: &str) -> String {
    let fill = |word: String| {
        word.replace("{input}", name)
            .replace("{output}", "./a.out")
            .replace("{dir}", ".")
    };
    format!(
        "{} && ./a.out",
        shell_line(&Vec::from_iter(judge.command().into_iter().map(fill)))
    )
}

fn values(failure: &Failure) -> Result<String, JudgeError> {
    let trial = failure.subject.trial(failure.limits)?;
    let words = |Outcome { ending, stdout, .. }: &Outcome| {
        let ending = ending.to_string();
        let ending = failure
            .symptom
            .gist()
            .filter(|_| ending.contains('\n'))
            .unwrap_or(&ending);
        let ending = ending.lines().next().unwrap_or_default();
        match String::from_utf8_lossy(&stdout[..stdout.len().min(200)]) {
            output if output.is_empty() => ending.to_owned(),
            output => format!("printed {output:?}, and {ending}"),
        }
    };
    Ok(format!(
        "Right: {}. Wrong: {}.",
        words(trial.reference()),
        words(&failure.testimony.outcome)
    ))
}

/// What the checks against undefined behaviour show, and whether the file passes them. They are put
/// to the culprit, and to the machine's GCC or Clang if that cannot answer.
fn check(failure: &Failure, culprit: &Judge) -> Result<(String, bool), JudgeError> {
    let style = culprit.compiler_options().and_then(|it| it.style.clone());
    let others = ["gcc", "clang"]
        .into_iter()
        .filter_map(|it| Config::default().judge(it).ok());
    let trivial = Subject::Module(tribunal_ir::parse(TRIVIAL).expect("it is valid").into());
    for judge in [culprit.clone()].into_iter().chain(others) {
        let Some(toolchain) = judge
            .toolchain(&failure.limits)?
            .filter(|it| it.driver.is_some())
        else {
            continue;
        };
        let hear = |subject: &Subject, flags: &[&str]| {
            let judge = with_flags(
                &with_style(&judge, style.clone()),
                flags.iter().map(|&it| it.to_owned()),
            );
            Ok::<Option<Testimony>, JudgeError>(
                subject
                    .trial(failure.limits)?
                    .hear(&[judge])?
                    .testimonies
                    .pop(),
            )
        };
        let agrees = |it: &Testimony| it.standing == Standing::Agrees;
        if !hear(&failure.subject, &["-O0"])?.is_some_and(|it| agrees(&it)) {
            continue;
        }
        let whose = if judge.name() == culprit.name() {
            String::new()
        } else {
            format!(" with {}", toolchain.version)
        };
        let right = format!("It is right at -O0{whose}");
        return Ok(match hear(&failure.subject, &SANITISERS)? {
            Some(it) if agrees(&it) => (
                format!("{right}, and clean under the address and undefined-behaviour sanitisers."),
                true,
            ),
            Some(it) if hear(&trivial, &SANITISERS)?.is_some_and(|it| agrees(&it)) => (
                format!(
                    "{right}, but NOT clean under the sanitisers, so do not report it: {}",
                    it.outcome.ending
                ),
                false,
            ),
            _ => (
                format!("{right}. That compiler has no sanitisers here."),
                true,
            ),
        });
    }
    Ok((
        "It has NOT been seen to be right at -O0, with any compiler here.".to_owned(),
        false,
    ))
}
