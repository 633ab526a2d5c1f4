//! What the exit status and the last words of a user's command mean.
//!
//! The command may be a script, and a shell reports a signal N as the status 128+N, and a program
//! that it cannot start as 126 or 127.

use std::sync::LazyLock;

use regex_lite::Regex;
use tribunal_ir::interp::Resource;

use super::Commands;
use crate::Ending;
use crate::outcome::with_stderr;
use crate::process::{Capture, Exit, Signal};

const RUST_PANIC: u8 = 101;

static SANITISER_REPORT: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        r"(ERROR|WARNING|SUMMARY): \w+Sanitizer",
        r"(?m)^\S+\.(c|cc|cpp|cxx|h|hpp):\d+:\d+: runtime error: ",
    ])
});

/// What the runtimes of the languages that compilers are written in print when one dies.
static CRASH_REPORT: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        r"thread .* (panicked at|panic:|has overflowed its stack)",
        r"Traceback \(most recent call last\)",
        r#"Exception in thread ""#,
        r"(?i)unhandled exception",
        // A frame of a stack trace in Java or JavaScript.
        r"(?m)^\s+at [^\n]*[\w>]\.(java|kt|scala|[cm]?js|ts):\d+",
        r"(?m)^goroutine \d+ \[",
        r"Fatal error: exception ",
        // Ruby, Haskell, Lua and PHP.
        r"(?m)^\s*(from )?\S+:\d+:in [`']",
        r"CallStack \(from HasCallStack\)|HasCallStack backtrace|Non-exhaustive (patterns|guards) in",
        r"\b(Prelude|Maybe|Data\.[\w.]+|Map)\.[\w!]+: |\.hs:\(?\d+[:,]\d+",
        r"(?m)^stack traceback:|^(PHP )?Stack trace:",
        // A shell that has outlived the compiler.
        r"Segmentation fault|Bus error|Illegal instruction|Floating point exception|core dumped",
        r"(?m)^Aborted$|line \d+: +\d+ Aborted|Abort trap",
        // pcc.
        r"line \d+: compiler error",
        r"terminate called ",
        r"(?i)\bassert(ion)?\b.*\bfail(ed|ure)|\bAssertionError\b",
        r"(?i)internal compiler error",
        "fatal error: error in backend: ",
        r"(?i)please submit a (full )?bug report",
    ])
});

/// How such a report speaks of a fault that is the program's, and not the interpreter's.
static PROGRAM_FAULT: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        "(?i)zero|unreachable|stack|recursion|memory",
        "Floating point|Abort|Illegal instr",
    ])
});

/// How a compiler's driver says that the machine has failed it.
static SHORT_OF_MEMORY: LazyLock<Regex> = LazyLock::new(|| {
    any_of(&[
        r"Killed signal terminated program|unable to execute command: Killed",
        r"terminated with signal 9|signal: 9, SIGKILL|(?m)^Killed$|line \d+: +\d+ Killed",
        r"virtual memory exhausted|out of memory allocating|LLVM ERROR: out of memory",
    ])
});

fn any_of(patterns: &[&str]) -> Regex {
    let groups = Vec::from_iter(patterns.iter().map(|it| format!("(?:{it})")));
    Regex::new(&groups.join("|")).expect("the patterns are valid")
}

/// Whether `pattern` is in what was `said`, other than in a quotation of the `source`.
fn reports(pattern: &Regex, said: &str, source: &str) -> bool {
    !said.is_empty() && (pattern.find_iter(said)).any(|it| !source.contains(it.as_str()))
}

pub(super) fn is_out_of_room(said: &str) -> bool {
    said.contains("No space left on device") || said.contains("Disk quota exceeded")
}

/// Whether a shell or the dynamic loader says that it could not start a program.
pub(super) fn could_not_start(capture: &Capture) -> bool {
    const WORDS: [&str; 6] = [
        "not found",
        "No such file",
        "Permission denied",
        "cannot execute",
        "Exec format error",
        "error while loading shared libraries",
    ];
    matches!(capture.exit, Exit::Code(126 | 127))
        && WORDS.iter().any(|it| capture.stderr.contains(it))
}

impl Commands {
    pub(super) fn is_diagnostic_exit(&self, code: u8) -> Option<bool> {
        self.diagnostic_exits.as_ref().map(|it| it.contains(&code))
    }

    /// The signal that ended the `compile` command, or the compiler behind it.
    pub(super) fn fatal_signal(&self, exit: Exit) -> Option<Signal> {
        match exit {
            Exit::Signal(signal) => Some(signal),
            Exit::Code(code) if self.is_diagnostic_exit(code) != Some(true) => {
                Signal::from_exit_code(code)
            }
            _ => None,
        }
    }

    fn reports_a_crash(&self, said: &str, source: &str) -> bool {
        let plain = anstream::adapter::strip_str(said).to_string();
        let usual = [&*CRASH_REPORT, &*SANITISER_REPORT];
        (usual.into_iter().chain(&self.crash_patterns)).any(|it| reports(it, &plain, source))
    }

    fn has_crashed(&self, code: u8, said: &str, source: &str) -> bool {
        let is_diagnostic = self.is_diagnostic_exit(code).unwrap_or(code != RUST_PANIC);
        !is_diagnostic || self.reports_a_crash(said, source)
    }

    /// How the `compile` command has failed on `source`, if it has.
    pub(super) fn compile_failure(&self, exit: Exit, said: &str, source: &str) -> Option<Ending> {
        let said = said.trim();
        Some(match (exit, self.fatal_signal(exit)) {
            (_, Some(signal)) if signal.is_from_outside() => {
                Ending::Killed(format!("the compiler, by {signal}"))
            }
            (_, Some(signal)) => Ending::CompilerCrashed(with_stderr(signal, said)),
            // A sanitiser may report a fault and carry on.
            (Exit::Code(0), _) if !reports(&SANITISER_REPORT, said, source) => return None,
            (Exit::Code(_), _) if reports(&SHORT_OF_MEMORY, said, source) => {
                Ending::Killed(format!("the compiler, short of memory: {said}"))
            }
            (Exit::Code(code), _) => {
                let words = match said {
                    "" => format!("exit code {code}"),
                    _ => said.to_owned(),
                };
                match self.has_crashed(code, said, source) {
                    true => Ending::CompilerCrashed(words),
                    false => Ending::Rejected(words),
                }
            }
            _ => Ending::CompilerHung,
        })
    }

    /// The signal that ended the program behind the `run` command.
    fn program_signal(&self, capture: &Capture, expected: &Ending) -> Option<Signal> {
        let code = match capture.exit {
            Exit::Code(code) => code,
            Exit::Signal(signal) => return Some(signal),
            Exit::OutOfTime | Exit::TooMuchOutput => return None,
        };
        let signal = Signal::from_exit_code(code).filter(|_| self.trap_exit != Some(code))?;
        let is_expected = match *expected {
            Ending::Returned(value) => value as u8 == code,
            Ending::Exited(value) => value == code,
            _ => false,
        };
        // A wrong result can be any code, so one that stands for no fault needs the shell's word too.
        let is_wrapped = self.run[0] != super::OUTPUT;
        let is_fault = signal.is_trap() || signal.is_memory_fault();
        let could_not_mean_it = is_wrapped && is_fault && !is_expected;
        (could_not_mean_it || signal.is_named_in(&capture.stderr)).then_some(signal)
    }

    /// What a run of the program `source` means. Compilers report a trap or an overflow each in
    /// their own way, so a sign that could mean `expected` is taken to.
    pub(super) fn run_ending(&self, capture: &Capture, expected: &Ending, source: &str) -> Ending {
        let complaint = capture.stderr.trim();
        let is_limit = matches!(
            expected,
            Ending::Exhausted(Resource::Stack | Resource::Heap)
        );
        let failure = match expected {
            Ending::Trapped(_) => Some(Ending::Trapped(None)),
            _ => is_limit.then(|| expected.clone()),
        };
        let code = match (capture.exit, self.program_signal(capture, expected)) {
            (_, Some(signal)) if signal.is_from_outside() => {
                return Ending::Killed(format!("the program, by {signal}"));
            }
            (_, Some(signal)) => {
                return (failure
                    .filter(|_| signal.is_trap() || is_limit && signal.is_memory_fault()))
                .unwrap_or_else(|| Ending::Crashed(with_stderr(signal, complaint)));
            }
            (Exit::Code(code), _) => code,
            (Exit::TooMuchOutput, _) => return Ending::Exhausted(Resource::Output),
            _ => return Ending::Exhausted(Resource::Time),
        };
        let complains = code != 0 && !complaint.is_empty();
        // Without a `compile` command, what has run is the user's interpreter. Where the program is
        // valid, its exit code is the program's own.
        let has_crashed = self.compile.is_none()
            && match expected.is_rejection() {
                true => code != 0 && self.has_crashed(code, complaint, source),
                false => complains && self.reports_a_crash(complaint, source),
            };
        let is_failure = complains
            || self.trap_exit == Some(code)
            || Signal::from_exit_code(code).is_some_and(Signal::is_trap);
        let is_programs = PROGRAM_FAULT.is_match(cause(complaint))
            || is_limit && complaint.contains("Segmentation");
        match failure {
            Some(failure) if is_failure && (!has_crashed || is_programs) => failure,
            _ if has_crashed => {
                Ending::CompilerCrashed(with_stderr(format!("exit code {code}"), complaint))
            }
            _ if expected.is_rejection() && complains => Ending::Rejected(complaint.into()),
            _ => Ending::Exited(code),
        }
    }
}

/// A crash report without the stack trace that follows it.
fn cause(report: &str) -> &str {
    let ends = ["\nnote: run with", "\nstack backtrace"].map(|it| report.find(it));
    &report[..ends.into_iter().flatten().min().unwrap_or(report.len())]
}
