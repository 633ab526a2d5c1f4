//! `tribunal runtime`.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use crate::options::Global;
use crate::output::{self, Content};
use crate::{Answer, Failure};

/// Write the runtime as an object file, for linking with the system's linker
#[derive(Args)]
#[command(after_help = "\
Example:
  tribunal build primes.rv --emit obj -o primes.o
  tribunal runtime -o runtime.o
  cc -static -nostdlib primes.o runtime.o -o primes")]
pub(crate) struct Runtime {
    /// Where to write
    #[arg(short, long, value_name = "OUT", default_value = "runtime.o")]
    #[arg(value_hint = ValueHint::FilePath)]
    output: PathBuf,
}

impl Runtime {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        global.check_destination(&self.output, None::<PathBuf>)?;
        output::write(
            &self.output,
            tribunal_backends::runtime_object()?,
            Content::Object,
        )?;
        Ok(Answer::Success)
    }
}
