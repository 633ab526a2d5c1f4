//! What became of a program before one judge, and what was expected to.

use std::fmt;

use tribunal_frontend::{Diagnostic, Diagnostics};
use tribunal_ir::Trap;
use tribunal_ir::interp::{self, BadAccess, Resource};

/// The bytes that a program printed, and how it ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// Its standard output.
    pub stdout: Vec<u8>,
    /// How it ended, or why it never began.
    pub ending: Ending,
    /// Its standard error, if it is an external compiler's program. That is never compared.
    pub stderr: String,
}

impl Outcome {
    pub(crate) fn new(stdout: Vec<u8>, ending: Ending) -> Self {
        let stderr = String::new();
        Self {
            stdout,
            ending,
            stderr,
        }
    }
}

/// `cause`, and then what the process said as it died.
pub(crate) fn with_stderr(cause: impl ToString, stderr: &str) -> String {
    match stderr.trim() {
        "" => cause.to_string(),
        words => format!("{}\n{words}", cause.to_string()),
    }
}

/// The outcome of a program that printed nothing.
impl From<Ending> for Outcome {
    fn from(ending: Ending) -> Self {
        Self::new(Vec::new(), ending)
    }
}

/// How a program ended, or why it never began.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    /// `main` returned this value.
    Returned(i64),
    /// It exited with this code, under a compiler that shows no more of the value.
    Exited(u8),
    /// It trapped. An external compiler does not say why.
    Trapped(Option<Trap>),
    /// It ran out of something.
    Exhausted(Resource),
    /// It was still running long after the reference had finished.
    Hung,
    /// It died in a way that no program should. The text says how.
    Crashed(String),
    /// The interpreter stopped it at an access that the IR leaves unspecified.
    Invalid(BadAccess),
    /// Tribunal's frontend found errors in it.
    Diagnosed(Diagnostics),
    /// A backend or an external compiler refused it, in these words.
    Rejected(String),
    /// An external compiler took it. It was not run: it is invalid, or the compiler gives no code.
    Accepted,
    /// The compiler panicked or died, or a pass broke the IR. The text says how.
    CompilerCrashed(String),
    /// The compiler did not finish.
    CompilerHung,
    /// The compiler says, in these words, that it does not implement something in the program.
    Unsupported(String),
    /// It was compiled and not run, for this reason.
    NotRun(String),
    /// It or its compiler was killed from outside, as when memory is short. The text says which.
    Killed(String),
}

impl Ending {
    /// Whether the program ran to its own end.
    pub fn is_complete(&self) -> bool {
        matches!(self, Self::Returned(_) | Self::Exited(_) | Self::Trapped(_))
    }

    /// Whether a compiler refused the program.
    pub fn is_rejection(&self) -> bool {
        matches!(self, Self::Diagnosed(_) | Self::Rejected(_))
    }

    /// Whether the judge passed the program over, which is no fault.
    pub fn is_skipped(&self) -> bool {
        matches!(self, Self::Unsupported(_) | Self::NotRun(_))
    }

    /// What the runtime prints after `runtime error: ` for this ending, if it is one of those.
    pub fn runtime_error(&self) -> Option<String> {
        match self {
            Self::Trapped(trap) => trap.map(Trap::message),
            Self::Exhausted(Resource::Stack) => Some("stack overflow".into()),
            Self::Exhausted(Resource::Heap) => Some("out of memory".into()),
            _ => None,
        }
    }

    pub(crate) fn from_runtime_error(text: &str) -> Option<Self> {
        let [stack, heap] = [Resource::Stack, Resource::Heap].map(Self::Exhausted);
        let mut endings = [Self::Trapped(Trap::from_message(text)), stack, heap].into_iter();
        endings.find(|ending| ending.runtime_error().as_deref() == Some(text))
    }
}

impl From<interp::Ending> for Ending {
    fn from(ending: interp::Ending) -> Self {
        match ending {
            interp::Ending::Returned(value) => Self::Returned(value),
            interp::Ending::Trapped(trap) => Self::Trapped(Some(trap)),
            interp::Ending::Exhausted(resource) => Self::Exhausted(resource),
            interp::Ending::Invalid(access) => Self::Invalid(access),
        }
    }
}

/// A phrase such as `returned 5`. What a compiler said may add further lines.
impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Returned(value) => write!(f, "returned {value}"),
            Self::Exited(code) => write!(f, "exited with {code}"),
            Self::Trapped(None) => f.write_str("trapped"),
            Self::Trapped(Some(trap)) => write!(f, "trapped: {trap}"),
            Self::Exhausted(Resource::Stack) => f.write_str("overflowed the stack"),
            Self::Exhausted(Resource::Heap) => f.write_str("ran out of memory"),
            Self::Exhausted(Resource::Output) => f.write_str("passed the output limit"),
            Self::Exhausted(resource) => write!(f, "ran out of {resource}"),
            Self::Hung => f.write_str("hung"),
            Self::Crashed(how) => write!(f, "crashed: {how}"),
            Self::Invalid(access) => write!(f, "stopped: {access}"),
            Self::Diagnosed(errors) => write!(f, "rejected: {}", errors.first()),
            Self::Rejected(words) => write!(f, "rejected: {words}"),
            Self::Accepted => f.write_str("accepted the program"),
            Self::CompilerCrashed(how) => write!(f, "the compiler crashed: {how}"),
            Self::CompilerHung => f.write_str("the compiler hung"),
            Self::Unsupported(words) => write!(f, "unsupported: {words}"),
            Self::NotRun(reason) => write!(f, "not run: {reason}"),
            Self::Killed(how) => write!(f, "killed from outside: {how}"),
        }
    }
}

/// What a program should do, known without running it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expectation {
    /// How it should end.
    pub ending: ExpectedEnding,
    /// What it should print, if that is stated.
    pub stdout: Option<String>,
}

impl Expectation {
    /// Expects `ending`, and `stdout` if there is one.
    pub fn new(ending: ExpectedEnding, stdout: Option<String>) -> Self {
        Self { ending, stdout }
    }
}

/// How a program should end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ExpectedEnding {
    /// `main` returns this value.
    Result(i64),
    /// `main` returns a value with these low bits.
    Exit(u8),
    /// It traps.
    Trap(Trap),
    /// It runs out of stack or of heap.
    Limit(Resource),
    /// It does not compile.
    Error(ExpectedError),
}

/// The first error in an invalid program. Only Tribunal's own frontend is held to the details.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { line = 1 }")]
pub struct ExpectedError {
    /// The name of the file that holds it.
    pub file: Option<String>,
    /// Its line.
    pub line: Option<usize>,
    /// Its column.
    pub column: Option<usize>,
    /// Part of its message or its hint.
    pub contains: Option<String>,
}

impl ExpectedError {
    pub(crate) fn matches(&self, error: &Diagnostic) -> bool {
        let words = || std::iter::once(&error.message).chain(&error.hint);
        self.file.iter().all(|file| error.file.ends_with(file))
            && self.line.is_none_or(|line| line == error.line)
            && self.column.is_none_or(|column| column == error.column)
            && (self.contains.iter()).all(|part| words().any(|text| text.contains(part)))
    }
}

impl ExpectedEnding {
    /// The same as an ending, for comparing with a judge's.
    pub(crate) fn to_ending(&self) -> Ending {
        match *self {
            Self::Result(value) => Ending::Returned(value),
            Self::Exit(code) => Ending::Exited(code),
            Self::Trap(trap) => Ending::Trapped(Some(trap)),
            Self::Limit(resource) => Ending::Exhausted(resource),
            Self::Error(_) => Ending::Rejected(String::new()),
        }
    }
}

impl fmt::Display for ExpectedEnding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Error(error) = self else {
            return self.to_ending().fmt(f);
        };
        f.write_str("rejected")?;
        let details = [
            error.file.as_ref().map(|file| format!("in {file}")),
            error.line.map(|line| format!("line {line}")),
            error.column.map(|column| format!("column {column}")),
            error
                .contains
                .as_ref()
                .map(|part| format!("saying {part:?}")),
        ];
        let mut details = details.iter().flatten();
        details.try_for_each(|detail| write!(f, ", {detail}"))
    }
}
