//! Hears programs, and collects their failures.
//!
//! A CLIF file is many programs in one. A function that Cranelift refuses or gets wrong must hide
//! nothing about the others, so such a file is taken apart.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tribunal_conformance::{
    Ending, Judge, JudgeError, Limits, Standing, Testimony, Trial, Verdict, listings,
};
use tribunal_frontend::clif::TestFile;

use super::{Failure, Symptom, failures};
use crate::programs::clif::sweep::{PLAINEST, spread};
use crate::programs::subject::Subject;
use crate::settings::family;

/// The most functions with wrong code that are reduced, for one backend. The rest are only more of
/// the same, nearly always.
const MOST_WRONG_FUNCTIONS: usize = 3;

/// The trials of a file's parts, by their functions' names. Judges that fail alike need the same ones.
type Parts = BTreeMap<Vec<String>, Trial>;

/// What the judges have made of the programs so far.
pub(crate) struct Triage {
    limits: Limits,
    /// The gravest standing of each backend, on all that it has taken.
    pub(crate) standings: BTreeMap<String, Standing>,
    /// The backends that have compiled a sweep's plainest function, and whether they have run it.
    pub(crate) has_run_plainest: BTreeMap<String, bool>,
    pub(crate) failures: Vec<Failure>,
    pub(crate) cranelift_time: Duration,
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
            standings: BTreeMap::new(),
            has_run_plainest: BTreeMap::new(),
            failures: Vec::new(),
            cranelift_time: Duration::ZERO,
            triage_time: Duration::ZERO,
            wrong: BTreeMap::new(),
            messages: BTreeSet::new(),
        }
    }

    pub(crate) fn add(&mut self, subject: &Subject, judges: &[Judge]) -> Result<(), JudgeError> {
        self.add_trial(subject, &mut subject.trial(self.limits)?, judges, &|| {})
    }

    /// Hears the `trial` of `subject`. `on_dissent` is called before the work that a failure brings.
    pub(crate) fn add_trial(
        &mut self,
        subject: &Subject,
        trial: &mut Trial,
        judges: &[Judge],
        on_dissent: &dyn Fn(),
    ) -> Result<(), JudgeError> {
        let mut verdict = trial.hear(judges)?;
        let cranelifts = verdict
            .testimonies
            .iter()
            .filter(|it| it.judge.cranelift().is_some());
        self.cranelift_time += cranelifts.map(|it| it.compile_time).sum::<Duration>();
        if let Standing::Dissents(_) = verdict.standing() {
            on_dissent();
        }
        if let Subject::Clif(file) = subject
            && verdict.reference().fault().is_none()
            && !super::blames_interpreter(&verdict)
        {
            let apart = verdict
                .testimonies
                .extract_if(.., |it| it.judge.takes_clif());
            let mut trials = Parts::new();
            for testimony in apart.collect::<Vec<_>>() {
                self.take_apart(file, &testimony, &verdict, &mut trials)?;
            }
        }
        self.conclude(subject, trial, &verdict)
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
        let standing = match outcome.ending {
            Ending::Unsupported(_) => return,
            Ending::NotRun(_) if !judge.runs() || matches!(subject, Subject::Clif(_)) => {
                Standing::Agrees
            }
            _ => *standing,
        };
        let gravest = self
            .standings
            .entry(family(judge))
            .or_insert(Standing::Agrees);
        *gravest = standing.max(*gravest);
        if let Subject::Clif(file) = subject
            && file
                .functions
                .first()
                .is_some_and(|it| it.name.to_string() == PLAINEST)
        {
            *self.has_run_plainest.entry(family(judge)).or_default() |=
                outcome.ending.is_complete();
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

    /// Follows up what one judge has made of `file`.
    fn take_apart(
        &mut self,
        file: &Arc<TestFile>,
        testimony: &Testimony,
        verdict: &Verdict,
        trials: &mut Parts,
    ) -> Result<(), JudgeError> {
        let (judge, subject) = (&testimony.judge, Subject::Clif(Arc::clone(file)));
        let symptom = Symptom::of(testimony);
        let is_unsupported = matches!(testimony.outcome.ending, Ending::Unsupported(_));
        self.note(&subject, testimony);
        let roots = roots(file);
        let parts: Vec<Vec<usize>> = match &symptom {
            None if !is_unsupported || roots.len() <= 1 => return Ok(()),
            Some(symptom) if roots.len() <= 1 => return self.add_failure(file, judge, symptom),
            None | Some(Symptom::NoCode(_)) => self.by_compiling(file, &roots, judge)?,
            Some(_) => {
                let named = named_in(
                    file,
                    &testimony.outcome.stdout,
                    &verdict.reference().outcome.stdout,
                );
                let most = MOST_WRONG_FUNCTIONS;
                match named.is_empty() || symptom != Some(Symptom::WrongAnswer) {
                    _ if self
                        .wrong
                        .get(&family(judge))
                        .is_some_and(|it| it.len() >= most) =>
                    {
                        Vec::new()
                    }
                    true => halves(&roots),
                    false => spread(&named, most).map(|&root| vec![root]).collect(),
                }
            }
        };
        let before = self.failures.len();
        for part in parts {
            let names = part.iter().map(|&it| file.functions[it].name.to_string());
            let trial = match trials.entry(names.collect()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(Trial::of_clif(file.only(&part), self.limits)?),
            };
            let part = Arc::clone(trial.test_file().expect("it is a trial of CLIF"));
            let mut verdict = trial.hear(std::slice::from_ref(judge))?;
            for testimony in verdict.testimonies.split_off(1) {
                self.cranelift_time += testimony.compile_time;
                self.take_apart(&part, &testimony, &verdict, trials)?;
            }
        }
        // It takes several of the functions together.
        match symptom
            .filter(|_| self.failures.len() == before && !self.wrong.contains_key(&family(judge)))
        {
            Some(symptom) => self.add_failure(file, judge, &symptom),
            None => Ok(()),
        }
    }

    /// The functions that Cranelift compiles, and one for each way in which it fails on the others.
    fn by_compiling(
        &mut self,
        file: &TestFile,
        roots: &[usize],
        judge: &Judge,
    ) -> Result<Vec<Vec<usize>>, JudgeError> {
        let Some(cranelift) = judge
            .cranelift()
            .and_then(|it| it.for_test_file(&file.settings, None).ok())
        else {
            return Ok(halves(roots));
        };
        let start = Instant::now();
        let listed = listings(&cranelift, &file.functions, self.limits)?;
        self.triage_time += start.elapsed();
        let failed = listed
            .iter()
            .enumerate()
            .filter_map(|(index, it)| Some((index, it.as_ref().err()?)));
        let (mut refused, mut parts, mut messages) = (BTreeSet::new(), Vec::new(), BTreeSet::new());
        for (index, ending) in failed {
            refused.insert(file.functions[index].name.to_string());
            let gist = Symptom::gist_of(ending);
            let is_new = !self.messages.contains(&(family(judge), gist.clone()));
            if !matches!(ending, Ending::Unsupported(_)) && is_new && messages.insert(gist) {
                parts.push(vec![index]);
            }
        }
        if refused.is_empty() {
            return Ok(halves(roots));
        }
        let compiles = |&root: &usize| {
            let calls = !file.functions[root].dfg.ext_funcs.is_empty();
            let is_sound =
                |it: &cranelift_codegen::ir::Function| !refused.contains(&it.name.to_string());
            is_sound(&file.functions[root])
                && (!calls || file.only(&[root]).functions.iter().all(is_sound))
        };
        parts.push(roots.iter().copied().filter(compiles).collect());
        parts.retain(|it| !it.is_empty() && it.len() < roots.len());
        Ok(parts)
    }

    fn add_failure(
        &mut self,
        file: &Arc<TestFile>,
        judge: &Judge,
        symptom: &Symptom,
    ) -> Result<(), JudgeError> {
        let is_new = match symptom {
            Symptom::NoCode(gist) => self.messages.insert((family(judge), gist.clone())),
            _ => {
                let wrong = self.wrong.entry(family(judge)).or_default();
                let name = file.functions.last().map(|it| it.name.to_string());
                wrong.len() < MOST_WRONG_FUNCTIONS && wrong.insert(name.unwrap_or_default())
            }
        };
        if is_new {
            let start = Instant::now();
            let (subject, culprit) = (
                Subject::Clif(Arc::clone(file)),
                super::Culprit::Backend(judge.clone()),
            );
            self.failures.extend(Failure::at_its_worst(
                &subject,
                culprit,
                super::confirming(self.limits),
            )?);
            self.triage_time += start.elapsed();
        }
        Ok(())
    }
}

/// The functions that are invoked, or that nothing calls.
fn roots(file: &TestFile) -> Vec<usize> {
    let mut called = BTreeSet::new();
    for caller in &file.functions {
        let imports = caller.dfg.ext_funcs.values();
        called.extend(imports.map(|it| it.name.display(Some(&caller.params)).to_string()));
    }
    let mut roots: BTreeSet<_> = file.invocations.iter().map(|it| it.function).collect();
    roots.extend(
        (0..file.functions.len())
            .filter(|&it| !called.contains(&file.functions[it].name.to_string())),
    );
    roots.into_iter().collect()
}

fn halves(roots: &[usize]) -> Vec<Vec<usize>> {
    roots
        .chunks(roots.len().div_ceil(2))
        .map(<[usize]>::to_vec)
        .collect()
}

/// The functions whose names start the lines that are in `output` and not in `right`.
fn named_in(file: &TestFile, output: &[u8], right: &[u8]) -> Vec<usize> {
    let [output, right] = [output, right].map(String::from_utf8_lossy);
    let right: BTreeSet<_> = right.lines().collect();
    let wrong = output.lines().filter(|line| !right.contains(line));
    let names: BTreeSet<_> = wrong.filter_map(|line| line.split('(').next()).collect();
    (0..file.functions.len())
        .filter(|&it| names.contains(&file.functions[it].name.to_string()[..]))
        .collect()
}
