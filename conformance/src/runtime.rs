//! Runs a program that has Tribunal's runtime, native or in C, and reads what the runtime reports.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use tribunal_backends::REPORT_VARIABLE;
use tribunal_ir::interp::Resource;

use crate::outcome::with_stderr;
use crate::process::{self, Budget, Capture, Executable, Exit, Reach, Signal};
use crate::{Ending, JudgeError, Outcome, batch};

const ERROR_PREFIX: &str = "runtime error: ";

/// The value of [`REPORT_VARIABLE`] that makes a process take programs from its input.
pub(crate) const RESIDENT: &str = "resident";

#[derive(Clone, Copy)]
pub(crate) enum Stack {
    Full,
    /// For a program that is meant to overflow. Filling a gigabyte can take seconds.
    Short,
}

impl Stack {
    /// The value of [`REPORT_VARIABLE`] that asks for it.
    pub(crate) fn request(self) -> &'static str {
        match self {
            Self::Full => "1",
            Self::Short => "short-stack",
        }
    }
}

/// Runs a program on the host. A resident's word is taken only where it is the `reference`.
pub(crate) fn run(
    executable: &[u8],
    stack: Stack,
    budget: Budget,
    reference: Option<&Outcome>,
) -> Result<Outcome, JudgeError> {
    let alone = || run_alone(executable, stack, budget);
    match reference.filter(|it| it.ending.is_complete()) {
        Some(reference) => run_in_resident(executable, budget, reference, alone),
        None => alone(),
    }
}

fn run_in_resident(
    executable: &[u8],
    budget: Budget,
    reference: &Outcome,
    alone: impl FnOnce() -> Result<Outcome, JudgeError>,
) -> Result<Outcome, JudgeError> {
    let start = |file: &mut Executable, attach: &dyn Fn(&mut Command)| {
        let configure = |command: &mut Command| {
            reporting(command, RESIDENT);
            attach(command);
        };
        file.spawn(configure).ok()
    };
    batch::run(None, executable, budget, |it| it == reference, start, alone)
}

fn run_alone(executable: &[u8], stack: Stack, budget: Budget) -> Result<Outcome, JudgeError> {
    let mut executable = Executable::new(executable);
    let configure = |command: &mut Command| {
        reporting(command, stack.request());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
    };
    let start = || executable.spawn(configure);
    process::supervise(start, budget, Reach::Process).map(outcome)
}

fn reporting(command: &mut Command, request: &str) {
    // Out of the terminal's reach, so that Ctrl-C is never taken for a crash.
    command
        .env_clear()
        .env(REPORT_VARIABLE, request)
        .process_group(0);
}

/// The ending that a resident process reports in `line`, if that is a report.
pub(crate) fn reported(line: &str) -> Option<Ending> {
    let line = line.trim_end();
    match line.split_once(' ')? {
        ("returned", value) => value.parse().ok().map(Ending::Returned),
        ("signal", number) => Some(Ending::Crashed(Signal(number.parse().ok()?).to_string())),
        _ => Ending::from_runtime_error(line.strip_prefix(ERROR_PREFIX)?),
    }
}

pub(crate) fn outcome(capture: Capture) -> Outcome {
    let stderr = &capture.stderr;
    let after = |prefix| stderr.lines().find_map(|line| line.strip_prefix(prefix));
    let exit = match capture.exit {
        // The runtime reports every exit of its own, so this is a shell's word for a signal.
        Exit::Code(code @ 129..=159) if after("returned ").is_none() => {
            Exit::Signal(Signal(i32::from(code) - 128))
        }
        exit => exit,
    };
    let ending = match exit {
        Exit::OutOfTime => Ending::Exhausted(Resource::Time),
        Exit::TooMuchOutput => Ending::Exhausted(Resource::Output),
        Exit::Code(code) => match after("returned ").and_then(|value| value.parse().ok()) {
            // A sanitiser that carries on after a fault uses the same words as the runtime.
            Some(value) if value as u8 == code && !stderr.contains(ERROR_PREFIX) => {
                Ending::Returned(value)
            }
            _ => Ending::Crashed(with_stderr(format!("exit code {code}"), stderr)),
        },
        Exit::Signal(signal) if signal.is_from_outside() => {
            Ending::Killed(format!("the program, by {signal}"))
        }
        Exit::Signal(signal) => after(ERROR_PREFIX)
            .filter(|_| signal == Signal::ABORT && stderr.matches(ERROR_PREFIX).count() == 1)
            .and_then(Ending::from_runtime_error)
            .unwrap_or_else(|| Ending::Crashed(with_stderr(signal, stderr))),
    };
    Outcome::new(capture.stdout, ending)
}

#[cfg(all(test, target_os = "linux", target_arch = "x86_64"))]
mod tests {
    use std::time::Duration;

    use tribunal_frontend::{Language, Program};

    use super::*;

    /// A resident that fails changes no verdict, only the speed, so no other test would notice.
    #[test]
    fn a_resident_runs_programs_that_grow_and_shrink() {
        let budget = Budget {
            time: Duration::from_secs(10),
            output: 1 << 20,
        };
        for length in [1, 50_000, 10, 9000] {
            let text = "x".repeat(length);
            let source = format!("int main() {{ rp(\"{text}\"); return 7; }}");
            let program = Program::new(Language::Reaver, "main.rv", source);
            let module = tribunal_frontend::compile(&program).unwrap();
            let object = tribunal_backends::backend("x64").unwrap().compile(&module);
            let executable = tribunal_backends::link(&object.unwrap()).unwrap();
            let expected = Outcome::new((text + "\n").into_bytes(), Ending::Returned(7));
            let alone = || Ok(Ending::Hung.into());
            // Its time is by the clock, which a busy machine can use up.
            let mut attempts =
                (0..5).map(|_| run_in_resident(&executable, budget, &expected, alone));
            assert!(
                attempts.any(|it| it.unwrap() == expected),
                "with {length} bytes"
            );
        }
    }
}
