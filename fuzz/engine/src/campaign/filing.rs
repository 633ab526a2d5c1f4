//! Counts a program in the record, files its failures under findings, and learns from those.

use std::collections::BTreeSet;
use std::sync::Arc;

use tribunal_conformance::JudgeError;

use super::program_result::{Classified, ProgramResult};
use super::run::Run;
use super::{CampaignError, ProgramId, Record};
use crate::triage::finding::WriteUp;
use crate::triage::{Failure, KnownCause, Recognition};
use crate::{Finding, Sighting, lock};

/// A finding is avoided once it has this many programs, and this share of those since it was filed.
const LEAST_COUNT: u64 = 3;
const LEAST_PERCENT: u64 = 10;

/// The most new findings that are taken from one program.
const MOST_NEW: usize = 8;

/// A failure of a costly compiler, and what the findings so far explain of it.
#[derive(Clone)]
pub(super) struct Suspect {
    pub(super) program: ProgramId,
    failure: Failure,
    recognition: Recognition,
    /// How many causes were known then.
    causes: usize,
}

impl Suspect {
    pub(super) fn unexplained(&self) -> Option<&Failure> {
        self.recognition.rest.as_ref()
    }

    pub(super) fn looks_like(&self, other: &Self) -> bool {
        let pair = self.unexplained().zip(other.unexplained());
        pair.is_some_and(|(a, b)| a.symptom == b.symptom && a.culprit.label() == b.culprit.label())
    }
}

/// The compiler of source that a finding blames, without its flags.
fn backend_of(finding: &Finding) -> &str {
    let blame = &finding.blame;
    blame.split_once(':').map_or(blame, |(name, _)| name)
}

/// The causes of the findings in `record`.
pub(super) fn known_causes(record: &Record) -> Vec<KnownCause> {
    let known = record.findings.iter().filter_map(|finding| {
        Some(KnownCause {
            id: finding.id.clone(),
            backend: backend_of(finding).to_owned(),
            cause: finding.cause.clone()?,
        })
    });
    known.collect()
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
        let (mut ids, mut unexamined) = (BTreeSet::new(), 0);
        for classified in &result.failures {
            ids.insert(self.file(result.program, classified)?);
        }
        for suspect in suspects {
            match suspect.unexplained() {
                None if self.campaign.learns() => ids.extend(suspect.recognition.ids),
                Some(_) if self.campaign.learns() => {
                    unexamined += u64::from(!self.backlog.push(suspect))
                }
                _ => ids.extend(self.explain(suspect)?),
            }
        }
        let mut progress = lock(&self.progress);
        result.count_in(&mut progress.record);
        self.credit(&mut progress.record, &ids);
        progress.record.totals.unexamined += unexamined;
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
        while let Some(suspect) = self.backlog.front().filter(|_| !self.is_stopping()) {
            let ids = self.explain(suspect)?;
            self.credit(&mut lock(&self.progress).record, &ids);
            self.backlog.pop();
        }
        Ok(())
    }

    /// The findings that a failure shows, each filed if it is new.
    fn explain(&self, mut suspect: Suspect) -> Result<BTreeSet<String>, CampaignError> {
        let (program, mut filed) = (suspect.program, BTreeSet::new());
        for _ in 0..MOST_NEW {
            if suspect.causes != lock(&self.causes).len() {
                match self.suspect(program, suspect.failure.clone()) {
                    Err(JudgeError::Deadline) => {
                        lock(&self.progress).record.totals.unexamined +=
                            u64::from(filed.is_empty());
                        break;
                    }
                    again => suspect = again?,
                }
            }
            let Some(failure) = suspect.recognition.rest.take() else {
                break;
            };
            *lock(&self.in_hand) = Some((program, failure.clone()));
            let classified = match self.reducers.install(|| self.campaign.classify(failure)) {
                Err(JudgeError::Deadline) => break,
                classified => classified?,
            };
            filed.insert(self.file(program, &classified)?);
            *lock(&self.in_hand) = None;
        }
        filed.append(&mut suspect.recognition.ids);
        Ok(filed)
    }

    /// The id of the finding that a failure belongs to, which is written up unless it exists.
    fn file(&self, program: ProgramId, classified: &Classified) -> Result<String, CampaignError> {
        let Classified {
            failure,
            class,
            time,
        } = classified;
        let mut id = class.id.clone();
        if lock(&self.progress).record.finding_mut(&id).is_none() {
            let first = Sighting {
                program: program.index,
                seconds: self.elapsed().as_secs_f64(),
                language: program.language.name().to_owned(),
                seed: program.seed,
                without: program
                    .avoided
                    .iter()
                    .map(|it| it.name().to_owned())
                    .collect(),
            };
            let write_up = || WriteUp::new(failure, (class, *time), first, self.campaign);
            id = self.add(self.reducers.install(write_up)?)?;
        }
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
                || is_comparable && self.folder.reduced_program(other).as_ref() == program
        });
        if let Some(twin) = twin {
            return Ok(twin.id.clone());
        }
        self.folder.add(&finding, &files)?;
        let (id, record) = (finding.id.clone(), &mut lock(&self.progress).record);
        lock(&self.filed_at).insert(id.clone(), record.totals.programs);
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
