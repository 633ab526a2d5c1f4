//! `tribunal run`.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::time::Duration;

use clap::Args;
use signal_hook::consts::{SIGABRT, SIGPIPE};
use tribunal_conformance::compilers::{Purpose, Termination};
use tribunal_conformance::{Config, Ending};
use tribunal_ir::{Module, interp};

use crate::input::Input;
use crate::options::{self, Global, Level, parse_duration};
use crate::pipeline::{Pipeline, refusal};
use crate::{Answer, Failure, signals, terminal};

/// The status that `timeout(1)` uses.
const TIMED_OUT: u8 = 124;

const DEFAULT_BACKEND: &str = if Config::RUNS_NATIVE_CODE {
    "cranelift"
} else {
    "interp"
};

/// Compile a program and run it
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal run primes.rv
  tribunal run primes.rv --backend x64 -O0
  tribunal run primes.rv --backend cranelift:target=aarch64
  echo 'fn main() { 6 * 7 }' | tribunal run --lang rue -

The exit status is the program's: the low 8 bits of its result, or SIGABRT after a runtime error.
It is 124 at the timeout, and 125 if the program cannot be compiled or started.")]
pub(crate) struct Run {
    #[command(flatten)]
    input: Input,
    /// interp, cranelift, x64, gcc, clang, llvm, or a name from the config file; options follow a colon
    #[arg(long, value_name = "B", default_value = DEFAULT_BACKEND)]
    backend: String,
    #[command(flatten)]
    level: Level,
    /// Stop the program after this long [default: never]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    timeout: Option<Duration>,
}

impl Run {
    pub(crate) fn execute(self, global: &Global) -> Result<Answer, Failure> {
        let judge = global.judge(&self.backend, Purpose::Run)?;
        let program = self.input.read()?;
        let mut pipeline = Pipeline::new(self.level.chosen());
        let termination = if judge.is_interpreter() {
            interpret(&pipeline.module(&program)?, self.timeout)
        } else if let Some(machine) = judge.compiler().machine() {
            machine.launch(&pipeline.executable(&program, &judge)?, self.timeout)?
        } else {
            let artifact = pipeline.artifact(&program, &judge, options::limits(self.timeout))?;
            artifact
                .launch(self.timeout)?
                .map_err(|ending| refusal(&judge, &ending))?
        };
        match termination {
            Termination::Code(code) => Ok(Answer::Exited(code)),
            Termination::Signal(signal) => signals::die_of(signal),
            Termination::Timeout => {
                terminal::error("the program was stopped at the timeout");
                Ok(Answer::Exited(TIMED_OUT))
            }
        }
    }
}

/// Interprets `module`, and ends as its executable would.
fn interpret(module: &Module, timeout: Option<Duration>) -> Termination {
    let limits = interp::Limits::default();
    let limits = timeout.map_or(limits, |time| limits.with_time(time));
    let buffer = if io::stdout().is_terminal() {
        0
    } else {
        1 << 16
    };
    let mut stdout = BufWriter::with_capacity(buffer, io::stdout().lock());
    let run = interp::run(module, limits, &mut stdout);
    let error = match run.and_then(|run| stdout.flush().map(|()| run.ending)) {
        Ok(interp::Ending::Returned(value)) => return Termination::Code(value as u8),
        Ok(interp::Ending::Invalid(access)) => access.to_string(),
        Ok(ending) => match Ending::from(ending).runtime_error() {
            Some(error) => error,
            None => return Termination::Timeout,
        },
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
            return Termination::Signal(SIGPIPE);
        }
        Err(_) => "cannot write output".into(),
    };
    terminal::eprint(&format!("runtime error: {error}\n"));
    Termination::Signal(SIGABRT)
}
