//! Hears programs, and collects their failures.
//!
//! A foreign file is many programs in one. A function that a compiler refuses or gets wrong must hide
//! nothing about the others, so such a file is taken apart.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use tribunal_conformance::compilers::Intake;
use tribunal_conformance::{
    Ending, Judge, JudgeError, Limits, Standing, Symptom, Testimony, Trial, Verdict,
};

use super::baseline::{in_place_of, second_opinion};
use super::class::SHARED;
use super::{Culprit, Failure, failures};
use crate::programs::kinds::PLAINEST;
use crate::programs::subject::{Functions, Subject};
use crate::spread;

/// The most functions with wrong code that are reduced, for one backend. The rest are only more of
/// the same, nearly always.
const MOST_WRONG_FUNCTIONS: usize = 3;

/// The trials of a file's parts, by their functions' names. Judges that fail alike need the same ones.
type Parts = BTreeMap<Vec<String>, (Subject, Trial)>;

/// What the judges have made of the programs so far.
pub(crate) struct Triage {
    limits: Limits,
    /// The functions that it gets wrong too come last, so that they hide no regression.
    pub(crate) baseline: Option<Judge>,
    /// The gravest standing of each backend, on all that it has taken.
    pub(crate) standings: BTreeMap<String, Standing>,
    /// For each backend, the first ending that was no verdict.
    pub(crate) doubts: BTreeMap<String, String>,
    /// The backends that have compiled a sweep's plainest function, and whether they have run it.
    pub(crate) plainest_runs: BTreeMap<String, bool>,
    pub(crate) failures: Vec<Failure>,
    /// The time that each backend's compiler took.
    pub(crate) compile_times: BTreeMap<String, Duration>,
    /// The time that failures took.
    pub(crate) triage_time: Duration,
    /// By backend, the functions that have shown wrong code and the messages that it has given.
    wrong: BTreeMap<String, BTreeSet<String>>,
    messages: BTreeSet<(String, String)>,
}

impl Triage {
    pub(crate) fn new(limits: Limits) -> Self {
        Self {
            limits,
            baseline: None,
            standings: BTreeMap::new(),
            doubts: BTreeMap::new(),
            plainest_runs: BTreeMap::new(),
            failures: Vec::new(),
            compile_times: BTreeMap::new(),
            triage_time: Duration::ZERO,
            wrong: BTreeMap::new(),
            messages: BTreeSet::new(),
        }
    }

    pub(crate) fn add(&mut self, subject: &Subject, judges: &[Judge]) -> Result<(), JudgeError> {
        self.add_trial(subject, &mut subject.trial(self.limits)?, judges, &|_| {})
    }

    /// Hears the `trial` of `subject`. `on_dissent` is called before the work that a failure brings.
    pub(crate) fn add_trial(
        &mut self,
        subject: &Subject,
        trial: &mut Trial,
        judges: &[Judge],
        on_dissent: &dyn Fn(&Failure),
    ) -> Result<(), JudgeError> {
        let mut verdict = trial.hear(judges)?;
        self.add_compile_times(&verdict);
        let seen = verdict
            .dissenters()
            .filter_map(|it| Failure::unconfirmed(subject, it, trial, self.limits));
        seen.for_each(|it| on_dissent(&it));
        if verdict.reference().fault().is_none() && !super::blames_interpreter(&verdict) {
            let apart = verdict.testimonies.extract_if(.., |it| {
                it.intake == Intake::Untouched && subject.functions().is_some()
            });
            let mut trials = Parts::new();
            for testimony in apart.collect::<Vec<_>>() {
                self.take_apart(subject, &testimony, &verdict, &mut trials, false)?;
            }
        }
        self.conclude(subject, trial, &verdict)
    }

    fn add_compile_times(&mut self, verdict: &Verdict) {
        for testimony in verdict
            .testimonies
            .iter()
            .filter(|it| !it.compile_time.is_zero())
        {
            let name = testimony.judge.backend_name().to_owned();
            *self.compile_times.entry(name).or_default() += testimony.compile_time;
        }
    }

    fn note(
        &mut self,
        subject: &Subject,
        Testimony {
            judge,
            outcome,
            standing,
            ..
        }: &Testimony,
    ) {
        if *standing == Standing::Inconclusive && judge.runs() {
            self.doubts
                .entry(judge.label())
                .or_insert_with(|| outcome.ending.to_string());
        }
        let standing = match outcome.ending {
            Ending::Unsupported(_) => return,
            Ending::NotRun(_) if !judge.runs() || subject.is_foreign() => Standing::Agrees,
            _ => *standing,
        };
        let gravest = self
            .standings
            .entry(judge.label())
            .or_insert(Standing::Agrees);
        *gravest = standing.max(*gravest);
        if subject
            .functions()
            .is_some_and(|it| it.names().first().is_some_and(|it| it[1..] == *PLAINEST))
        {
            *self.plainest_runs.entry(judge.label()).or_default() |= outcome.ending.is_complete();
        }
    }

    fn conclude(
        &mut self,
        subject: &Subject,
        trial: &mut Trial,
        verdict: &Verdict,
    ) -> Result<(), JudgeError> {
        verdict
            .testimonies
            .iter()
            .for_each(|it| self.note(subject, it));
        if let Standing::Dissents(_) = verdict.standing() {
            let start = Instant::now();
            self.failures
                .extend(failures(subject, trial, verdict, self.limits)?);
            self.triage_time += start.elapsed();
        }
        Ok(())
    }

    /// Follows up what one judge has made of `subject`. `is_repeat` says that it is part of a file that
    /// has given a wrong answer.
    fn take_apart(
        &mut self,
        subject: &Subject,
        testimony: &Testimony,
        verdict: &Verdict,
        trials: &mut Parts,
        is_repeat: bool,
    ) -> Result<(), JudgeError> {
        let (judge, file) = (
            &testimony.judge,
            subject.functions().expect("it came untouched"),
        );
        let symptom = Symptom::of(testimony, "");
        let is_unsupported = matches!(testimony.outcome.ending, Ending::Unsupported(_));
        self.note(subject, testimony);
        if symptom.is_none() && !is_unsupported {
            return Ok(());
        }
        // A compiler that hangs names no function, and each try of it takes the whole timeout.
        let hang = symptom
            .as_ref()
            .filter(|it| it.is_compiler_hang() && judge.is_costly());
        if hang
            .and_then(Symptom::gist)
            .is_some_and(|it| self.messages.contains(&(judge.label(), it.to_owned())))
        {
            return Ok(());
        }
        let (roots, names) = (file.roots(&[]), file.names());
        let parts: Vec<Vec<usize>> = match &symptom {
            None if roots.len() <= 1 => return Ok(()),
            Some(symptom) if roots.len() <= 1 => {
                // A part has shown its wrong answer twice, the first time in the whole file. A compiler
                // that is a program of its own has yet to give it while no other call is running.
                let is_sure = *symptom == Symptom::WrongAnswer && is_repeat && !judge.is_costly();
                return self.add_failure(subject, testimony, symptom, is_sure);
            }
            Some(_) if hang.is_some() => halves(&roots),
            Some(Symptom::NoCode(gist))
                if let Some(parts) = self.around_crash(subject, file, testimony, gist)? =>
            {
                parts
            }
            None | Some(Symptom::NoCode(_)) => self.by_compiling(subject, file, &roots, judge)?,
            Some(_) => {
                let (output, mut excused) = (
                    &testimony.outcome.stdout,
                    verdict.reference().outcome.stdout.clone(),
                );
                if let Some(baseline) = self
                    .baseline
                    .as_ref()
                    .filter(|_| symptom == Some(Symptom::WrongAnswer))
                    && let Some(theirs) = second_opinion(baseline, judge, subject, self.limits)?
                {
                    if theirs.outcome == testimony.outcome {
                        return self.add_shared(subject, judge);
                    }
                    excused.extend(theirs.outcome.stdout);
                }
                let named = named_in(&names, output, &excused);
                let most = MOST_WRONG_FUNCTIONS;
                match named.is_empty() || symptom != Some(Symptom::WrongAnswer) {
                    _ if self
                        .wrong
                        .get(&judge.label())
                        .is_some_and(|it| it.len() >= most) =>
                    {
                        Vec::new()
                    }
                    true => halves(&roots),
                    false => spread(&named, most).map(|&root| vec![root]).collect(),
                }
            }
        };
        let (before, is_wrong) = (self.failures.len(), symptom == Some(Symptom::WrongAnswer));
        for part in parts {
            let (part, trial) =
                match trials.entry(part.iter().map(|&it| names[it].clone()).collect()) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => {
                        let part = file.only(&part);
                        new.insert((part.clone(), part.trial(self.limits)?))
                    }
                };
            let (part, mut verdict) = (part.clone(), trial.hear(std::slice::from_ref(judge))?);
            self.add_compile_times(&verdict);
            for testimony in verdict.testimonies.split_off(1) {
                self.take_apart(&part, &testimony, &verdict, trials, is_wrong)?;
            }
        }
        // It takes several of the functions together.
        match symptom
            .filter(|_| self.failures.len() == before && !self.wrong.contains_key(&judge.label()))
        {
            Some(symptom) => self.add_failure(subject, testimony, &symptom, false),
            None => Ok(()),
        }
    }

    /// The function that a compiler says it has stopped in, unless its message is an old one, and the rest.
    fn around_crash(
        &self,
        subject: &Subject,
        file: &dyn Functions,
        Testimony { judge, outcome, .. }: &Testimony,
        gist: &str,
    ) -> Result<Option<Vec<Vec<usize>>>, JudgeError> {
        let name =
            (judge.compiler()).stopped_in(&subject.exhibit(), &outcome.ending, self.limits)?;
        let index = name.and_then(|name| file.names().iter().position(|it| *it == name));
        let is_new = !self.messages.contains(&(judge.label(), gist.to_owned()));
        Ok(index.map(|index| {
            let mut parts = Vec::from_iter(is_new.then(|| vec![index]));
            parts.extend(Some(file.roots(&[index])).filter(|it| !it.is_empty()));
            parts
        }))
    }

    /// The functions that `judge` compiles, and one for each way in which it fails on the others.
    fn by_compiling(
        &mut self,
        subject: &Subject,
        file: &dyn Functions,
        roots: &[usize],
        judge: &Judge,
    ) -> Result<Vec<Vec<usize>>, JudgeError> {
        let start = Instant::now();
        let list = |judge: &Judge| judge.compiler().listings(&subject.exhibit(), self.limits);
        let baseline = self.baseline.as_ref().and_then(|it| in_place_of(it, judge));
        let (listed, theirs) = (
            list(judge)?,
            baseline.as_ref().map(list).transpose()?.flatten(),
        );
        let mut listed = Vec::from_iter(listed.iter().flatten().enumerate());
        listed.sort_by_key(|&(index, _)| theirs.as_ref().is_some_and(|it| it[index].is_err()));
        self.triage_time += start.elapsed();
        let (mut refused, mut parts, mut gists) = (Vec::new(), Vec::new(), BTreeSet::new());
        for (index, listing) in listed {
            let Err(ending) = listing else { continue };
            refused.push(index);
            let symptom = Symptom::without_code(judge, ending, "");
            let gist = symptom.gist().unwrap_or_default().to_owned();
            let is_new = !self.messages.contains(&(judge.label(), gist.clone()));
            if !matches!(ending, Ending::Unsupported(_)) && is_new && gists.insert(gist) {
                parts.push(vec![index]);
            }
        }
        if refused.is_empty() {
            return Ok(halves(roots));
        }
        parts.push(file.roots(&refused));
        parts.retain(|it| !it.is_empty() && it.len() < roots.len());
        Ok(parts)
    }

    /// Adds a failure that the baseline has too, once for each backend.
    fn add_shared(&mut self, subject: &Subject, judge: &Judge) -> Result<(), JudgeError> {
        match self.messages.insert((judge.label(), SHARED.to_owned())) {
            true => self.confirm(subject, judge),
            false => Ok(()),
        }
    }

    fn add_failure(
        &mut self,
        subject: &Subject,
        testimony: &Testimony,
        symptom: &Symptom,
        is_confirmed: bool,
    ) -> Result<(), JudgeError> {
        let judge = &testimony.judge;
        let is_new = match symptom {
            Symptom::NoCode(gist) => self.messages.insert((judge.label(), gist.clone())),
            _ => {
                let wrong = self.wrong.entry(judge.label()).or_default();
                let name = subject.functions().and_then(|it| it.names().pop());
                wrong.len() < MOST_WRONG_FUNCTIONS && wrong.insert(name.unwrap_or_default())
            }
        };
        if is_new && is_confirmed {
            self.failures.push(Failure::new(
                subject.clone(),
                Culprit::Backend(judge.clone()),
                symptom.clone(),
                testimony.clone(),
                super::confirming(self.limits),
            ));
        } else if is_new {
            self.confirm(subject, judge)?;
        }
        Ok(())
    }

    fn confirm(&mut self, subject: &Subject, judge: &Judge) -> Result<(), JudgeError> {
        let (start, culprit) = (Instant::now(), Culprit::Backend(judge.clone()));
        let limits = super::confirming(self.limits);
        self.failures
            .extend(Failure::gravest(subject, culprit, limits)?);
        self.triage_time += start.elapsed();
        Ok(())
    }
}

fn halves(roots: &[usize]) -> Vec<Vec<usize>> {
    roots
        .chunks(roots.len().div_ceil(2))
        .map(<[usize]>::to_vec)
        .collect()
}

/// The functions whose names start the lines that are in `output` and not in `right`.
fn named_in(names: &[String], output: &[u8], right: &[u8]) -> Vec<usize> {
    let [output, right] = [output, right].map(String::from_utf8_lossy);
    let right: BTreeSet<_> = right.lines().collect();
    let wrong = output.lines().filter(|line| !right.contains(line));
    let named: BTreeSet<_> = wrong.filter_map(|line| line.split('(').next()).collect();
    (0..names.len())
        .filter(|&it| named.contains(&names[it][..]))
        .collect()
}
