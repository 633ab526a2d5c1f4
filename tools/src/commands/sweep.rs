//! `tribunal sweep`.

use clap::Args;
use tribunal_frontend::Language;
use tribunal_fuzz::Campaign;

use super::campaign::CampaignOptions;
use crate::options::{Global, LanguageParser};
use crate::{Answer, Failure};

/// Try every operation of CLIF or LLVM IR at every type and in every form
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal sweep --backend cranelift
  tribunal sweep --backend cranelift:target=aarch64 --filter ishl,iadd.i8x16
  tribunal sweep --backend cranelift:target=all --no-run --no-known
  tribunal sweep --lang llvm --backend llvm --filter ctpop

It prints the operations and types that fail. The whole table is in the folder's report.html.
The same command resumes the sweep in --out.")]
pub(crate) struct Sweep {
    /// clif or llvm [default: llvm if that is a backend, and otherwise clif]
    #[arg(long, value_name = "L", value_parser = LanguageParser)]
    lang: Option<Language>,
    #[command(flatten)]
    options: CampaignOptions,
    /// Only this operation, such as `iadd`, or at one type, `iadd.i8x16`; may be repeated
    #[arg(long, value_name = "OPERATION", value_delimiter = ',')]
    filter: Vec<String>,
}

impl Sweep {
    pub(crate) fn execute(mut self, global: &Global) -> Result<Answer, Failure> {
        let campaign = Campaign::sweep(self.lang, self.options.judges(global)?, &self.filter)?;
        if !campaign
            .judges
            .iter()
            .all(|it| it.supports(campaign.languages[0]))
        {
            return Err(Failure::new(format!(
                "the sweep is in {}, which a chosen backend does not list in its `langs`",
                campaign.languages[0]
            )));
        }
        self.options.run(campaign, global)
    }
}
