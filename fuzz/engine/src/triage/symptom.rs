//! What counts as the same failure.

use tribunal_conformance::{Ending, Fault, Testimony};

/// The most words of a compiler's message that tell one failure from another.
const TELLING_WORDS: usize = 10;

/// How an error of Cranelift's verifier is known.
pub(super) const VERIFIER_ERROR: &str = "VerifierError";

/// A way to fail, without the details that change as a program shrinks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Symptom {
    /// The wrong result, output or trap. A program that prints a value could as well return it.
    WrongAnswer,
    /// A program that runs, prints or recurses without end.
    Runaway,
    Crash,
    /// A compiler that gives no code, and the gist of what it says.
    NoCode(String),
}

impl Symptom {
    pub(crate) fn of(testimony: &Testimony) -> Option<Self> {
        use Fault::*;
        Some(match testimony.fault()? {
            WrongOutput | WrongResult | WrongTrap => Self::WrongAnswer,
            EndlessOutput | StackOverflow | Hang => Self::Runaway,
            Crash | BadAccess => Self::Crash,
            _ => Self::NoCode(Self::gist_of(&testimony.outcome.ending)),
        })
    }

    /// What is the same in the endings of all the programs that a compiler fails on for one reason.
    pub(super) fn gist_of(ending: &Ending) -> String {
        match ending {
            Ending::Diagnosed(errors) => gist(&errors.first().message),
            Ending::Rejected(message) | Ending::CompilerCrashed(message) => gist(message),
            ending => ending.to_string(),
        }
    }

    /// Whether one fault could give both. Wrong code goes wrong in one way or another by chance.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self == other || !matches!(self, Self::NoCode(_)) && !matches!(other, Self::NoCode(_))
    }

    pub(crate) fn is_compiler_hang(&self) -> bool {
        *self == Self::NoCode(Ending::CompilerHung.to_string())
    }
}

/// The place of a panic, or else a message without its names, numbers and paths.
fn gist(message: &str) -> String {
    if let Some(start) = message.find("panicked at ") {
        let place = message[start..]
            .split_whitespace()
            .take(3)
            .collect::<Vec<_>>();
        return place.join(" ").trim_end_matches(':').to_owned();
    }
    if let Some((_, said)) = message
        .split_once(VERIFIER_ERROR)
        .and_then(|it| it.1.split_once("message: \""))
    {
        return format!("verifier: {}", gist(said.split('"').next().unwrap_or(said)));
    }
    let mut lines = message.lines().filter(|line| !line.trim().is_empty());
    let telling = lines
        .clone()
        .find(|line| line.to_lowercase().contains("error"));
    let is_particular = |c: char| c.is_ascii_digit() || "@/`'\"‘’".contains(c);
    let words = telling
        .or(lines.next())
        .unwrap_or_default()
        .split_whitespace();
    let words = words.filter(|word| !word.contains(is_particular));
    words.take(TELLING_WORDS).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::gist;

    #[test]
    fn a_gist_leaves_out_what_differs_between_programs() {
        let cases = [
            (
                "panicked at ir/src/a.rs:12: index 7 of 3",
                "panicked at ir/src/a.rs:12",
            ),
            (
                "In function f\n/tmp/x/p.c:3:1: error: 'v2' undeclared",
                "error: undeclared",
            ),
            (
                r#"in `f`: Verifier(VerifierErrors([VerifierError { location: inst9, message: "arg 0 (v1) failed" }]))"#,
                "verifier: arg failed",
            ),
            ("unknown name `total`", "unknown name"),
            ("", ""),
        ];
        for (message, expected) in cases {
            assert_eq!(gist(message), expected);
        }
    }
}
