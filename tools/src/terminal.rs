//! Writes to standard output and error. Text is styled always, and the styles are dropped here.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::time::{Duration, Instant};

use anstyle::{AnsiColor, Style};
use serde::Serialize;
use tribunal_conformance::Judge;
pub(crate) use tribunal_conformance::text::{escape, escape_line, shell_line};

use crate::Failure;

pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const DOUBTFUL: Style = AnsiColor::Yellow.on_default();
pub(crate) const STRONG: Style = Style::new().bold();
pub(crate) const FAINT: Style = Style::new().dimmed();

pub(crate) fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

pub(crate) fn unstyled(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

/// Prints text for a person.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    write(anstream::stdout().lock(), text.as_bytes())
}

/// Prints bytes exactly.
pub(crate) fn print_bytes(bytes: &[u8]) -> Result<(), Failure> {
    write(io::stdout().lock(), bytes)
}

pub(crate) fn print_json(object: &impl Serialize) -> Result<(), Failure> {
    print_bytes((serde_json::to_string_pretty(object)? + "\n").as_bytes())
}

fn write(mut stream: impl Write, bytes: &[u8]) -> Result<(), Failure> {
    let written = stream.write_all(bytes).and_then(|()| stream.flush());
    written.map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::new(format!("cannot write to standard output: {error}")),
    })
}

/// Prints to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn eprint(text: &str) {
    _ = anstream::stderr().write_all(text.as_bytes());
}

pub(crate) fn note(text: impl AsRef<str>) {
    eprint(&format!("note: {}\n", escape(text.as_ref())));
}

/// Ends a command with what is useful to do now.
pub(crate) fn next_step(text: impl AsRef<str>) {
    eprint(&format!(
        "{}: {}\n",
        paint(STRONG, "next"),
        escape(text.as_ref())
    ));
}

pub(crate) fn warning(text: impl AsRef<str>) {
    eprint(&format!(
        "{}: {}\n",
        paint(DOUBTFUL, "warning"),
        escape(text.as_ref())
    ));
}

/// Shows that long work goes on, in a log, where no progress bar is drawn.
pub(crate) struct Heartbeat(Instant);

impl Heartbeat {
    const INTERVAL: Duration = Duration::from_secs(5);

    pub(crate) fn new() -> Self {
        Self(Instant::now())
    }

    pub(crate) fn beat(&mut self, activity: &str) {
        if self.0.elapsed() >= Self::INTERVAL && !io::stderr().is_terminal() {
            note(activity);
            *self = Self::new();
        }
    }
}

pub(crate) fn error(message: &str) {
    eprint(&format!("{}: {}\n", paint(BAD, "error"), escape(message)));
}

/// At most `length` characters of `text`, with a sign of any cut.
pub(crate) fn shorten(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// `3 cases`, or `1 case`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Says what `judges` have left out, each thing once.
pub(crate) fn notes_on(judges: &[Judge]) {
    BTreeSet::from_iter(judges.iter().flat_map(Judge::notes))
        .into_iter()
        .for_each(note);
}
