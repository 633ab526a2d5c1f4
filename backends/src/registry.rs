//! The backends by name.

use crate::x64::X64;
use crate::{Backend, Cranelift};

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

/// The backend that `spec` describes: a name, then perhaps a colon and options, as in
/// `cranelift:opt_level=none,has_avx=false`.
pub fn backend(spec: &str) -> Result<Box<dyn Backend>, SpecError> {
    let (name, options) = spec.split_once(':').unwrap_or((spec, ""));
    match (name, options) {
        ("cranelift", _) => Ok(Box::new(Cranelift::new(options)?)),
        ("x64", "") => Ok(Box::new(X64)),
        ("x64", _) => Err(SpecError(format!(
            "`x64` takes no options, so not `{options}`"
        ))),
        _ => Err(SpecError::unknown(
            "backend",
            name,
            ["cranelift", "x64"].into_iter(),
        )),
    }
}
