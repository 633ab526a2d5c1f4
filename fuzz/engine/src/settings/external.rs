//! The flags of an external compiler, and the style of the C that it is given.

use tribunal_backends::c::{Form, Style};
use tribunal_conformance::{Judge, JudgeError, Limits};

use crate::Choices;

/// So many programs in a row get the same flags, and can share a call of a C compiler.
pub(crate) const TURN: u64 = 4;

/// Each form with the percentage of programs that get it, and whether it needs GCC or Clang.
const FORMS: &[(Form, u32, bool)] = &[
    (Form::Nested, 70, false),
    (Form::Unguarded, 70, false),
    (Form::Typed, 70, false),
    (Form::BitFields, 35, false),
    (Form::Globals, 40, false),
    (Form::Extern, 55, false),
    (Form::Gnu, 70, true),
    (Form::NoInline, 25, true),
];

/// The percentage of programs that keep the default style.
const PLAIN_PERCENT: u32 = 15;

pub(crate) fn with_flags(judge: &Judge, flags: impl IntoIterator<Item = String>) -> Judge {
    let mut options = judge.compiler_options().cloned().unwrap_or_default();
    options.flags = Some(flags.into_iter().collect());
    judge.clone().with_compiler_options(options)
}

pub(crate) fn with_style(judge: &Judge, style: Option<Style>) -> Judge {
    let mut options = judge.compiler_options().cloned().unwrap_or_default();
    options.style = style;
    judge.clone().with_compiler_options(options)
}

pub(super) fn varied(
    judge: &Judge,
    choices: &mut Choices,
    turn: u64,
    limits: &Limits,
) -> Result<Judge, JudgeError> {
    let (mut options, sets) = (
        judge.compiler_options().cloned().unwrap_or_default(),
        judge.flag_sets(),
    );
    let set = turn
        .checked_rem(sets.len() as u64)
        .map(|it| sets[it as usize].clone());
    options.flags = options.flags.or(set);
    if options.style.is_none()
        && !choices.chance(PLAIN_PERCENT)
        && let Some(toolchain) = judge.toolchain(limits)?
    {
        let drawn = FORMS.iter().filter(|&&(_, percent, is_gnu)| {
            choices.chance(percent) && (!is_gnu || toolchain.driver.is_some())
        });
        options.style.insert(Style::default()).forms = drawn.map(|it| it.0).collect();
    }
    Ok(judge.clone().with_compiler_options(options))
}
