//! `tribunal diff`.

use clap::Args;
use tribunal_conformance::{Ending, Judge, Standing, Trial};

use crate::input::Input;
use crate::options::{Format, Global, Panel};
use crate::pipeline::check_support;
use crate::{Answer, Failure, report, terminal};

/// Put one program before every judge, and show the outcomes side by side
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal diff primes.rv
  tribunal diff primes.rv --backend cranelift:opt_level=none --backend gcc:-O2

The reference, which is the interpreter on unoptimised IR, is always heard.")]
pub(crate) struct Diff {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    panel: Panel,
    /// `json` prints one object
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Diff {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        let judges = self.panel.judges(global)?;
        let program = self.input.read()?;
        judges
            .iter()
            .try_for_each(|judge| check_support(judge, &program))?;
        let verdict = Trial::new(program, self.panel.limits())?.hear(&judges)?;

        let ending = &verdict.reference().outcome.ending;
        match (self.format, ending) {
            (Format::Json, _) => terminal::print_json(&report::json::verdict(&verdict))?,
            (Format::Human, Ending::Diagnosed(errors))
                if !judges.iter().any(Judge::reads_source) =>
            {
                return Err(Failure::Invalid(errors.clone()));
            }
            (Format::Human, _) => terminal::print(&report::verdict(&verdict))?,
        }
        let has_dissent = matches!(verdict.standing(), Standing::Dissents(_));
        Ok(Answer::fault_if(has_dissent || ending.is_rejection()))
    }
}
