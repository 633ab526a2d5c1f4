//! What a campaign has done so far: the contents of `campaign.json`.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::ops::AddAssign;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::coverage::Coverage;
use super::{CampaignError, Plan};
use crate::Finding;

pub(super) const FILE_NAME: &str = "campaign.json";

/// The version of the folder's layout and of this file's.
const FORMAT: u32 = 1;

/// The state of a campaign. It covers exactly the first [`programs`](Totals::programs) of its shard,
/// which is all that it takes to resume.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    format: u32,
    /// Which campaign it is.
    pub plan: Plan,
    /// K and N. A merged campaign has none.
    pub shard: Option<(u64, u64)>,
    /// The number of programs that all the shards are to run, if that is set.
    pub count: Option<u64>,
    /// Whether it has reached its count or its time.
    pub finished: bool,
    /// The sums over all programs.
    pub totals: Totals,
    /// The part of [`Totals::judging_seconds`] that each backend's compiler took.
    #[serde(default)]
    pub compile_seconds: BTreeMap<String, f64>,
    /// For each language and each backend, how its programs fared.
    pub verdicts: BTreeMap<String, BTreeMap<String, Tally>>,
    /// Which operations the programs have used.
    pub coverage: Coverage,
    /// The findings, in the order of their first programs.
    pub findings: Vec<Finding>,
    /// The failures that have been seen and are in no finding yet, each as one of its own.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unfinished: Vec<Finding>,
    /// For each backend, the first ending that was no verdict.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub doubts: BTreeMap<String, String>,
    /// For a sweep: by backend, operation and type, how it fared.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub marks: BTreeMap<String, BTreeMap<String, BTreeMap<String, Mark>>>,
    /// Each earlier version of the generators, and the programs that had been run when it gave way.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub earlier_generators: Vec<(String, u64)>,
    /// The features that it has learnt to leave out of most programs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub avoided: Vec<String>,
    /// What could not be judged on this machine, and why.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// Each processor that has run some of the programs, with its extensions, and how many.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub processors: BTreeMap<String, u64>,
}

/// How an operation at one type fared in a sweep. A later variant outweighs an earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mark {
    /// The backend says that it does not implement it.
    Unsupported,
    /// It compiles, and its code was not run to a verdict.
    Compiled,
    /// Every form of it that compiles is right.
    Right,
    /// It shows a known fault.
    Known,
    /// It shows another fault.
    Finding,
}

/// Sums over a campaign's programs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    /// The programs judged.
    pub programs: u64,
    /// Those that a limit cut short on some judge, and the [`unconfirmed`](Self::unconfirmed).
    pub inconclusive: u64,
    /// Those that failed once and never again.
    pub unconfirmed: u64,
    /// Failures that were dropped without being told from the findings. Only older records have any.
    #[serde(default)]
    pub unexamined: u64,
    /// The lines of all programs.
    pub lines: u64,
    /// The time by the clock, summed over shards.
    pub seconds: f64,
    /// The time that threads spent on generating and judging, but not on failures.
    pub judging_seconds: f64,
    /// Where older records have the one entry of [`Record::compile_seconds`] that they kept.
    #[serde(default, skip_serializing)]
    pub(super) cranelift_seconds: Option<f64>,
}

/// How the programs of one language fared on one backend.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    /// It was right at every level.
    pub passed: u64,
    /// A limit cut it short.
    pub inconclusive: u64,
    /// It was wrong at some level, through its own fault or another part's.
    pub failed: u64,
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.programs += other.programs;
        self.inconclusive += other.inconclusive;
        self.unconfirmed += other.unconfirmed;
        self.unexamined += other.unexamined;
        self.lines += other.lines;
        self.seconds += other.seconds;
        self.judging_seconds += other.judging_seconds;
    }
}

impl Record {
    /// The folder, within a campaign's, of the failing programs that a stop has left half reduced.
    pub const UNFINISHED: &str = "unfinished";

    pub(super) fn new(plan: Plan, shard: Option<(u64, u64)>) -> Self {
        Self {
            format: FORMAT,
            plan,
            shard,
            count: None,
            finished: false,
            totals: Totals::default(),
            compile_seconds: BTreeMap::new(),
            verdicts: BTreeMap::new(),
            coverage: Coverage::new(),
            findings: Vec::new(),
            unfinished: Vec::new(),
            doubts: BTreeMap::new(),
            marks: BTreeMap::new(),
            earlier_generators: Vec::new(),
            avoided: Vec::new(),
            notes: Vec::new(),
            processors: BTreeMap::new(),
        }
    }

    /// Reads the record of the campaign in `folder`, which may be running.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self, CampaignError> {
        #[derive(Deserialize)]
        struct Versioned {
            format: u32,
        }

        let path = folder.as_ref().join(FILE_NAME);
        let bytes = fs::read(&path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => CampaignError::NoCampaign(folder.as_ref().into()),
            _ => CampaignError::io("read", &path)(error),
        })?;
        let damaged = |reason: String| CampaignError::Damaged {
            path: path.clone(),
            reason,
        };
        let syntax = |error: serde_json::Error| damaged(error.to_string());
        let Versioned { format } = serde_json::from_slice(&bytes).map_err(syntax)?;
        if format != FORMAT {
            return Err(CampaignError::OtherFormat { path, format });
        }
        let mut record: Self = serde_json::from_slice(&bytes).map_err(syntax)?;
        let stored = record.totals.cranelift_seconds.take();
        record
            .compile_seconds
            .extend(stored.map(|it| ("cranelift".to_owned(), it)));
        record.list_unfinished_files(folder.as_ref());
        record
            .flaw()
            .map_or(Ok(record.clone()), |flaw| Err(damaged(flaw)))
    }

    /// Older records do not list the files in [`UNFINISHED`](Self::UNFINISHED).
    fn list_unfinished_files(&mut self, folder: &Path) {
        let files = fs::read_dir(folder.join(Self::UNFINISHED))
            .into_iter()
            .flatten()
            .flatten();
        for finding in files.filter_map(|it| Finding::of_unlisted_file(&it.path())) {
            if self
                .unfinished
                .iter()
                .all(|it| it.reduced != finding.reduced)
            {
                self.unfinished.push(finding);
            }
        }
        self.unfinished.sort_by_key(|it| it.first.program);
    }

    /// The findings, and then one for each group of unfinished failures that look alike.
    pub fn all_findings(&self) -> Vec<Finding> {
        let mut all = self.findings.clone();
        for failure in &self.unfinished {
            match all.iter_mut().find(|it| it.id == failure.id) {
                Some(group) => group.count += failure.count,
                None => all.push(failure.clone()),
            }
        }
        all
    }

    /// Whether some failure is not a known one.
    pub fn has_new_findings(&self) -> bool {
        self.findings
            .iter()
            .chain(&self.unfinished)
            .any(|it| it.known.is_none())
    }

    /// Why a lack of findings says next to nothing, if it does.
    pub fn shortfall(&self) -> Option<String> {
        let (programs, is_sweep) = (self.totals.programs, self.plan.sweep.is_some());
        let is_empty_share = self
            .shard
            .zip(self.count)
            .is_some_and(|((number, _), count)| number > count);
        if is_empty_share {
            return None;
        } else if is_sweep && !self.finished {
            return Some(format!(
                "the sweep is unfinished, at {programs} of its programs"
            ));
        } else if programs == 0 {
            let advice = "give it more `--time`, or a shorter `--timeout` if a compiler hangs";
            return Some(format!(
                "the campaign ended before it had judged any program; {advice}"
            ));
        }
        self.unjudged_backend().map(|(backend, share)| {
            let doubt = self.doubts.iter().find(|(it, _)| it.starts_with(backend));
            let cause = doubt.map(|(_, ending)| format!("; the first cause: {ending}"));
            format!(
                "{backend} was judged on {share} of the programs{}",
                cause.unwrap_or_default()
            )
        })
    }

    /// A backend that has given no verdict on most of its programs, and on how many it has.
    fn unjudged_backend(&self) -> Option<(&str, String)> {
        let mut sums = BTreeMap::<&str, (u64, u64)>::new();
        for (backend, tally) in self.verdicts.values().flatten() {
            let (judged, open) = sums.entry(backend).or_default();
            *judged = judged
                .saturating_add(tally.passed)
                .saturating_add(tally.failed);
            *open = open.saturating_add(tally.inconclusive);
        }
        if let Some((backend, (judged, _))) = sums.iter().find(|(_, (judged, open))| open > judged)
        {
            return Some((backend, format!("only {judged}")));
        }
        // In a sweep, "unsupported" is an answer.
        let asked = self
            .plan
            .judges
            .iter()
            .filter(|_| self.plan.sweep.is_none());
        let mut names = asked.filter_map(|it| it.split([':', ' ']).next());
        let absent = names.find(|&name| sums.keys().all(|it| it.split(':').next() != Some(name)));
        absent.map(|it| (it, "none".to_owned()))
    }

    /// What makes a well-formed record unsafe to use: its names become paths.
    fn flaw(&self) -> Option<String> {
        if let Some((number, count)) = self.shard.filter(|&(k, n)| !(1..=n).contains(&k)) {
            return Some(format!("there is no shard {number}/{count}"));
        }
        let mut names = self
            .findings
            .iter()
            .chain(&self.unfinished)
            .flat_map(|finding| {
                [&finding.id, &finding.reduced]
                    .into_iter()
                    .chain(&finding.report)
                    .chain(&finding.files)
            });
        let is_plain = |name: &str| Path::new(name).file_name().is_some_and(|it| it == name);
        names
            .find(|name| !is_plain(name))
            .map(|name| format!("{name:?} is not a file name"))
    }

    pub(super) fn tally(&mut self, language: &str, backend: &str, more: Tally) {
        let backends = self.verdicts.entry(language.to_owned()).or_default();
        let tally = backends.entry(backend.to_owned()).or_default();
        tally.passed += more.passed;
        tally.inconclusive += more.inconclusive;
        tally.failed += more.failed;
    }

    pub(super) fn add_compile_time(&mut self, backend: &str, seconds: f64) {
        *self.compile_seconds.entry(backend.to_owned()).or_default() += seconds;
    }

    pub(super) fn mark(&mut self, backend: &str, operation: &str, ty: &str, mark: Mark) {
        let types = self
            .marks
            .entry(backend.to_owned())
            .or_default()
            .entry(operation.to_owned())
            .or_default();
        let cell = types.entry(ty.to_owned()).or_insert(mark);
        *cell = mark.max(*cell);
    }
}
