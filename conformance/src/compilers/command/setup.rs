//! Tells a faulty set-up from a faulty compiler, by what it says of a program that asks nothing of it.

use std::sync::LazyLock;

use regex_lite::Regex;

use super::Commands;
use crate::{Ending, JudgeError};

/// What a command may say when it is not the compiler that is at fault, each with a hint.
const CAUSES: &[(&str, &str)] = &[
    (
        r"Exec format error",
        "if it is a cross compiler, give it a `run` command with an emulator, such as [\"qemu-aarch64\", \"{output}\"]",
    ),
    (
        r"(undefined reference to|undefined symbol:?) .?pthread_",
        "add `-pthread` to its `compile` command",
    ),
    (
        r"(undefined reference to|undefined symbol:?) .?(fmod|sqrt|floor|ceil|trunc|rint)",
        "add `-lm` to its `compile` command, after `{input}`",
    ),
    (
        WARNINGS_ARE_ERRORS,
        "generated C draws warnings, so leave out `-Werror`",
    ),
    (
        r"undefined reference to|undefined symbol|cannot find -l|linker command failed|ld returned \d",
        "check the libraries and objects that it links with",
    ),
    (
        r"(?i)(unrecognized|unknown|invalid|unsupported) (command.line )?(option|argument|flag)",
        "check the options in its commands and its `flags`",
    ),
    (
        r"No such file or directory|command not found|: not found|Permission denied|No module named|Cannot find module",
        "check the paths in its commands, which start from the config file's folder",
    ),
];

const WARNINGS_ARE_ERRORS: &str = r"\[-Werror[=,\]]|warnings being treated as errors";

static PATTERNS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
    let pattern = |(text, _): &(&str, _)| Regex::new(text).expect("it is valid");
    CAUSES.iter().map(pattern).collect()
});

fn cause_of(ending: &Ending) -> Option<&'static (&'static str, &'static str)> {
    let said = ending.to_string();
    Some(&CAUSES[PATTERNS.iter().position(|it| it.is_match(&said))?])
}

/// Whether `ending` names a fault of the set-up.
pub(crate) fn blames_the_setup(ending: &Ending) -> bool {
    cause_of(ending).is_some()
}

/// Whether `ending` is the refusal of a program for a warning, which is no fault in any program.
pub(crate) fn is_warning(ending: &Ending) -> bool {
    ending.is_rejection()
        && cause_of(ending).is_some_and(|&(pattern, _)| pattern == WARNINGS_ARE_ERRORS)
}

impl Commands {
    /// The error for a program, described as `what`, that has come to `ending`.
    pub(crate) fn setup_fault(&self, what: &str, ending: &Ending) -> JudgeError {
        let hint = cause_of(ending).map_or("try its commands by hand", |(_, hint)| hint);
        self.unfit(format!(
            "cannot build and run {what}: {ending}\nhint: {hint}"
        ))
    }

    pub(crate) fn unfit(&self, reason: String) -> JudgeError {
        let backend = self.name.clone();
        JudgeError::SetUp { backend, reason }
    }
}
