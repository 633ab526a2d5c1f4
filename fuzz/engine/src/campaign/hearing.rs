//! One program of a campaign, from its seed to its classified failures.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use tribunal_conformance::{Judge, JudgeError, Standing, Verdict};
use tribunal_frontend::Program;

use super::coverage::{self, Use};
use super::{Campaign, Mark, ProgramId, Record, Tally, Totals};
use crate::clif::sweep::Item;
use crate::subject::Subject;
use crate::triage::{Class, Examination, Failure};
use crate::{Choices, seed_bytes, settings};

/// All that one program adds to a campaign. It depends on the program alone, but for its times.
pub(super) struct Hearing {
    pub(super) program: ProgramId,
    totals: Totals,
    standings: BTreeMap<String, Standing>,
    uses: BTreeSet<Use>,
    /// In a sweep, the item and each backend's mark for it.
    marks: Option<(Item, BTreeMap<String, Mark>)>,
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
        let (subject, judges) = self.subject_of_bytes(bytes);
        Ok((
            subject.program(),
            subject.trial(self.limits())?.hear(&judges)?,
        ))
    }

    /// As [`hear_bytes`](Self::hear_bytes), but gives only a confirmed failure that is not
    /// [known](Self::known), and of a CLIF file only the part that fails.
    ///
    /// # Panics
    /// If the campaign has no language.
    pub fn new_failure(&self, bytes: &[u8]) -> Result<Option<(Program, Verdict)>, JudgeError> {
        let (subject, judges) = self.subject_of_bytes(bytes);
        let mut examination = Examination::new(self.limits());
        examination.add(&subject, &judges, &|| {})?;
        for failure in examination.failures {
            if failure.classify(&self.known)?.known.is_none() {
                let verdict = failure
                    .subject
                    .trial(failure.limits)?
                    .hear(&failure.culprit.judges())?;
                return Ok(Some((failure.subject.program(), verdict)));
            }
        }
        Ok(None)
    }

    fn subject_of_bytes(&self, bytes: &[u8]) -> (Subject, Vec<Judge>) {
        let mut choices = Choices::new(bytes);
        let language = choices.pick(&self.languages);
        let settings = seed_bytes(choices.bits(16), 0);
        self.generate(language, &mut choices, &mut Choices::new(&settings))
    }

    /// `on_dissent` is called before the work that a failure brings.
    pub(super) fn hear(
        &self,
        program: ProgramId,
        on_dissent: impl Fn(),
    ) -> Result<Hearing, JudgeError> {
        let start = Instant::now();
        let mut examination = Examination::new(self.limits());
        let (mut totals, mut uses) = (Totals::default(), BTreeSet::new());
        for (subject, judges) in self.subjects(program)? {
            let trial = examination.add(&subject, &judges, &on_dissent)?;
            totals.lines += subject.lines() as u64;
            if !matches!(subject, Subject::Clif(_)) {
                uses.extend(trial.module().map(coverage::uses).unwrap_or_default());
            }
        }
        let gravest = examination
            .standings
            .values()
            .copied()
            .max()
            .unwrap_or(Standing::Agrees);
        let is_open = gravest != Standing::Agrees && examination.failures.is_empty();
        totals.programs = 1;
        totals.inconclusive = is_open.into();
        totals.unconfirmed = (is_open && gravest != Standing::Inconclusive).into();
        totals.judging_seconds = start
            .elapsed()
            .saturating_sub(examination.triage_time)
            .as_secs_f64();
        totals.cranelift_seconds = examination.cranelift_time.as_secs_f64();

        let mut failures: Vec<Classified> = Vec::new();
        for failure in std::mem::take(&mut examination.failures) {
            let start = Instant::now();
            let class = failure.classify(&self.known)?;
            if failures.iter().all(|it| it.class.id != class.id) {
                failures.push(Classified {
                    failure,
                    class,
                    time: start.elapsed(),
                });
            }
        }
        let item = self.item(program);
        let marks = item.map(|item| (item, self.marks(&examination, &failures)));
        let standings = examination.standings;
        Ok(Hearing {
            program,
            totals,
            standings,
            uses,
            marks,
            failures,
        })
    }

    fn marks(&self, examination: &Examination, failures: &[Classified]) -> BTreeMap<String, Mark> {
        let mark = |backend: &String| {
            let own = failures
                .iter()
                .filter(|it| it.failure.culprit.family() == *backend);
            let found = own.map(|it| {
                if it.class.known.is_some() {
                    Mark::Known
                } else {
                    Mark::Finding
                }
            });
            let is_sure = examination.standings.get(backend) == Some(&Standing::Agrees);
            found
                .max()
                .unwrap_or(match examination.has_run_plainest.get(backend) {
                    None => Mark::Unsupported,
                    Some(true) if is_sure => Mark::Right,
                    Some(_) => Mark::Compiled,
                })
        };
        let backends = self
            .judges
            .iter()
            .filter(|it| !it.is_interpreter())
            .map(settings::family);
        backends
            .map(|backend| (backend.clone(), mark(&backend)))
            .collect()
    }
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
        if let Some((item, marks)) = &self.marks {
            let ty = item.ty().map_or("-".to_owned(), |ty| ty.to_string());
            for (backend, &mark) in marks {
                record.mark(backend, &item.opcode().to_string(), &ty, mark);
            }
        }
        for Classified { class, .. } in &self.failures {
            let finding = record.finding_mut(&class.id);
            finding.expect("the finding is recorded").count += 1;
        }
    }
}
