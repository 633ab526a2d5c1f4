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

use super::audit::Audits;
use super::backlog::Backlog;
use super::filing::{Suspect, known_cause};
use super::folder::Folder;
use super::program_result::{Prepared, ProgramResult};
use super::unfinished::Held;
use super::{Campaign, CampaignError, ProgramId, Record, processor};
use crate::triage::{Failure, KnownCause, Memo};
use crate::{Finding, Unfinished, lock};

const TICK: Duration = Duration::from_millis(100);

/// The record is saved so that a kill costs a twentieth of the run at most, within these bounds.
const SAVE_INTERVALS: (Duration, Duration) = (TICK, Duration::from_secs(10));

const LONGEST_GRACE: Duration = Duration::from_secs(3);

const LARGEST_BATCH: u64 = 16;
const LONGEST_BATCH: Duration = Duration::from_millis(400);

/// The items of a sweep that share each call of a costly compiler.
const SWEEP_BATCH: u64 = 20;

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
    /// What earlier runs have left gets the whole time again, even if the search has none left.
    pub(super) take_up_limits: Limits,
    /// When this run began, and the time that earlier runs took.
    start: (Instant, Duration),
    next_position: AtomicU64,
    is_stopping: AtomicBool,
    error: OnceLock<CampaignError>,
    /// The programs that wait for an earlier one. Whoever holds this does the counting.
    waiting: Mutex<BTreeMap<u64, (ProgramResult, Vec<Suspect>)>>,
    pub(super) progress: Mutex<Progress>,
    /// It is locked after `progress`, so that a failure moves from one to the other at once.
    pub(super) held: Mutex<Held>,
    /// Whether a finding has been added since the last save.
    pub(super) has_news: AtomicBool,
    /// The findings that have given way to others, whose files go after the next save.
    pub(super) replaced: Mutex<Vec<Finding>>,
    pub(super) audits: Mutex<Audits>,
    /// For reducing a new finding.
    pub(super) reducers: ThreadPool,
    pub(super) backlog: Backlog,
    /// The failure of a costly compiler that is being reduced.
    pub(super) in_hand: Mutex<Option<(ProgramId, Failure)>>,
    /// The last such failure, as it was reduced.
    pub(super) last_reduced: Mutex<Option<(ProgramId, Failure)>>,
    pub(super) causes: Mutex<Vec<KnownCause>>,
    pub(super) memo: Arc<Memo>,
    /// Held while a finding is added.
    pub(super) adding: Mutex<()>,
    /// For each finding of this run, the programs that had been counted when it was added.
    pub(super) filed_at: Mutex<HashMap<String, u64>>,
}

/// The unfinished failures in the saved record, each with the text that this run has written for it.
type Saved = Vec<(Finding, Option<String>)>;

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
        let (own, mut unfinished) = (pool(1)?, lock(&run.held).findings(&[]));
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
                run.backlog.close();
            });
            let mut saved = Instant::now();
            while all_done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let interval = run.start.0.elapsed() / 20;
                let has_news = run.has_news.swap(false, Relaxed) | lock(&run.held).take_news();
                if has_news || saved.elapsed() >= interval.clamp(SAVE_INTERVALS.0, SAVE_INTERVALS.1)
                {
                    run.stop_on_error(run.save(&mut unfinished).map(drop));
                    saved = Instant::now();
                }
                run.is_stopping
                    .fetch_or(watch(&run.progress()).is_break(), Relaxed);
            }
        });
        run.end(&mut unfinished)
    }

    /// The record to carry on from, given the one that is in the folder.
    fn resumed(&self, folder: &Folder, found: Option<Record>) -> Result<Record, CampaignError> {
        let shard = (self.shard.number(), self.shard.count());
        let plan = self.plan();
        let mut record = found.unwrap_or_else(|| Record::new(plan.clone(), Some(shard)));
        let done = record.totals.programs;
        if let Some(version) = record.plan.upgrade_to(&plan) {
            record.earlier_generators.push((version, done));
        }
        for finding in &mut record.findings {
            finding.known = self.known.name_of(finding).map(str::to_owned);
        }
        self.add_notes(&mut record);
        let obstacle = match (plan.difference(&record.plan), record.shard) {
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

    fn add_notes(&self, record: &mut Record) {
        record
            .notes
            .extend(self.judges.iter().flat_map(Judge::notes));
        record.notes.sort();
        record.notes.dedup();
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
        let now = Instant::now();
        let limits_after = |spent| Limits {
            deadline: campaign.time.and_then(|time| {
                let grace = (time / 10).min(LONGEST_GRACE);
                now.checked_add(time.saturating_sub(spent).saturating_add(grace))
            }),
            ..campaign.limits()
        };
        let held = Held::of(record.unfinished.clone());
        Ok(Self {
            campaign,
            folder,
            processor: processor::describe(),
            limits: limits_after(earlier),
            take_up_limits: limits_after(Duration::ZERO),
            start: (now, earlier),
            next_position: AtomicU64::new(record.totals.programs),
            is_stopping: AtomicBool::new(false),
            error: OnceLock::new(),
            waiting: Mutex::default(),
            causes: Mutex::new(record.findings.iter().filter_map(known_cause).collect()),
            held: Mutex::new(held),
            has_news: AtomicBool::new(false),
            replaced: Mutex::default(),
            audits: Mutex::default(),
            progress: Mutex::new(Progress {
                resumed_at: record.totals.programs,
                record,
                reducing: Vec::new(),
                reduction: None,
            }),
            reducers: pool(rayon::current_num_threads())?,
            backlog: Backlog::default(),
            in_hand: Mutex::default(),
            last_reduced: Mutex::default(),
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

    /// Whether a further failure would probably be a known one, and be left unfinished. It would
    /// then count as new, and the exit status would depend on where the clock had stopped.
    fn is_winding_down(&self) -> bool {
        let is_near = |time: Duration| {
            self.elapsed() + self.backlog.time_to_clear().min(time * 2 / 3) >= time
        };
        let are_all_known = || {
            let findings = &lock(&self.progress).record.findings;
            !findings.is_empty() && findings.iter().all(|it| it.known.is_some())
        };
        self.campaign.time.is_some_and(is_near) && are_all_known()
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

    /// Saves the record: after the files that it lists, and before those that it no longer does are removed.
    fn save(&self, saved: &mut Saved) -> Result<Record, CampaignError> {
        let progress = lock(&self.progress);
        let (mut record, held) = (progress.record.clone(), lock(&self.held).clone());
        let replaced = std::mem::take(&mut *lock(&self.replaced));
        drop(progress);
        let files = held.findings(&self.campaign.repeat_options);
        for (finding, text) in &files {
            let is_saved = saved
                .iter()
                .any(|(it, old)| it.reduced == finding.reduced && old == text);
            if let Some(text) = text.as_ref().filter(|_| !is_saved) {
                self.folder
                    .keep_unfinished(&finding.reduced, text.as_bytes())?;
            }
        }
        record.totals.seconds = self.elapsed().as_secs_f64();
        record.unfinished = files.iter().map(|(finding, _)| finding.clone()).collect();
        self.folder.save(&record)?;
        let is_gone = |old: &&Finding| record.unfinished.iter().all(|it| it.reduced != old.reduced);
        let gone = saved.iter().map(|(finding, _)| finding).filter(is_gone);
        gone.chain(&replaced).for_each(|it| self.folder.remove(it));
        *saved = files;
        Ok(record)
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
        self.stop_on_error(self.reducers.install(|| self.take_up_unfinished()));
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
        let is_costly = self.campaign.judges.iter().any(Judge::is_costly);
        let turn = match is_sweep {
            true => is_costly.then_some(SWEEP_BATCH),
            false => self.campaign.programs_in_a_call(),
        };
        let mut at_once = 1;
        while !self.is_stopping() && !self.is_out_of_time() {
            if self.is_winding_down() {
                thread::sleep(TICK);
                continue;
            }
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
            if !is_costly && !is_sweep {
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
        let on_failures = |failures: &[Failure], state| {
            let label = failures.first().map(|it| it.culprit.label());
            let is_replaced =
                |it: &Failure| state == Unfinished::Confirmed || Some(it.culprit.label()) == label;
            self.hold(program, is_replaced, failures, state);
            let reducing = &mut lock(&self.progress).reducing;
            reducing.retain(|&other| other != program);
            reducing.extend(label.map(|_| program));
        };
        let mut result = self.campaign.hear(prepared, self.limits, on_failures)?;
        let suspects = result
            .deferred
            .iter()
            .map(|it| self.suspect(program, it.clone()));
        let suspects: Vec<_> = suspects.collect::<Result<_, _>>()?;
        let hold_new = |result: &ProgramResult| {
            let new = result.failures.iter().filter(|it| it.class.known.is_none());
            let new = new
                .map(|it| &it.failure)
                .chain(suspects.iter().filter_map(Suspect::unexplained));
            self.hold(program, |_| true, new, Unfinished::Confirmed);
        };
        hold_new(&result);
        for suspect in suspects.iter().filter(|it| it.unexplained().is_none()) {
            match self.audit(&suspect.failure, &suspect.recognition.ids) {
                Ok(None) | Err(JudgeError::Deadline) => continue,
                other => result.failures.extend(other?),
            }
            hold_new(&result);
        }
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

    pub(super) fn counted(&self) -> u64 {
        lock(&self.progress).record.totals.programs
    }

    fn end(mut self, saved: &mut Saved) -> Result<Progress, CampaignError> {
        let is_complete = self.campaign.index(self.counted()).is_none();
        lock(&self.progress).record.finished = is_complete || self.is_out_of_time();
        self.campaign.add_notes(&mut lock(&self.progress).record);
        let progress = self.save(saved).map(|record| Progress {
            record,
            ..self.progress()
        });
        match self.error.take() {
            None | Some(CampaignError::Judge(JudgeError::Interrupted)) => progress,
            Some(error) => Err(error),
        }
    }
}
