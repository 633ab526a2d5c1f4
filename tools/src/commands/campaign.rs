//! What `fuzz` and `sweep` share: a campaign's options, its folder, and its progress.

use std::fs;
use std::io::ErrorKind;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use indicatif::{ProgressBar, ProgressStyle};
use tribunal_conformance::compilers::Purpose;
use tribunal_conformance::{Judge, Shard};
use tribunal_fuzz::{Campaign, Progress, Record, Reduction, Register};

use super::findings;
use crate::options::{Global, Panel, without_target};
use crate::output::{self, Content};
use crate::terminal::{self, Heartbeat, counted, note};
use crate::{Answer, Failure, report, signals};

#[derive(Args)]
pub(super) struct CampaignOptions {
    #[command(flatten)]
    panel: Panel,
    /// The campaign's folder [default: a new `campaign-N`, which `fuzz` keeps only for new findings]
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub(super) out: Option<PathBuf>,
    /// Run only the Kth of every N programs
    #[arg(long, value_name = "K/N")]
    pub(super) shard: Option<Shard>,
    /// Count the faults in this register, or in this earlier campaign, as known; may be repeated
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    known: Vec<PathBuf>,
    /// Ignore the built-in registers of known faults
    #[arg(long)]
    no_known: bool,
    /// Count as known what fails on this other version too, in place of the built-in registers
    #[arg(long, value_name = "B")]
    baseline: Option<String>,
    /// Only compile with the built-in backends, which finds their panics without an emulator
    #[arg(long)]
    no_run: bool,
    /// Keep failing programs as they are, and group them by their symptom alone
    #[arg(long)]
    no_reduce: bool,
    #[command(flatten)]
    summary: findings::Summary,
}

impl CampaignOptions {
    pub(super) fn judges(&mut self, global: &Global) -> Result<Vec<Judge>, Failure> {
        (self.panel.only_compiles, self.panel.draws_settings) = (self.no_run, true);
        self.panel.judges(global)
    }

    /// What gives a finding's command the same compilers and limits, from any folder.
    fn repeat_options(&self, global: &Global) -> Result<Vec<String>, Failure> {
        let mut options = Vec::new();
        if let Some(config) = global.config_file() {
            let config = std::path::absolute(config)?.display().to_string();
            options.extend(["--config".to_owned(), config]);
        }
        if let Some(timeout) = self.panel.timeout {
            let timeout = humantime::format_duration(timeout).to_string();
            options.extend(["--timeout".to_owned(), timeout]);
        }
        Ok(options)
    }

    /// Runs `campaign` under these options, and prints its summary.
    pub(super) fn run(&self, mut campaign: Campaign, global: &Global) -> Result<Answer, Failure> {
        campaign.timeout = self.panel.timeout;
        campaign.reduces = !self.no_reduce;
        campaign.shard = self.shard.unwrap_or_default();
        if let Some(spec) = &self.baseline {
            let judge = global.config()?.judge(&without_target(spec))?;
            campaign.baseline = Some(judge.prepared(Purpose::Compile, &self.panel.limits())?);
        }
        // Where the baseline is right, even a registered fault is a regression.
        if self.no_known || self.baseline.is_some() {
            campaign.known = Register::default();
        }
        self.known
            .iter()
            .try_for_each(|path| campaign.known.add(path))?;
        campaign.repeat_options = self.repeat_options(global)?;
        signals::finish_gracefully();
        let folder = self.out.clone().map_or_else(new_folder, Ok)?;
        let page = campaign.is_sweep().then(|| folder.join("report.html"));
        if let Some(page) = page
            .as_ref()
            .filter(|it| fs::read(it).is_ok_and(|it| !report::html::is_own(&it)))
        {
            let page = page.display();
            return Err(Failure::new(format!(
                "`{page}` is not a report of Tribunal's, and would be replaced; choose another folder"
            )));
        }
        let mut display = Display::new(&folder);
        let result = campaign.run(&folder, |progress| {
            display.update(progress);
            ControlFlow::Continue(())
        });
        display.bar.finish_and_clear();
        let is_kept = self.out.is_some()
            || self.shard.is_some()
            || Record::read(&folder)
                .is_ok_and(|record| record.has_new_findings() || record.plan.sweep.is_some());
        if !is_kept {
            _ = fs::remove_dir_all(&folder);
        }
        let progress = result?;
        note_loose_ends(&progress);
        if let Some(page) = page {
            let text = report::html::campaign(&progress.record, &folder);
            output::write(&page, text.as_bytes(), Content::Text)?;
        }
        let summary = findings::Summary {
            may_be_known: self.no_known,
            ..self.summary
        };
        findings::print(&progress.record, is_kept.then_some(&folder), summary)
    }
}

/// Creates the first `campaign-N` that does not exist.
fn new_folder() -> Result<PathBuf, Failure> {
    let mut number = 1;
    loop {
        let folder = PathBuf::from(format!("campaign-{number}"));
        match fs::create_dir(&folder) {
            Ok(()) => return Ok(folder),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            Err(error) => {
                let folder = folder.display();
                return Err(Failure::new(format!(
                    "cannot create `{folder}`: {error}; choose a folder with `--out`"
                )));
            }
        }
    }
}

fn note_loose_ends(progress: &Progress) {
    if progress.resumed_at > 0 {
        note(format!(
            "resumed after {}",
            counted(progress.resumed_at as usize, "program")
        ));
    }
    let earlier = progress.record.earlier_generators.last();
    if let Some((version, programs)) =
        earlier.filter(|(_, programs)| *programs == progress.resumed_at)
    {
        note(format!(
            "the first {} came from version {version} of the generators; the programs from there on come from newer generators",
            counted(*programs as usize, "program")
        ));
    }
    for program in &progress.reducing {
        let (language, seed) = (program.language, program.seed);
        note(format!(
            "stopped while reducing a failure of the {language} program of seed {seed}"
        ));
    }
}

/// A line of progress on a terminal, and a line for each new finding anywhere.
struct Display<'a> {
    bar: ProgressBar,
    folder: &'a Path,
    announced: usize,
    avoided: usize,
    heartbeat: Heartbeat,
}

impl<'a> Display<'a> {
    fn new(folder: &'a Path) -> Self {
        let style = ProgressStyle::with_template("{spinner} {wide_msg}");
        Self {
            bar: ProgressBar::new_spinner().with_style(style.expect("the template is valid")),
            folder,
            announced: Record::read(folder).map_or(0, |record| record.findings.len()),
            avoided: 0,
            heartbeat: Heartbeat::new(),
        }
    }

    fn update(
        &mut self,
        Progress {
            record,
            reducing,
            reduction,
            ..
        }: &Progress,
    ) {
        for finding in record
            .findings
            .iter()
            .skip(self.announced)
            .filter(|it| it.known.is_none())
        {
            let (headline, folder) = (findings::headline(finding), finding.folder(self.folder));
            self.bar
                .suspend(|| terminal::eprint(&format!("{headline}: {}\n", folder.display())));
        }
        self.announced = record.findings.len();
        for name in &record.avoided[self.avoided..] {
            let mut findings = record.findings.iter();
            let finding = findings.find(|it| it.construct().is_some_and(|it| it.name() == name));
            let id = finding.map_or("", |it| &it.id);
            self.bar.suspend(|| {
                note(format!(
                    "avoiding `{name}` in most programs from here on, to get past finding {id}"
                ))
            });
        }
        self.avoided = record.avoided.len();
        let activity = match reduction {
            Some(Reduction {
                program,
                lines,
                tests,
                ..
            }) => {
                let (lines, tests) = (counted(*lines, "line"), counted(*tests as usize, "test"));
                let activity = format!("reducing program {}: {lines} after {tests}", program.index);
                self.heartbeat.beat(&activity);
                format!(", {activity}")
            }
            None if reducing.is_empty() => String::new(),
            None => ", reducing".to_owned(),
        };
        let shards = record.shard.map_or(1, |(_, count)| count);
        let done = (record.count).map(|count| {
            format!(
                "{}%: ",
                (100 * record.totals.programs / count.div_ceil(shards).max(1)).min(100)
            )
        });
        let (done, pace) = (done.unwrap_or_default(), findings::pace(record));
        self.bar.set_message(format!("{done}{pace}{activity}"));
    }
}
