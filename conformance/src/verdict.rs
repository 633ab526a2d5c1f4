//! The outcomes of one program before several judges, and what follows from them.

use std::fmt;
use std::time::Duration;

use tribunal_frontend::Language;

use crate::compilers::Intake;
use crate::{Ending, Expectation, Fault, Judge, Optimisation, Outcome, Reading, Standing};

/// What one judge made of a program.
#[derive(Clone, Debug)]
pub struct Testimony {
    /// The judge.
    pub judge: Judge,
    /// What happened.
    pub outcome: Outcome,
    /// How that stands beside the expectation and the reference.
    pub standing: Standing,
    /// The time that the judge's own code generator took.
    pub compile_time: Duration,
    /// The form in which the judge was given the program.
    pub intake: Intake,
    /// The options that the program itself asked for.
    pub variant: Vec<String>,
    pub(crate) reading: Option<Reading>,
}

impl Testimony {
    /// One that is yet to be weighed.
    pub(crate) fn new(judge: Judge, intake: Intake, outcome: Outcome) -> Self {
        Self {
            judge,
            outcome,
            standing: Standing::Inconclusive,
            compile_time: Duration::ZERO,
            intake,
            variant: Vec::new(),
            reading: None,
        }
    }

    /// Who gave it, for people: the judge's [title](Judge::title), and the options that the program asked for.
    pub fn title(&self) -> String {
        let judge = match self.intake {
            Intake::Lowered => self.judge.clone(),
            Intake::Untouched | Intake::Verbatim => {
                self.judge.clone().optimised(Optimisation::None)
            }
        };
        (self.variant.iter()).fold(judge.title(), |text, it| text + " " + it)
    }

    /// Who gave it, for scripts: the judge with its level, or with the options that the program asked for.
    pub fn witness(&self) -> String {
        match self.intake {
            Intake::Untouched => {
                (self.variant.iter()).fold(self.judge.name().to_owned(), |text, it| text + " " + it)
            }
            Intake::Lowered | Intake::Verbatim => self.judge.to_string(),
        }
    }

    /// Whether the judge has compiled a program in its own IR, and has not run it.
    pub fn is_only_compiled(&self) -> bool {
        self.intake == Intake::Untouched && matches!(self.outcome.ending, Ending::NotRun(_))
    }

    fn is_independent_of(&self, other: &Self) -> bool {
        self.judge.family() != other.judge.family()
    }

    /// The way in which it is wrong, if it is.
    pub fn fault(&self) -> Option<Fault> {
        match self.standing {
            Standing::Dissents(fault) => Some(fault),
            Standing::Agrees | Standing::Inconclusive => None,
        }
    }
}

/// The result of a [`Trial`](crate::Trial).
#[derive(Clone, Debug)]
pub struct Verdict {
    /// The reference's testimony, and then each other judge's in the order given.
    pub testimonies: Vec<Testimony>,
    /// The program's language.
    pub language: Language,
    /// What the program was expected to do.
    pub expectation: Option<Expectation>,
    /// Whether the program is in an IR, and relies on something unspecified. It then convicts nobody.
    pub is_unspecified: bool,
}

/// Who differs from the rest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OddOneOut {
    /// All who start from Tribunal's IR agree with one another, and not with what should be.
    Frontend,
    /// Every judge is right on the IR as lowered, and the optimised IR is what goes wrong.
    Optimiser,
    /// One backend, which may be the interpreter.
    Backend(String),
}

impl fmt::Display for OddOneOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Frontend => "the frontend",
            Self::Optimiser => "the optimiser",
            Self::Backend(name) => name,
        })
    }
}

impl Verdict {
    /// The interpreter's testimony on the unoptimised IR.
    pub fn reference(&self) -> &Testimony {
        &self.testimonies[0]
    }

    /// The gravest standing of any judge.
    pub fn standing(&self) -> Standing {
        let standings = self.testimonies.iter().map(|testimony| testimony.standing);
        standings.fold(Standing::Agrees, Standing::max)
    }

    /// The testimonies that are wrong.
    pub fn dissenters(&self) -> impl Iterator<Item = &Testimony> + Clone {
        let testimonies = self.testimonies.iter();
        testimonies.filter(|testimony| testimony.fault().is_some())
    }

    /// What the reference has found to be undefined in a foreign IR's program, in the words of that IR.
    pub fn undefined_behaviour(&self) -> Option<String> {
        let Outcome { stdout, ending, .. } = &self.reference().outcome;
        let stdout = String::from_utf8_lossy(stdout);
        let (_, what) = stdout.lines().last()?.rsplit_once("undefined: ")?;
        (self.is_unspecified && !ending.is_complete())
            .then(|| format!("undefined behaviour: {what}"))
    }

    /// Why the judges called `name` were neither right nor wrong, if none of them was.
    pub fn doubt_about(&self, name: &str) -> Option<String> {
        let mut own = self.testimonies.iter().filter(|it| it.judge.name() == name);
        let first = own.clone().next()?;
        let is_open = |it: &Testimony| {
            it.standing == Standing::Inconclusive || it.outcome.ending.is_skipped()
        };
        own.all(is_open).then(|| match &first.outcome.ending {
            _ if self.is_unspecified => (self.undefined_behaviour())
                .unwrap_or("the program relies on something unspecified".to_owned()),
            ending if ending.is_complete() => {
                format!("the reference {}", self.reference().outcome.ending)
            }
            ending => ending.to_string(),
        })
    }

    /// The one part whose fault would explain all the dissent, if there is such a part.
    pub fn odd_one_out(&self) -> Option<OddOneOut> {
        let dissenters = self.dissenters();
        let first = dissenters.clone().next()?;
        let lowered = || (self.heard()).filter(|t| t.intake == Intake::Lowered);
        let optimised = || lowered().filter(|t| t.judge.optimises());

        if self.reference().fault().is_some() && are_alike(lowered()) || self.lowering_is_outvoted()
        {
            Some(OddOneOut::Frontend)
        } else if self.reference_is_outvoted() {
            let name = self.reference().judge.name();
            Some(OddOneOut::Backend(name.into()))
        } else if dissenters.clone().all(|t| t.judge.optimises())
            && optimised().all(|t| t.fault().is_some())
            && optimised().any(|t| t.judge.is_interpreter() || t.is_independent_of(first))
        {
            Some(OddOneOut::Optimiser)
        } else {
            // One backend may be wrong under several of a file's settings.
            let names = [Judge::name, Judge::backend_name].into_iter();
            let mut shared = names.filter(|name| {
                dissenters
                    .clone()
                    .all(|t| name(&t.judge) == name(&first.judge))
            });
            shared
                .next()
                .map(|name| OddOneOut::Backend(name(&first.judge).into()))
        }
    }

    fn heard(&self) -> impl Iterator<Item = &Testimony> + Clone {
        (self.testimonies.iter()).filter(|testimony| !testimony.outcome.ending.is_skipped())
    }

    /// Whether two or more independent judges that owe nothing to the lowering agree against it.
    fn lowering_is_outvoted(&self) -> bool {
        let untouched = self.heard().filter(|t| t.intake == Intake::Untouched);
        let is_against = |t: &Testimony| {
            let standing = t.outcome.compare(&self.reference().outcome);
            t.outcome.ending.is_complete() && matches!(standing, Standing::Dissents(_))
        };
        let first = untouched.clone().next();
        first.is_some_and(|first| untouched.clone().any(|t| t.is_independent_of(first)))
            && untouched.clone().all(is_against)
            && are_alike(untouched)
    }

    /// Whether two or more independent backends, given what the reference was, all agree against it.
    fn reference_is_outvoted(&self) -> bool {
        let others = self.heard().skip(1).filter(|t| !t.judge.optimises());
        let Some(first) = others.clone().next() else {
            return false;
        };
        let reference = self.reference();
        (self.expectation.is_none() || reference.fault().is_some())
            && others.clone().any(|t| t.is_independent_of(first))
            && first.outcome.ending.is_complete()
            && matches!(
                reference.outcome.compare(&first.outcome),
                Standing::Dissents(_)
            )
            && are_alike(others)
    }
}

fn are_alike<'a>(mut testimonies: impl Iterator<Item = &'a Testimony>) -> bool {
    let Some(Testimony { outcome: first, .. }) = testimonies.next() else {
        return true;
    };
    let never_ends = |it: &Outcome| matches!(it.ending, Ending::Hung | Ending::Exhausted(_));
    testimonies.all(|Testimony { outcome, .. }| {
        outcome == first
            || outcome.compare(first) == Standing::Agrees
            || never_ends(outcome) && never_ends(first)
    })
}
