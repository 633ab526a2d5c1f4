//! The failures that have been seen and are in no finding yet. None is lost, however a run ends.
//!
//! A failure is held from the moment that a judge dissents until it is counted in a finding, or turns
//! out not to repeat. What is held is saved with the record, and a later run takes it up first.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use tribunal_conformance::{JudgeError, split_spec};
use tribunal_frontend::{Language, Program};

use super::run::Run;
use super::{CampaignError, ProgramId};
use crate::programs::subject::Subject;
use crate::triage::{Failure, Triage};
use crate::{Finding, Sighting, Unfinished, lock};

/// A built-in backend's failure is nearly always filed sooner than this, and is not worth a save before.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone)]
struct Seen {
    failure: Failure,
    first: Sighting,
    state: Unfinished,
    /// When it has to be saved by, unless it has been.
    due: Option<Instant>,
}

/// What a run holds.
#[derive(Clone, Default)]
pub(super) struct Held {
    /// By the stem of the file.
    seen: BTreeMap<String, Seen>,
    /// Those of earlier runs, whose files are there already.
    pub(super) stored: Vec<Finding>,
}

impl Held {
    pub(super) fn of(stored: Vec<Finding>) -> Self {
        Self {
            stored,
            ..Self::default()
        }
    }

    pub(super) fn hold(&mut self, failure: &Failure, first: Sighting, state: Unfinished) {
        let is_taken = |stem: &String| {
            let is_stored = |it: &Finding| it.reduced.split('.').next() == Some(stem);
            self.seen.contains_key(stem) || self.stored.iter().any(is_stored)
        };
        let mut stems = (1..).map(|it| format!("{}-{it}", first.program));
        let stem = stems.find(|it| !is_taken(it)).expect("some number is free");
        let patience = if failure.culprit.is_costly() {
            Duration::ZERO
        } else {
            PATIENCE
        };
        let (failure, due) = (failure.clone(), Some(Instant::now() + patience));
        self.seen.insert(
            stem,
            Seen {
                failure,
                first,
                state,
                due,
            },
        );
    }

    /// Lets go of those failures of `program` that `is_done` with.
    pub(super) fn release(&mut self, program: ProgramId, is_done: impl Fn(&Failure) -> bool) {
        (self.seen).retain(|_, it| it.first.program != program.index || !is_done(&it.failure));
    }

    /// Whether a failure has come to need saving since this was last asked.
    pub(super) fn take_news(&mut self) -> bool {
        let now = Instant::now();
        let due = self
            .seen
            .values_mut()
            .filter_map(|it| it.due.take_if(|due| *due <= now));
        due.count() > 0
    }

    /// Each as a finding, with the text of its file if this run writes that.
    pub(super) fn findings(&self, options: &[String]) -> Vec<(Finding, Option<String>)> {
        let seen = self.seen.iter().map(|(stem, it)| {
            let failure = it.failure.so_far();
            let finding =
                Finding::of_unfinished(&failure, stem, it.first.clone(), it.state, options);
            (finding, Some(failure.subject.text()))
        });
        self.stored
            .iter()
            .map(|it| (it.clone(), None))
            .chain(seen)
            .collect()
    }
}

impl Run<'_> {
    /// Holds `failures` in place of those of `program` that `is_replaced`.
    pub(super) fn hold<'a>(
        &self,
        program: ProgramId,
        is_replaced: impl Fn(&Failure) -> bool,
        failures: impl IntoIterator<Item = &'a Failure>,
        state: Unfinished,
    ) {
        let mut held = lock(&self.held);
        held.release(program, is_replaced);
        for failure in failures {
            held.hold(failure, self.sighting(program), state);
        }
    }

    /// Carries on with the failures and the reductions that earlier runs have left.
    pub(super) fn take_up_unfinished(&self) -> Result<(), CampaignError> {
        let mut left = lock(&self.held).stored.clone();
        // The search comes to these again, and has to if its counts are to be reproducible.
        if self.campaign.time.is_none() && !self.campaign.learns() {
            left.retain(|it| {
                self.campaign
                    .index(self.counted())
                    .is_none_or(|next| it.first.program < next)
            });
        }
        let is_open =
            |it: &&Finding| it.is_unreduced && it.known.is_none() && self.campaign.reduces;
        left.extend(
            lock(&self.progress)
                .record
                .findings
                .iter()
                .filter(is_open)
                .cloned(),
        );
        for finding in left.iter().take_while(|_| !self.is_stopping()) {
            match self.take_up(finding) {
                Err(CampaignError::Judge(JudgeError::Deadline)) => break,
                result => result?,
            }
        }
        Ok(())
    }

    fn take_up(&self, finding: &Finding) -> Result<(), CampaignError> {
        let avoided = finding
            .first
            .without
            .iter()
            .filter_map(|it| it.parse().ok())
            .collect();
        let program = ProgramId {
            avoided,
            ..self.campaign.program(finding.first.program, avoided)
        };
        let path = self.folder.path_of(finding);
        let file = Language::from_path(&path).and_then(|it| Program::read(it, &path).ok());
        let failures = match file.and_then(Subject::read) {
            Some(subject) => self.failures_on(&subject, program, finding)?,
            None => Vec::new(),
        };
        let is_other = |it: &Finding| it != finding;
        if failures.is_empty() {
            // One that was confirmed stays a finding, unless the user has removed its file.
            if finding.unfinished == Some(Unfinished::Unconfirmed) || !path.exists() {
                lock(&self.held).stored.retain(is_other);
            }
            return Ok(());
        }
        if finding.unfinished.is_some() {
            self.hold(program, |_| false, &failures, Unfinished::Confirmed);
            lock(&self.held).stored.retain(is_other);
        }
        self.refile(program, failures, finding)
    }

    /// The failures on `subject` of whoever `finding` blames, with the settings that `program` had.
    fn failures_on(
        &self,
        subject: &Subject,
        program: ProgramId,
        finding: &Finding,
    ) -> Result<Vec<Failure>, JudgeError> {
        let subjects = self.campaign.subjects(program)?.into_iter();
        let mut judges = Vec::from_iter(subjects.flat_map(|(_, judges)| judges));
        judges.sort_by_key(ToString::to_string);
        judges.dedup_by_key(|it| it.to_string());
        let blamed = finding.blame.split([':', ' ']).next();
        if judges
            .iter()
            .any(|it| Some(it.backend_name()) == blamed && !it.is_interpreter())
        {
            judges.retain(|it| Some(it.backend_name()) == blamed);
        }
        // Each target that has failed has a finding of its own.
        let target = target_option(finding.blame.split(' ').next().unwrap_or_default());
        if judges.iter().any(|it| target_option(it.name()) == target) {
            judges.retain(|it| target_option(it.name()) == target);
        }
        let mut triage = Triage::new(self.take_up_limits);
        triage.add(subject, &judges)?;
        for failure in &mut triage.failures {
            failure.without = self.campaign.generator.excluded(subject.language());
            failure.baseline.clone_from(&self.campaign.baseline);
        }
        Ok(triage.failures)
    }
}

fn target_option(spec: &str) -> Option<String> {
    let (_, options) = split_spec(spec);
    options.into_iter().find(|it| it.starts_with("target="))
}
