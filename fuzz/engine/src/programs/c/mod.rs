//! C as people write it, and with the wide types of GCC and Clang.
//!
//! The generator writes text, and takes risks: a sum may overflow, and a pointer may leave its array. The
//! [reference](tribunal_frontend::c) says where a run goes wrong, and `mend.rs` changes that place.

mod definitions;
mod expressions;
mod extensions;
mod generate;
mod initialisers;
mod mend;
mod places;
mod reduce;
mod short_functions;
mod statements;
#[cfg(test)]
mod tests;
mod types;
mod uncovered;

use std::fmt;
use std::sync::Arc;

use tribunal_frontend::c::{Analysis, Model, analyse};

use crate::{Feature, Features};
pub(crate) use uncovered::read;

/// A program that the reference covers, and finds defined on x86-64.
#[derive(Clone)]
pub(crate) struct CProgram {
    pub(crate) text: Arc<str>,
    pub(crate) analysis: Arc<Analysis>,
}

impl CProgram {
    pub(crate) fn read(text: &str) -> Option<Self> {
        let analysis = analyse(text, Model::X86_64, &|_| false).ok()?.into();
        Some(Self {
            text: text.into(),
            analysis,
        })
    }

    pub(crate) fn features(&self) -> Features {
        let constructs = self.analysis.constructs.iter();
        constructs.fold(Features::default(), |all, it| all | features_of(it))
    }
}

/// The feature that the reference calls `construct`, and each wider one.
fn features_of(construct: &str) -> Features {
    let mut features = Features::default();
    features.add(
        construct
            .parse::<Feature>()
            .expect("each construct is a feature"),
    );
    features
}

impl fmt::Display for CProgram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
