//! One program of a campaign, from its seed to its classified failures.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use tribunal_conformance::{JudgeError, Standing, Verdict};
use tribunal_frontend::Program;

use super::coverage::{self, Use};
use super::{Campaign, ProgramId, Record, Tally, Totals};
use crate::subject::Subject;
use crate::triage::{self, Class, Failure};
use crate::{Choices, seed_bytes, settings};

/// All that one program adds to a campaign. It depends on the program alone, but for its times.
pub(super) struct Hearing {
    pub(super) program: ProgramId,
    totals: Totals,
    standings: BTreeMap<String, Standing>,
    uses: BTreeSet<Use>,
    pub(super) failures: Vec<Classified>,
}

pub(super) struct Classified {
    pub(super) failure: Failure,
    pub(super) class: Class,
    pub(super) time: Duration,
}

impl Campaign {
    /// Judges the program that `bytes` stand for, as a coverage-guided fuzzer supplies them.
    ///
    /// # Panics
    /// If the campaign has no language.
    pub fn hear_bytes(&self, bytes: &[u8]) -> Result<(Program, Verdict), JudgeError> {
        let mut choices = Choices::new(bytes);
        let language = choices.pick(&self.languages);
        let settings = seed_bytes(choices.bits(16), 0);
        let subject = Subject::generate(language, &mut choices, &self.generator);
        let judges = self.judges_for(&subject, &mut Choices::new(&settings));
        Ok((
            subject.program(),
            subject.trial(self.limits())?.hear(&judges)?,
        ))
    }

    /// `on_dissent` is called before the work that a failure brings.
    pub(super) fn hear(
        &self,
        program: ProgramId,
        on_dissent: impl FnOnce(),
    ) -> Result<Hearing, JudgeError> {
        let start = Instant::now();
        let (subject, judges) = self.subject(program);
        let mut trial = subject.trial(self.limits())?;
        let verdict = trial.hear(&judges)?;
        let cranelift = verdict
            .testimonies
            .iter()
            .filter(|it| it.judge.cranelift().is_some());
        let mut hearing = Hearing {
            program,
            totals: Totals {
                programs: 1,
                lines: subject.text().lines().count() as u64,
                cranelift_seconds: cranelift.map(|it| it.compile_time.as_secs_f64()).sum(),
                ..Totals::default()
            },
            standings: standings(&verdict),
            uses: trial.module().map(coverage::uses).unwrap_or_default(),
            failures: Vec::new(),
        };
        hearing.totals.judging_seconds = start.elapsed().as_secs_f64();
        if let Standing::Dissents(_) = verdict.standing() {
            on_dissent();
            let failures = triage::failures(&subject, &mut trial, &verdict, self.limits())?;
            hearing.failures = failures
                .into_iter()
                .map(classified)
                .collect::<Result<_, _>>()?;
            hearing.totals.unconfirmed = hearing.failures.is_empty().into();
        }
        let is_open = verdict.standing() != Standing::Agrees && hearing.failures.is_empty();
        hearing.totals.inconclusive = is_open.into();
        Ok(hearing)
    }
}

fn classified(failure: Failure) -> Result<Classified, JudgeError> {
    let start = Instant::now();
    let class = failure.classify()?;
    let time = start.elapsed();
    Ok(Classified {
        failure,
        class,
        time,
    })
}

/// The gravest standing of each backend.
fn standings(verdict: &Verdict) -> BTreeMap<String, Standing> {
    let mut standings = BTreeMap::new();
    for testimony in &verdict.testimonies {
        let name = settings::family(&testimony.judge);
        let standing = standings.entry(name).or_insert(Standing::Agrees);
        *standing = testimony.standing.max(*standing);
    }
    standings
}

impl Hearing {
    /// Counts the program in `record`, which has a finding for each of its failures.
    pub(super) fn count_in(&self, record: &mut Record) {
        record.totals += self.totals;
        for (backend, standing) in &self.standings {
            let mut tally = Tally::default();
            match standing {
                Standing::Agrees => tally.passed = 1,
                Standing::Dissents(_) if !self.failures.is_empty() => tally.failed = 1,
                _ => tally.inconclusive = 1,
            }
            record.tally(self.program.language.name(), backend, tally);
        }
        for (operation, ty) in &self.uses {
            record.coverage.add(operation, ty, 1);
        }
        for Classified { class, .. } in &self.failures {
            record
                .finding_mut(&class.id)
                .expect("the finding is recorded")
                .count += 1;
        }
    }
}
