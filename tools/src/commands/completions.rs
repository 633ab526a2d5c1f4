//! `tribunal completions`.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::{Answer, Cli, Failure, terminal};

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "\
Examples:
  source <(tribunal completions bash)
  tribunal completions fish > ~/.config/fish/completions/tribunal.fish")]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(crate) fn execute(self) -> Result<Answer, Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "tribunal", &mut script);
        terminal::print_bytes(&script)?;
        Ok(Answer::Success)
    }
}
