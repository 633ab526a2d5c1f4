//! What counts as the same failure.

use crate::{Ending, Fault, Judge, Testimony, text};

/// A way to fail, without the details that change as a program shrinks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Symptom {
    /// The wrong result or output. A program that prints a value could as well return it.
    WrongAnswer,
    /// A trap that is missing, needless or of another kind.
    WrongTrap,
    /// A program that runs, prints or recurses without end.
    Runaway,
    /// A program that dies.
    Crash,
    /// A compiler that gives no code, and the gist of what it says.
    NoCode(String),
}

impl Symptom {
    /// How `testimony` is wrong, if it is. The judge may speak of the names in `source`.
    pub fn of(testimony: &Testimony, source: &str) -> Option<Self> {
        use Fault::*;
        Some(match testimony.fault()? {
            WrongOutput | WrongResult => Self::WrongAnswer,
            WrongTrap => Self::WrongTrap,
            EndlessOutput | StackOverflow | Hang => Self::Runaway,
            Crash | BadAccess => Self::Crash,
            _ => Self::without_code(&testimony.judge, &testimony.outcome.ending, source),
        })
    }

    /// That of an attempt to compile `source` which `judge` has brought to `ending`.
    pub fn without_code(judge: &Judge, ending: &Ending, source: &str) -> Self {
        Self::NoCode(match ending {
            Ending::Diagnosed(errors) => {
                let message = &errors.first().message;
                let quoted = message.split('`').skip(1).step_by(2);
                text::gist(message, &Vec::from_iter(quoted).join(" "))
            }
            Ending::Rejected(message) | Ending::CompilerCrashed(message) => {
                judge.compiler().gist(message, source)
            }
            ending => ending.to_string(),
        })
    }

    /// Whether one fault could give both. Wrong code goes wrong in one way or another by chance.
    pub fn is_like(&self, other: &Self) -> bool {
        self == other || !matches!(self, Self::NoCode(_)) && !matches!(other, Self::NoCode(_))
    }

    /// The gist of the message, if there is no code.
    pub fn gist(&self) -> Option<&str> {
        match self {
            Self::NoCode(gist) => Some(gist),
            _ => None,
        }
    }

    /// Whether it takes a timeout to see.
    pub fn is_slow(&self) -> bool {
        *self == Self::Runaway || self.is_compiler_hang()
    }

    /// Whether it is the compiler that does not finish.
    pub fn is_compiler_hang(&self) -> bool {
        *self == Self::NoCode(Ending::CompilerHung.to_string())
    }
}
