//! What counts as the same failure.

use tribunal_conformance::{Ending, Fault, Testimony, text};

/// How an error of Cranelift's verifier is known.
pub(super) const VERIFIER_ERROR: &str = "VerifierError";

/// A way to fail, without the details that change as a program shrinks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Symptom {
    /// The wrong result or output. A program that prints a value could as well return it.
    WrongAnswer,
    WrongTrap,
    /// A program that runs, prints or recurses without end.
    Runaway,
    Crash,
    /// A compiler that gives no code, and the gist of what it says.
    NoCode(String),
}

impl Symptom {
    pub(crate) fn of(testimony: &Testimony) -> Option<Self> {
        Self::on("", testimony)
    }

    /// As [`of`](Self::of), where the judge may speak of the names in `source`.
    pub(crate) fn on(source: &str, testimony: &Testimony) -> Option<Self> {
        use Fault::*;
        Some(match testimony.fault()? {
            WrongOutput | WrongResult => Self::WrongAnswer,
            WrongTrap => Self::WrongTrap,
            EndlessOutput | StackOverflow | Hang => Self::Runaway,
            Crash | BadAccess => Self::Crash,
            _ => Self::NoCode(match &testimony.outcome.ending {
                Ending::Rejected(message) | Ending::CompilerCrashed(message)
                    if testimony.judge.is_external() =>
                {
                    text::gist(message, source)
                }
                ending => Self::gist_of(ending),
            }),
        })
    }

    /// What is the same in the endings of all the programs that a built-in compiler fails on for one
    /// reason.
    pub(super) fn gist_of(ending: &Ending) -> String {
        match ending {
            Ending::Diagnosed(errors) => {
                let message = &errors.first().message;
                let quoted = message.split('`').skip(1).step_by(2);
                text::gist(message, &Vec::from_iter(quoted).join(" "))
            }
            Ending::Rejected(message) | Ending::CompilerCrashed(message) => gist(message),
            ending => ending.to_string(),
        }
    }

    /// Whether one fault could give both. Wrong code goes wrong in one way or another by chance.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self == other || !matches!(self, Self::NoCode(_)) && !matches!(other, Self::NoCode(_))
    }

    pub(crate) fn gist(&self) -> Option<&str> {
        match self {
            Self::NoCode(gist) => Some(gist),
            _ => None,
        }
    }

    /// Whether it takes a timeout to see.
    pub(crate) fn is_slow(&self) -> bool {
        *self == Self::Runaway || self.is_compiler_hang()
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
    text::gist(message, "")
}

#[cfg(test)]
mod tests {
    use super::gist;

    #[test]
    fn a_gist_leaves_out_what_differs_between_programs() {
        assert_eq!(
            gist("panicked at ir/src/a.rs:12: index 7 of 3"),
            "panicked at ir/src/a.rs:12"
        );
        let error = r#"in `f`: Verifier(VerifierErrors([VerifierError { location: inst9, message: "arg 0 (v1) failed" }]))"#;
        assert_eq!(gist(error), "verifier: arg _ (_) failed");
    }
}
