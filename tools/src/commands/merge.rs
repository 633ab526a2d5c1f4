//! `tribunal merge`.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use tribunal_fuzz::{CampaignError, Shards};

use super::findings;
use crate::{Answer, Failure, terminal};

/// Join the shards of a fuzzing campaign
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal merge shard-* -o campaign
  tribunal merge shard-* -o so-far --partial

A shard that is missing, unfinished, repeated or from another campaign is named, and is an error.")]
pub(crate) struct Merge {
    /// The folders that `fuzz --shard` wrote
    #[arg(value_name = "DIR", required = true, value_hint = ValueHint::DirPath)]
    shards: Vec<PathBuf>,
    /// The folder for the whole
    #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: PathBuf,
    /// Merge what there is, although shards are missing or unfinished
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    summary: findings::Summary,
}

impl Merge {
    pub(crate) fn execute(self) -> Result<Answer, Failure> {
        let shards = Shards::read(&self.shards)?;
        if !self.partial && !shards.gaps().is_empty() {
            let error = CampaignError::Shards(shards.gaps().to_vec());
            return Err(Failure::new(format!(
                "{error}\n`--partial` merges what there is"
            )));
        }
        for gap in shards.gaps() {
            terminal::eprint(&format!("note: {}\n", terminal::escape_line(gap)));
        }
        findings::print(
            &shards.merge_into(&self.out)?,
            Some(&self.out),
            self.summary,
        )
    }
}
