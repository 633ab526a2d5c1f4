//! Counts a program in the record, files its failures under findings, and learns from those.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use tribunal_conformance::JudgeError;

use super::program_result::{Classified, ProgramResult};
use super::run::Run;
use super::{CampaignError, ProgramId, Record};
use crate::triage::finding::WriteUp;
use crate::triage::{Failure, KnownCause, Recognition};
use crate::{Finding, Sighting, Unfinished, lock};

/// A finding is avoided once it has this many programs, and this share of those since it was filed.
const LEAST_COUNT: u64 = 3;
const LEAST_PERCENT: u64 = 10;

/// The most new findings that are taken from one program.
const MOST_NEW: usize = 8;

/// A failure of a costly compiler, and what the findings so far explain of it.
#[derive(Clone)]
pub(super) struct Suspect {
    program: ProgramId,
    pub(super) failure: Failure,
    pub(super) recognition: Recognition,
    /// How many causes were known then.
    causes: usize,
}

impl Suspect {
    pub(super) fn unexplained(&self) -> Option<&Failure> {
        self.recognition.rest.as_ref()
    }
}

/// The findings that a failure has been seen to show.
struct Explanation {
    ids: BTreeSet<String>,
    /// False if the deadline has cut it short.
    is_whole: bool,
}

/// The compiler of source that a finding blames, without its flags.
fn backend_of(finding: &Finding) -> &str {
    let blame = &finding.blame;
    blame.split_once(':').map_or(blame, |(name, _)| name)
}

pub(super) fn known_cause(finding: &Finding) -> Option<KnownCause> {
    Some(KnownCause {
        id: finding.id.clone(),
        backend: backend_of(finding).to_owned(),
        cause: finding.cause.clone()?,
    })
}

impl Run<'_> {
    pub(super) fn suspect(
        &self,
        program: ProgramId,
        mut failure: Failure,
    ) -> Result<Suspect, JudgeError> {
        let causes = lock(&self.causes).clone();
        (failure.memo, failure.smallest) = (Arc::clone(&self.memo), Arc::default());
        Ok(Suspect {
            program,
            recognition: failure.recognise(&causes)?,
            failure,
            causes: causes.len(),
        })
    }

    pub(super) fn count(
        &self,
        result: &ProgramResult,
        suspects: Vec<Suspect>,
    ) -> Result<(), CampaignError> {
        let (program, mut ids, mut open) = (result.program, BTreeSet::new(), Vec::new());
        for classified in &result.failures {
            ids.insert(self.file(program, classified)?);
        }
        for suspect in suspects {
            let label = suspect.failure.culprit.label();
            if suspect.unexplained().is_some() && self.campaign.learns() {
                self.backlog.push(suspect);
                open.push(label);
            } else {
                let explanation = self.explain(suspect)?;
                ids.extend(explanation.ids);
                open.extend((!explanation.is_whole).then_some(label));
            }
        }
        let mut progress = lock(&self.progress);
        result.count_in(&mut progress.record);
        self.credit(&mut progress.record, &ids);
        if !result.is_abandoned {
            let mut held = lock(&self.held);
            held.release(program, |it| !open.contains(&it.culprit.label()));
            let is_redone = |it: &Finding| {
                result.has_failed() || it.unfinished == Some(Unfinished::Unconfirmed)
            };
            held.stored
                .retain(|it| it.first.program != program.index || !is_redone(it));
        }
        *progress
            .record
            .processors
            .entry(self.processor.clone())
            .or_default() += 1;
        progress
            .reducing
            .retain(|&program| program != result.program);
        Ok(())
    }

    /// Works through the backlog until the search has ended.
    pub(super) fn work_off_backlog(&self) -> Result<(), CampaignError> {
        while let Some(suspect) = self.backlog.pop().filter(|_| !self.is_stopping()) {
            let (program, label) = (suspect.program, suspect.failure.culprit.label());
            let began = self.elapsed();
            let Explanation { ids, is_whole } = self.explain(suspect)?;
            self.backlog.record(self.elapsed() - began);
            let record = &mut lock(&self.progress).record;
            self.credit(record, &ids);
            lock(&self.held).release(program, |it| is_whole && it.culprit.label() == label);
        }
        Ok(())
    }

    /// Files the `failures` that the program of `earlier` gives, which is unfinished or not reduced in full.
    pub(super) fn refile(
        &self,
        program: ProgramId,
        failures: Vec<Failure>,
        earlier: &Finding,
    ) -> Result<(), CampaignError> {
        if let (None, Some(failure)) = (earlier.unfinished, failures.first()) {
            return self.replace(program, failure.clone(), earlier);
        }
        let mut ids = BTreeSet::new();
        for failure in failures {
            self.file_causes(self.suspect(program, failure)?, &mut ids)?;
        }
        let record = &mut lock(&self.progress).record;
        self.credit(record, &ids);
        lock(&self.held).release(program, |_| true);
        Ok(())
    }

    /// Puts the finding that `failure` gives in the place of `unreduced`, with its count and its first program.
    fn replace(
        &self,
        program: ProgramId,
        failure: Failure,
        unreduced: &Finding,
    ) -> Result<(), CampaignError> {
        *lock(&self.in_hand) = Some((program, failure.clone()));
        let Classified {
            failure,
            class,
            time,
        } = self.campaign.classify(failure)?;
        let WriteUp {
            mut finding,
            mut files,
        } = WriteUp::new(
            &failure,
            (&class, time),
            unreduced.first.clone(),
            self.campaign,
        )?;
        *lock(&self.in_hand) = None;
        let is_original = |name: &String| name.starts_with("original.");
        let name = unreduced.files.iter().find(|it| is_original(it));
        if let Some(original) =
            name.and_then(|it| Some((it.clone(), self.folder.read(unreduced, it)?)))
        {
            files.retain(|(name, _)| !is_original(name));
            files.push(original);
            finding.files = files.iter().map(|(name, _)| name.clone()).collect();
        }
        let is_filed = |it: &Finding| it.id == finding.id && it.id != unreduced.id;
        if !lock(&self.progress).record.findings.iter().any(is_filed) {
            self.folder.add(&finding, &files)?;
        }
        let findings = &mut lock(&self.progress).record.findings;
        let place = findings
            .iter()
            .position(|it| it.id == unreduced.id)
            .expect("it is in the record");
        finding.count = findings.remove(place).count;
        lock(&self.replaced).extend((finding.id != unreduced.id).then(|| unreduced.clone()));
        lock(&self.causes).extend(known_cause(&finding));
        match findings.iter_mut().find(|it| it.id == finding.id) {
            Some(same) => same.count += finding.count,
            None => findings.insert(place, finding),
        }
        Ok(())
    }

    /// The findings that a failure shows, each filed if it is new.
    fn explain(&self, suspect: Suspect) -> Result<Explanation, CampaignError> {
        let mut ids = BTreeSet::new();
        let result = self.file_causes(suspect, &mut ids);
        match result {
            Ok(()) | Err(CampaignError::Judge(JudgeError::Deadline)) => Ok(Explanation {
                ids,
                is_whole: result.is_ok(),
            }),
            Err(error) => Err(error),
        }
    }

    fn file_causes(
        &self,
        mut suspect: Suspect,
        ids: &mut BTreeSet<String>,
    ) -> Result<(), CampaignError> {
        let (program, label) = (suspect.program, suspect.failure.culprit.label());
        for _ in 0..MOST_NEW {
            let is_stale = suspect.causes != lock(&self.causes).len();
            if is_stale
                && (suspect.unexplained().is_some() || !ids.is_empty() || !self.campaign.learns())
            {
                suspect = self.suspect(program, suspect.failure.clone())?;
            }
            let Some(failure) = suspect.recognition.rest.take() else {
                break;
            };
            self.hold(
                program,
                |it| it.culprit.label() == label,
                [&failure],
                Unfinished::Confirmed,
            );
            *lock(&self.in_hand) = Some((program, failure.clone()));
            let start = self.reduced_for_another_target(program, &failure)?;
            let start = start.unwrap_or_else(|| failure.clone());
            let classified = self.reducers.install(|| self.campaign.classify(start))?;
            *lock(&self.last_reduced) = Some((program, classified.class.witness.clone()));
            let classified = Classified {
                failure,
                ..classified
            };
            ids.insert(self.file(program, &classified)?);
            *lock(&self.in_hand) = None;
        }
        ids.append(&mut suspect.recognition.ids);
        Ok(())
    }

    /// A fault of an optimiser shows on every target, and is not worth reducing from the start for each.
    fn reduced_for_another_target(
        &self,
        program: ProgramId,
        failure: &Failure,
    ) -> Result<Option<Failure>, JudgeError> {
        let judge = &failure.testimony.judge;
        let is_sibling = |(other, reduced): &(ProgramId, Failure)| {
            let sibling = &reduced.testimony.judge;
            *other == program
                && sibling.backend_name() == judge.backend_name()
                && sibling.label() != judge.label()
        };
        let Some((_, reduced)) = lock(&self.last_reduced).clone().filter(is_sibling) else {
            return Ok(None);
        };
        let shown = failure.on(reduced.subject)?;
        Ok(shown.filter(|it| it.symptom.is_like(&failure.symptom)))
    }

    pub(super) fn sighting(&self, program: ProgramId) -> Sighting {
        Sighting {
            program: program.index,
            seconds: self.elapsed().as_secs_f64(),
            language: program.language.name().to_owned(),
            seed: program.seed,
            corpus_file: self
                .campaign
                .corpus
                .as_ref()
                .map(|it| it.file(program.seed).path.display().to_string()),
            without: program
                .avoided
                .iter()
                .map(|it| it.name().to_owned())
                .collect(),
        }
    }

    /// The id of the finding that a failure belongs to, which is written up unless it exists.
    fn file(&self, program: ProgramId, classified: &Classified) -> Result<String, CampaignError> {
        let Classified {
            failure,
            class,
            time,
        } = classified;
        let filed = lock(&self.progress)
            .record
            .findings
            .iter()
            .find(|it| class.is_of(it))
            .map(|it| it.id.clone());
        let write_up = || {
            WriteUp::new(
                failure,
                (class, *time),
                self.sighting(program),
                self.campaign,
            )
        };
        let id = match filed {
            Some(id) => id,
            None => self.add(self.reducers.install(write_up)?)?,
        };
        let mut causes = lock(&self.causes);
        if let Some(cause) = class.cause.clone()
            && !causes.iter().any(|it| it.id == id && it.cause == cause)
        {
            let (id, backend) = (id.clone(), failure.culprit.label());
            causes.push(KnownCause { id, backend, cause });
        }
        Ok(id)
    }

    /// Adds a finding, unless a costly compiler has one with the very same program.
    fn add(&self, WriteUp { finding, files }: WriteUp) -> Result<String, CampaignError> {
        let _alone = lock(&self.adding);
        let findings = lock(&self.progress).record.findings.clone();
        let program = files
            .iter()
            .find(|(name, _)| *name == finding.reduced)
            .map(|(_, text)| text);
        let twin = findings.iter().find(|other| {
            let is_comparable =
                finding.cause.is_some() && backend_of(other) == backend_of(&finding);
            other.id == finding.id
                || is_comparable && self.folder.read(other, &other.reduced).as_ref() == program
        });
        if let Some(twin) = twin {
            return Ok(twin.id.clone());
        }
        self.folder.add(&finding, &files)?;
        let (id, record) = (finding.id.clone(), &mut lock(&self.progress).record);
        lock(&self.filed_at).insert(id.clone(), record.totals.programs);
        self.has_news.store(true, Relaxed);
        record.findings.push(finding);
        Ok(id)
    }

    /// Counts a program in the findings that it shows.
    fn credit(&self, record: &mut Record, ids: &BTreeSet<String>) {
        for finding in record.findings.iter_mut().filter(|it| ids.contains(&it.id)) {
            finding.count += 1;
            let programs =
                record.totals.programs - lock(&self.filed_at).get(&finding.id).unwrap_or(&0);
            let is_common =
                finding.count >= LEAST_COUNT && 100 * finding.count >= LEAST_PERCENT * programs;
            let construct = finding
                .construct()
                .filter(|_| is_common && self.campaign.learns());
            let name = construct.map(|it| it.name().to_owned());
            record
                .avoided
                .extend(name.filter(|it| !record.avoided.contains(it)));
        }
    }
}
