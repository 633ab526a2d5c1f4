//! `tribunal fuzz`.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};
use tribunal_frontend::Language;
use tribunal_fuzz::{Campaign, Corpus, PlantedFault, Record};

use super::campaign::CampaignOptions;
use super::generate::{Shape, list, list_features, needs_rulings};
use crate::options::{Global, LanguageParser, parse_duration};
use crate::terminal::{self, counted};
use crate::{Answer, Failure};

/// Generate programs until the judges disagree, then reduce them and say who is at fault
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal fuzz --time 1m
  tribunal fuzz --inject fmin-select --count 500      See what a finding looks like
  tribunal fuzz --backend my-rue --without loops,division
  tribunal fuzz --corpus filetests/egraph --backend cranelift
  tribunal fuzz --focus ishl.i16 --backend cranelift
  tribunal fuzz --count 1000000 --shard 2/8 --out shard-2

Without --count or --time it runs until Ctrl-C. The same command resumes the campaign in
--out. Without --count, later programs avoid the constructs that your own compiler keeps failing on.
A generated program's default timeout is 2s.")]
pub(crate) struct Fuzz {
    /// Generate only these languages; may be repeated [default: all that the backends take]
    #[arg(long, value_name = "L", value_delimiter = ',', value_parser = LanguageParser)]
    lang: Vec<Language>,
    #[command(flatten)]
    options: CampaignOptions,
    /// Mutate the functions and programs in this file or folder, and generate none; may be repeated
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath, conflicts_with_all = ["focus", "without", "spec_only"])]
    corpus: Vec<PathBuf>,
    /// Put this operation of CLIF or LLVM IR into every program, as in `ishl` or `ishl.i16`; may be repeated
    #[arg(long, value_name = "OPERATION", value_delimiter = ',')]
    focus: Vec<String>,
    /// Decides the programs [default: a new seed, but 0 with --count or --shard; a resumed campaign keeps its own]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Stop after this many programs, over all shards
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Stop after this long, such as 10m, over all the runs that resume it
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    time: Option<Duration>,
    #[command(flatten)]
    shape: Shape,
    /// List the faults that --inject takes, and do nothing else
    #[arg(long)]
    list_faults: bool,
}

impl Fuzz {
    pub(crate) fn execute(mut self, global: &Global) -> Result<Answer, Failure> {
        if self.list_faults {
            return list(
                PlantedFault::ALL
                    .iter()
                    .map(|it| [it.name(), it.description()]),
            );
        } else if self.shape.list_features {
            return list_features(&self.lang);
        }
        self.lang
            .iter()
            .copied()
            .try_for_each(super::generate::check_generator)?;
        let mut campaign = Campaign::new(self.options.judges(global)?);
        if let Some(language) = self.lang.iter().find(|&&it| !campaign.takes(it)) {
            return Err(Failure::new(format!(
                "no chosen backend lists {language} in its `langs`"
            )));
        }
        if !self.lang.is_empty() {
            campaign.languages = self.lang.clone();
        }
        let (allowed, others): (Vec<_>, Vec<_>) = campaign
            .languages
            .iter()
            .partition(|&&it| self.shape.allows(it));
        match others.first() {
            Some(&language) if allowed.is_empty() || !self.lang.is_empty() => {
                return Err(needs_rulings(language));
            }
            _ => campaign.languages = allowed,
        }
        if !self.corpus.is_empty() {
            let corpus = self.read_corpus(&campaign)?;
            (campaign.languages, campaign.corpus) = (corpus.languages(), Some(corpus.into()));
        } else if !self.focus.is_empty() {
            if self.lang.len() > 1 {
                return Err(Failure::new("`--focus` takes one language: clif or llvm"));
            }
            campaign.focus_on(self.lang.first().copied(), &self.focus)?;
        }
        campaign.seed = self.seed.unwrap_or_else(|| self.default_seed());
        campaign.generator = self.shape.options();
        (campaign.count, campaign.time) = (self.count, self.time);
        self.options.run(campaign, global)
    }

    /// A count is for runs that repeat, and shards have to agree. Any other campaign should break new ground.
    fn default_seed(&self) -> u64 {
        let resumed = self
            .options
            .out
            .as_ref()
            .and_then(|it| Record::read(it).ok());
        match resumed {
            Some(record) => record.plan.seed,
            None if self.count.is_some() || self.options.shard.is_some() => 0,
            None => {
                let seed = RandomState::new().hash_one(()) >> 32;
                terminal::note(format!(
                    "drew a new seed; `--seed {seed}` gives the same programs again"
                ));
                seed
            }
        }
    }

    fn read_corpus(&self, campaign: &Campaign) -> Result<Corpus, Failure> {
        let mut languages = Language::ALL.to_vec();
        languages
            .retain(|it| campaign.takes(*it) && (self.lang.is_empty() || self.lang.contains(it)));
        let corpus = Corpus::read(&self.corpus, &languages)?;
        if let Some(first) = corpus.unused().next() {
            let (files, first) = (counted(corpus.unused().count(), "file"), first.display());
            terminal::note(format!(
                "the reference can run nothing in {files} of the corpus, such as `{first}`"
            ));
        }
        Ok(corpus)
    }
}
