//! Runs a campaign on several threads.
//!
//! Programs are judged in any order and counted in their own, so the record is always that of some
//! first part of the campaign, whatever the threads did.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use tribunal_conformance::{Judge, JudgeError};

use super::folder::Folder;
use super::hearing::{Classified, Hearing};
use super::{Campaign, CampaignError, ProgramId, Record, processor};
use crate::Sighting;
use crate::finding::Dossier;

const TICK: Duration = Duration::from_millis(100);

/// The record is saved so that a kill costs a twentieth of the run at most, within these bounds.
const SAVE_INTERVALS: (Duration, Duration) = (TICK, Duration::from_secs(10));

const STACK_BYTES: usize = 16 << 20;

/// Where a campaign stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What is counted.
    pub record: Record,
    /// How many of those programs an earlier run counted.
    pub resumed_at: u64,
    /// The programs that have failed and are yet to be reduced and counted.
    pub reducing: Vec<ProgramId>,
}

struct Run<'a> {
    campaign: &'a Campaign,
    folder: Folder,
    processor: String,
    /// When this run began, and the time that earlier runs took.
    start: (Instant, Duration),
    next_position: AtomicU64,
    is_stopping: AtomicBool,
    error: OnceLock<CampaignError>,
    /// The hearings that wait for an earlier one. Whoever holds this does the counting.
    waiting: Mutex<BTreeMap<u64, Hearing>>,
    progress: Mutex<Progress>,
    /// For reducing a new finding, while the other threads wait to be counted.
    reducers: ThreadPool,
}

impl Campaign {
    /// Runs the campaign in `folder`, or resumes it there, on as many threads as the current rayon
    /// pool has.
    ///
    /// `watch` is called ten times a second, and can stop the run. So can
    /// [`interrupt`](tribunal_conformance::interrupt), and neither is an error.
    pub fn run(
        &self,
        folder: impl AsRef<Path>,
        mut watch: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Progress, CampaignError> {
        let run = Run::begin(self, folder.as_ref())?;
        let threads = rayon::current_num_threads();
        // With a pool of its own, each thread reduces its failures without the others.
        let pools: Vec<_> = (0..threads).map(|_| pool(1)).collect::<Result<_, _>>()?;
        thread::scope(|scope| {
            let (alive, all_done) = mpsc::channel::<()>();
            for pool in &pools {
                let (run, alive) = (&run, alive.clone());
                scope.spawn(move || {
                    run.stop_on_error(pool.install(|| run.work()));
                    drop(alive);
                });
            }
            drop(alive);
            let mut saved = Instant::now();
            while all_done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let progress = run.progress();
                let interval = run.start.0.elapsed() / 20;
                if saved.elapsed() >= interval.clamp(SAVE_INTERVALS.0, SAVE_INTERVALS.1) {
                    run.stop_on_error(run.folder.save(&progress.record));
                    saved = Instant::now();
                }
                run.is_stopping
                    .fetch_or(watch(&progress).is_break(), Relaxed);
            }
        });
        run.end()
    }

    /// The record to carry on from, given the one that is in the folder.
    fn resumed(&self, folder: &Folder, found: Option<Record>) -> Result<Record, CampaignError> {
        let shard = (self.shard.number(), self.shard.count());
        let mut record = found.unwrap_or_else(|| Record::new(self.plan(), Some(shard)));
        let done = record.totals.programs;
        if let Some(version) = record.plan.upgrade_to(&self.plan()) {
            record.earlier_generators.push((version, done));
        }
        for finding in &mut record.findings {
            finding.known = self.known.name_of(finding).map(str::to_owned);
        }
        record
            .notes
            .extend(self.judges.iter().flat_map(Judge::emulator_notes));
        record.notes.sort();
        record.notes.dedup();
        let obstacle = match (self.plan().difference(&record.plan), record.shard) {
            (Some(difference), _) => format!("another campaign: {difference}"),
            (_, None) => "a merged campaign, which cannot be resumed".to_owned(),
            (_, Some(other @ (number, count))) if other != shard => {
                format!("shard {number}/{count}, not {}", self.shard)
            }
            _ if done > 0 && self.index(done - 1).is_none() => {
                format!("a longer campaign, which has run {done} programs")
            }
            _ => {
                (record.count, record.finished) = (self.count, false);
                return Ok(record);
            }
        };
        Err(folder.occupied(obstacle))
    }
}

fn pool(threads: usize) -> Result<ThreadPool, JudgeError> {
    let pool = ThreadPoolBuilder::new()
        .num_threads(threads)
        .stack_size(STACK_BYTES)
        .build();
    pool.map_err(|error| JudgeError::System {
        action: "start a thread",
        reason: error.to_string(),
    })
}

/// A thread that panics takes the run down with it, so what it leaves behind is never used.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Stops the other threads if this one panics.
struct StopOnPanic<'a>(&'a AtomicBool);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        self.0.fetch_or(thread::panicking(), Relaxed);
    }
}

impl<'a> Run<'a> {
    fn begin(campaign: &'a Campaign, path: &Path) -> Result<Self, CampaignError> {
        if campaign.languages.is_empty() {
            return Err(CampaignError::NoLanguage);
        }
        let (folder, found) = Folder::open(path)?;
        let record = campaign.resumed(&folder, found)?;
        folder.save(&record)?;
        let earlier = Duration::try_from_secs_f64(record.totals.seconds).unwrap_or_default();
        Ok(Self {
            campaign,
            folder,
            processor: processor::describe(),
            start: (Instant::now(), earlier),
            next_position: AtomicU64::new(record.totals.programs),
            is_stopping: AtomicBool::new(false),
            error: OnceLock::new(),
            waiting: Mutex::default(),
            progress: Mutex::new(Progress {
                resumed_at: record.totals.programs,
                record,
                reducing: Vec::new(),
            }),
            reducers: pool(rayon::current_num_threads())?,
        })
    }

    fn elapsed(&self) -> Duration {
        self.start.1 + self.start.0.elapsed()
    }

    fn is_out_of_time(&self) -> bool {
        self.campaign
            .time
            .is_some_and(|time| self.elapsed() >= time)
    }

    fn progress(&self) -> Progress {
        let mut progress = lock(&self.progress).clone();
        progress.record.totals.seconds = self.elapsed().as_secs_f64();
        progress
    }

    fn stop_on_error(&self, result: Result<(), CampaignError>) {
        if let Err(error) = result {
            self.is_stopping.store(true, Relaxed);
            _ = self.error.set(error);
        }
    }

    fn work(&self) -> Result<(), CampaignError> {
        let _guard = StopOnPanic(&self.is_stopping);
        while !self.is_stopping.load(Relaxed) && !self.is_out_of_time() {
            let position = self.next_position.fetch_add(1, Relaxed);
            let Some(index) = self.campaign.index(position) else {
                break;
            };
            let program = self.campaign.program(index);
            let on_dissent = || {
                let reducing = &mut lock(&self.progress).reducing;
                reducing.retain(|&other| other != program);
                reducing.push(program);
            };
            let hearing = self.campaign.hear(program, on_dissent)?;
            let mut waiting = lock(&self.waiting);
            waiting.insert(position, hearing);
            while let Some(hearing) = waiting.remove(&self.counted()) {
                self.count(&hearing)?;
            }
        }
        Ok(())
    }

    fn counted(&self) -> u64 {
        lock(&self.progress).record.totals.programs
    }

    fn count(&self, hearing: &Hearing) -> Result<(), CampaignError> {
        let mut new_findings = Vec::new();
        for classified in &hearing.failures {
            if lock(&self.progress)
                .record
                .finding_mut(&classified.class.id)
                .is_none()
            {
                let Dossier { finding, files } = self.investigate(hearing.program, classified)?;
                self.folder.add(&finding, &files)?;
                new_findings.push(finding);
            }
        }
        let mut progress = lock(&self.progress);
        progress.record.findings.append(&mut new_findings);
        hearing.count_in(&mut progress.record);
        let processors = &mut progress.record.processors;
        *processors.entry(self.processor.clone()).or_default() += 1;
        progress
            .reducing
            .retain(|&program| program != hearing.program);
        Ok(())
    }

    fn investigate(
        &self,
        program: ProgramId,
        classified: &Classified,
    ) -> Result<Dossier, JudgeError> {
        let first = Sighting {
            program: program.index,
            seconds: self.elapsed().as_secs_f64(),
            language: program.language.name().to_owned(),
            seed: program.seed,
        };
        let Classified {
            failure,
            class,
            time,
        } = classified;
        let Campaign {
            judges,
            repeat_options,
            ..
        } = self.campaign;
        self.reducers
            .install(|| Dossier::compile(failure, (class, *time), first, judges, repeat_options))
    }

    fn end(mut self) -> Result<Progress, CampaignError> {
        let mut progress = self.progress();
        let is_complete = self.campaign.index(self.counted()).is_none();
        progress.record.finished = is_complete || self.is_out_of_time();
        let saved = self.folder.save(&progress.record);
        match self.error.take() {
            None | Some(CampaignError::Judge(JudgeError::Interrupted)) => saved.map(|()| progress),
            Some(error) => Err(error),
        }
    }
}
