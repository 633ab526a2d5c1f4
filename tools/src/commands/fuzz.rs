//! `tribunal fuzz`.

use std::fs;
use std::io::ErrorKind;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueHint};
use indicatif::{ProgressBar, ProgressStyle};
use tribunal_conformance::Shard;
use tribunal_frontend::Language;
use tribunal_fuzz::{Campaign, PlantedFault, Progress, Record};

use super::findings;
use super::generate::{Shape, list, list_features};
use crate::options::{Format, Global, LanguageParser, Panel, parse_duration};
use crate::terminal::{self, counted};
use crate::{Answer, Failure, signals};

/// Generate programs until the judges disagree, then reduce them and say who is at fault
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal fuzz --time 1m
  tribunal fuzz --inject fmin-select --count 500      See what a finding looks like
  tribunal fuzz --backend my-rue --without loops,division
  tribunal fuzz --count 1000000 --shard 2/8 --out shard-2

Without --count or --time it runs until Ctrl-C. The same command resumes the campaign in
--out. A generated program's default timeout is 2s.")]
pub(crate) struct Fuzz {
    /// Generate only these languages; may be repeated [default: all that the backends take]
    #[arg(long, value_name = "L", value_delimiter = ',', value_parser = LanguageParser)]
    lang: Vec<Language>,
    #[command(flatten)]
    panel: Panel,
    /// Decides the programs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Stop after this many programs, over all shards
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Stop after this long, such as 10m, over all the runs that resume it
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    time: Option<Duration>,
    /// The campaign's folder [default: a new `campaign-N`, which stays only if it has findings]
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// Run only the Kth of every N programs
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    shape: Shape,
    /// List the faults that --inject takes, and do nothing else
    #[arg(long)]
    list_faults: bool,
    /// `json` prints one object
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Fuzz {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        if self.list_faults {
            return list(
                PlantedFault::ALL
                    .iter()
                    .map(|it| [it.name(), it.description()]),
            );
        } else if self.shape.list_features {
            return list_features();
        }
        let campaign = self.campaign(global)?;
        signals::finish_gracefully();
        let folder = self.out.clone().map_or_else(new_folder, Ok)?;
        let mut display = Display::new(&folder);
        let result = campaign.run(&folder, |progress| {
            display.update(progress);
            ControlFlow::Continue(())
        });
        display.bar.finish_and_clear();
        let is_kept = self.out.is_some()
            || self.shard.is_some()
            || Record::read(&folder).is_ok_and(|record| !record.findings.is_empty());
        if !is_kept {
            _ = fs::remove_dir_all(&folder);
        }
        let progress = result?;
        note_loose_ends(&progress);
        findings::print(&progress.record, is_kept.then_some(&folder), self.format)
    }

    fn campaign(&self, global: &Global) -> Result<Campaign, Failure> {
        let mut campaign = Campaign::new(self.panel.judges(global)?);
        if let Some(language) = self.lang.iter().find(|it| !campaign.languages.contains(it)) {
            return Err(Failure::new(format!(
                "no chosen backend lists {language} in its `langs`"
            )));
        }
        if !self.lang.is_empty() {
            campaign.languages = self.lang.clone();
        }
        campaign.seed = self.seed;
        campaign.generator = self.shape.options();
        campaign.timeout = self.panel.timeout;
        campaign.shard = self.shard.unwrap_or_default();
        (campaign.count, campaign.time) = (self.count, self.time);
        if let Some(config) = &global.config {
            let config = std::path::absolute(config)?.display().to_string();
            campaign.repeat_options = vec!["--config".to_owned(), config];
        }
        Ok(campaign)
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
    let note = |text: String| terminal::eprint(&format!("note: {text}\n"));
    if progress.resumed_at > 0 {
        note(format!(
            "resumed after {}",
            counted(progress.resumed_at as usize, "program")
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
}

impl<'a> Display<'a> {
    fn new(folder: &'a Path) -> Self {
        let style = ProgressStyle::with_template("{spinner} {wide_msg}");
        Self {
            bar: ProgressBar::new_spinner().with_style(style.expect("the template is valid")),
            folder,
            announced: Record::read(folder).map_or(0, |record| record.findings.len()),
        }
    }

    fn update(
        &mut self,
        Progress {
            record, reducing, ..
        }: &Progress,
    ) {
        for finding in record.findings.iter().skip(self.announced) {
            let (headline, folder) = (findings::headline(finding), finding.folder(self.folder));
            self.bar
                .suspend(|| terminal::eprint(&format!("{headline}: {}\n", folder.display())));
        }
        self.announced = record.findings.len();
        let activity = if reducing.is_empty() {
            ""
        } else {
            ", reducing"
        };
        self.bar
            .set_message(format!("{}{activity}", findings::pace(record)));
    }
}
