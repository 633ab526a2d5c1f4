//! The backends by name.

use crate::x64::X64;
use crate::{Backend, Cranelift};

type Constructor = fn(options: &str) -> Result<Box<dyn Backend>, SpecError>;

const BACKENDS: &[(&str, Constructor)] = &[
    ("cranelift", |options| {
        Ok(Box::new(Cranelift::new(options)?))
    }),
    ("x64", |options| Ok(Box::new(X64::new(options)?))),
];

/// A backend's name or option that makes no sense.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct SpecError(pub(crate) String);

impl SpecError {
    /// The error for a `word` that is none of the `known` ones of its kind.
    pub(crate) fn unknown<'a>(
        kind: &str,
        word: &str,
        known: impl Iterator<Item = &'a str>,
    ) -> Self {
        Self(match tribunal_ir::suggest(word, known) {
            Some(name) => format!("unknown {kind} `{word}`; did you mean `{name}`?"),
            None => format!("unknown {kind} `{word}`"),
        })
    }
}

/// The names that [`backend`] knows.
pub fn names() -> impl Iterator<Item = &'static str> {
    BACKENDS.iter().map(|&(name, _)| name)
}

/// The backend that `spec` describes: a name, then perhaps a colon and options, as in
/// `cranelift:opt_level=none,has_avx=false`.
pub fn backend(spec: &str) -> Result<Box<dyn Backend>, SpecError> {
    let (name, options) = spec.split_once(':').unwrap_or((spec, ""));
    match BACKENDS.iter().find(|&&(known, _)| known == name) {
        Some((_, construct)) => construct(options),
        None => Err(SpecError::unknown("backend", name, names())),
    }
}
