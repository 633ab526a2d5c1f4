//! Runs a campaign on several threads.
//!
//! Programs are judged in any order and counted in their own, so the record is always that of some
//! first part of the campaign, whatever the threads did.

use std::collections::{BTreeMap, HashMap};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use tribunal_conformance::{Judge, JudgeError, Limits};

use super::backlog::Backlog;
use super::filing::{Suspect, known_causes};
use super::folder::Folder;
use super::program_result::{Prepared, ProgramResult};
use super::{Campaign, CampaignError, ProgramId, Record, processor};
use crate::lock;
use crate::triage::{Failure, KnownCause, Memo};

const TICK: Duration = Duration::from_millis(100);

/// The record is saved so that a kill costs a twentieth of the run at most, within these bounds.
const SAVE_INTERVALS: (Duration, Duration) = (TICK, Duration::from_secs(10));

const LONGEST_GRACE: Duration = Duration::from_secs(3);

const LARGEST_BATCH: u64 = 16;
const LONGEST_BATCH: Duration = Duration::from_millis(400);

const STACK_BYTES: usize = 16 << 20;

/// Where a campaign stands.
#[derive(Clone, Debug)]
pub struct Progress {
    /// What is counted.
    pub record: Record,
    /// How many of those programs an earlier run counted.
    pub resumed_at: u64,
    /// The programs that have failed and are yet to be reduced and counted.
    pub reducing: Vec<ProgramId>,
    /// The reduction that a costly compiler is being called for.
    pub reduction: Option<Reduction>,
}

/// How far a reduction has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reduction {
    /// The program that failed.
    pub program: ProgramId,
    /// The lines of the smallest that has failed too.
    pub lines: usize,
    /// The programs tested.
    pub tests: u64,
}

pub(super) struct Run<'a> {
    pub(super) campaign: &'a Campaign,
    pub(super) folder: Folder,
    pub(super) processor: String,
    limits: Limits,
    /// When this run began, and the time that earlier runs took.
    start: (Instant, Duration),
    next_position: AtomicU64,
    is_stopping: AtomicBool,
    error: OnceLock<CampaignError>,
    /// The programs that wait for an earlier one. Whoever holds this does the counting.
    waiting: Mutex<BTreeMap<u64, (ProgramResult, Vec<Suspect>)>>,
    pub(super) progress: Mutex<Progress>,
    /// For reducing a new finding.
    pub(super) reducers: ThreadPool,
    pub(super) backlog: Backlog,
    /// The failure of a costly compiler that is being reduced.
    pub(super) in_hand: Mutex<Option<(ProgramId, Failure)>>,
    pub(super) causes: Mutex<Vec<KnownCause>>,
    pub(super) memo: Arc<Memo>,
    /// Held while a finding is added.
    pub(super) adding: Mutex<()>,
    /// For each finding of this run, the programs that had been counted when it was added.
    pub(super) filed_at: Mutex<HashMap<String, u64>>,
}

/// The text of each file in [`Record::UNFINISHED`] that this run has written.
type Unfinished = BTreeMap<String, String>;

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
        let (own, mut unfinished) = (pool(1)?, Unfinished::new());
        thread::scope(|scope| {
            let (alive, all_done) = mpsc::channel::<()>();
            let (run, pools, own, also_alive) = (&run, &pools, &own, alive.clone());
            scope.spawn(move || {
                let _alive = alive;
                run.search(pools);
            });
            scope.spawn(move || {
                let (_alive, _guard) = (also_alive, StopOnPanic(run));
                run.stop_on_error(own.install(|| run.work_off_backlog()));
            });
            let mut saved = Instant::now();
            while all_done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let progress = run.progress();
                let interval = run.start.0.elapsed() / 20;
                if saved.elapsed() >= interval.clamp(SAVE_INTERVALS.0, SAVE_INTERVALS.1) {
                    run.stop_on_error(run.save(&progress.record, &mut unfinished));
                    saved = Instant::now();
                }
                run.is_stopping
                    .fetch_or(watch(&progress).is_break(), Relaxed);
            }
        });
        run.end(&mut unfinished)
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
            .extend(self.judges.iter().flat_map(Judge::notes));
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

/// Stops the other threads if this one panics.
struct StopOnPanic<'a, 'b>(&'a Run<'b>);

impl Drop for StopOnPanic<'_, '_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.is_stopping.store(true, Relaxed);
            self.0.backlog.close();
        }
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
        let (now, mut limits) = (Instant::now(), campaign.limits());
        limits.deadline = campaign.time.and_then(|time| {
            let grace = (time / 10).min(LONGEST_GRACE);
            now.checked_add(time.saturating_sub(earlier).saturating_add(grace))
        });
        Ok(Self {
            campaign,
            folder,
            processor: processor::describe(),
            limits,
            start: (now, earlier),
            next_position: AtomicU64::new(record.totals.programs),
            is_stopping: AtomicBool::new(false),
            error: OnceLock::new(),
            waiting: Mutex::default(),
            causes: Mutex::new(known_causes(&record)),
            progress: Mutex::new(Progress {
                resumed_at: record.totals.programs,
                record,
                reducing: Vec::new(),
                reduction: None,
            }),
            reducers: pool(rayon::current_num_threads())?,
            backlog: Backlog::default(),
            in_hand: Mutex::default(),
            memo: Arc::default(),
            adding: Mutex::default(),
            filed_at: Mutex::default(),
        })
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.start.1 + self.start.0.elapsed()
    }

    fn is_out_of_time(&self) -> bool {
        self.campaign
            .time
            .is_some_and(|time| self.elapsed() >= time)
    }

    pub(super) fn is_stopping(&self) -> bool {
        self.is_stopping.load(Relaxed)
    }

    fn progress(&self) -> Progress {
        let mut progress = lock(&self.progress).clone();
        progress.record.totals.seconds = self.elapsed().as_secs_f64();
        progress.reduction = lock(&self.in_hand)
            .as_ref()
            .map(|(program, failure)| Reduction {
                program: *program,
                lines: failure.so_far().subject.lines(),
                tests: failure.smallest.tests(),
            });
        progress
    }

    /// Saves `record`, and before it the failures that it has counted in no finding yet.
    fn save(&self, record: &Record, saved: &mut Unfinished) -> Result<(), CampaignError> {
        let waiting = self.backlog.waiting();
        let waiting = waiting
            .iter()
            .filter_map(|it| Some((it.program, it.unexplained()?.clone())));
        let file = |(program, failure): (ProgramId, Failure)| {
            let subject = failure.so_far().subject;
            (
                format!("{}.{}", program.index, subject.language().extension()),
                subject.text(),
            )
        };
        let in_hand = lock(&self.in_hand).clone();
        let files: Unfinished = waiting.chain(in_hand).map(file).collect();
        for (name, text) in files
            .iter()
            .filter(|(name, text)| saved.get(*name) != Some(text))
        {
            self.folder.set_unfinished(name, Some(text))?;
        }
        self.folder.save(record)?;
        for name in saved.keys().filter(|it| !files.contains_key(*it)) {
            self.folder.set_unfinished(name, None)?;
        }
        *saved = files;
        Ok(())
    }

    fn stop_on_error(&self, result: Result<(), CampaignError>) {
        if let Err(error) = result {
            self.is_stopping.store(true, Relaxed);
            _ = self.error.set(error);
        }
    }

    /// Judges programs, on a thread for each of `pools`, until the campaign ends.
    fn search(&self, pools: &[ThreadPool]) {
        let _guard = StopOnPanic(self);
        thread::scope(|scope| {
            for pool in pools {
                scope.spawn(|| self.stop_on_error(pool.install(|| self.work())));
            }
        });
        if !self.is_stopping() {
            self.stop_on_error(self.reducers.install(|| self.count_last_failures()));
        }
        self.backlog.close();
    }

    fn program_at(&self, position: u64) -> Option<ProgramId> {
        let avoided = lock(&self.progress).record.avoided.clone();
        let avoided = avoided.iter().filter(|_| self.campaign.learns());
        let avoided = avoided.filter_map(|name| name.parse().ok()).collect();
        Some(
            self.campaign
                .program(self.campaign.index(position)?, avoided),
        )
    }

    fn work(&self) -> Result<(), CampaignError> {
        let _guard = StopOnPanic(self);
        let is_sweep = self.campaign.sweep.is_some();
        let turn = self.campaign.programs_in_a_call().filter(|_| !is_sweep);
        let is_in_house = !self.campaign.judges.iter().any(Judge::is_costly) && !is_sweep;
        let mut at_once = 1;
        while !self.is_stopping() && !self.is_out_of_time() {
            let began = self.elapsed();
            let end = |start: u64| match turn {
                // Each claim ends where a turn does, even if a resumed campaign starts within one.
                Some(turn) => (start + 1).next_multiple_of(turn),
                None => start + at_once,
            };
            let start = self.next_position.update(Relaxed, Relaxed, end);
            let programs: Vec<_> = (start..end(start))
                .map_while(|it| self.program_at(it))
                .collect();
            match self.judge_all(start, &programs) {
                Err(CampaignError::Judge(JudgeError::Deadline)) => break,
                Ok(()) if programs.is_empty() => break,
                result => result?,
            }
            if is_in_house {
                at_once = self.next_batch_size(at_once, self.elapsed() - began);
            }
        }
        Ok(())
    }

    /// Programs are quicker to judge in a batch. It is kept short, so that a finding is soon shown
    /// and the campaign ends on time.
    fn next_batch_size(&self, size: u64, took: Duration) -> u64 {
        let left = (self.campaign.time).map(|time| time.saturating_sub(self.elapsed()) / 4);
        let allowed = left.map_or(LONGEST_BATCH, |left| left.min(LONGEST_BATCH));
        let fitting = (size as f64 * allowed.div_duration_f64(took)) as u64;
        fitting.clamp(1, LARGEST_BATCH).min(2 * size)
    }

    /// Judges the `programs` from the position `start` on, and counts all that can then be counted.
    fn judge_all(&self, start: u64, programs: &[ProgramId]) -> Result<(), CampaignError> {
        for (position, prepared) in (start..).zip(self.campaign.prepare(programs, self.limits)?) {
            let judged = self.judge(prepared)?;
            let mut waiting = lock(&self.waiting);
            waiting.insert(position, judged);
            while let Some((result, suspects)) = waiting.remove(&self.counted()) {
                self.count(&result, suspects)?;
            }
        }
        Ok(())
    }

    fn judge(&self, prepared: Prepared) -> Result<(ProgramResult, Vec<Suspect>), JudgeError> {
        let program = prepared.program;
        let on_dissent = || {
            let reducing = &mut lock(&self.progress).reducing;
            reducing.retain(|&other| other != program);
            reducing.push(program);
        };
        let result = self.campaign.hear(prepared, self.limits, on_dissent)?;
        let suspects = result
            .deferred
            .iter()
            .map(|it| self.suspect(program, it.clone()));
        let suspects = suspects.collect::<Result<_, _>>()?;
        Ok((result, suspects))
    }

    /// Counts the failures that wait behind a program which the deadline has cut short.
    fn count_last_failures(&self) -> Result<(), CampaignError> {
        let mut waiting = std::mem::take(&mut *lock(&self.waiting));
        while waiting.values().any(|(result, _)| result.has_failed()) {
            let abandoned = || {
                Some((
                    ProgramResult::abandoned(self.program_at(self.counted())?),
                    Vec::new(),
                ))
            };
            let Some((result, suspects)) = waiting.remove(&self.counted()).or_else(abandoned)
            else {
                break;
            };
            self.count(&result, suspects)?;
        }
        Ok(())
    }

    fn counted(&self) -> u64 {
        lock(&self.progress).record.totals.programs
    }

    fn end(mut self, unfinished: &mut Unfinished) -> Result<Progress, CampaignError> {
        let mut progress = self.progress();
        let is_complete = self.campaign.index(self.counted()).is_none();
        progress.record.finished = is_complete || self.is_out_of_time();
        let saved = self.save(&progress.record, unfinished);
        match self.error.take() {
            None | Some(CampaignError::Judge(JudgeError::Interrupted)) => saved.map(|()| progress),
            Some(error) => Err(error),
        }
    }
}
