//! `tribunal report`.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use tribunal_fuzz::Record;

use crate::options::Global;
use crate::output::{self, Content};
use crate::{Answer, Failure, report};

/// Write one self-contained HTML page about a fuzzing campaign
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal fuzz --time 10m --out campaign
  tribunal report campaign -o report.html

The campaign may still be running. For a run of cases, use `tribunal test --html FILE`.")]
pub(crate) struct Report {
    /// The folder that `fuzz` or `merge` wrote
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    campaign: PathBuf,
    /// Where to write; `-` is standard output
    #[arg(short, long, value_name = "OUT", default_value = "report.html")]
    #[arg(value_hint = ValueHint::FilePath)]
    output: PathBuf,
}

impl Report {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        let record = Record::read(&self.campaign)?;
        let files = record
            .findings
            .iter()
            .chain(&record.unfinished)
            .flat_map(|finding| {
                let folder = finding.folder(&self.campaign);
                finding.files.iter().map(move |name| folder.join(name))
            });
        global.check_destination(
            &self.output,
            files.chain([self.campaign.join("campaign.json")]),
        )?;
        let page = report::html::campaign(&record, &self.campaign);
        output::write(&self.output, page.as_bytes(), Content::Text)?;
        Ok(Answer::Success)
    }
}
