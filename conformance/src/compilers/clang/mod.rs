//! Clang: its flags, and its passes.

use std::sync::Arc;

use include_dir::include_dir;

use super::c::{CCompiler, Family, TARGETS};
use super::{KnownFaults, Pass, Pipeline, Registration};
use crate::{Exhibit, JudgeError, Limits};

pub(super) const REGISTRATION: Registration = Registration {
    name: FAMILY.name,
    is_default: false,
    is_native: false,
    targets: &TARGETS,
    new: |emulators| Arc::new(FAMILY.backend(emulators)),
    known_faults: Some(KnownFaults(&include_dir!(
        "$CARGO_MANIFEST_DIR/src/compilers/clang/known"
    ))),
};

pub(super) const FAMILY: Family = Family {
    name: "clang",
    marker: "clang version",
    flag_sets: &[
        "-Oz",
        "-O3 -fwrapv -fno-math-errno AVX2",
        // By itself, a forced width is leave to add up floats in any order. As one word, the two
        // options stay together when the flags are minimised.
        "-O2 -Wp,-mllvm,-force-vector-width=4,-mllvm,-hints-allow-reordering=false",
        "-O3 AVX2 -Wp,-mllvm,-force-vector-width=16,-mllvm,-hints-allow-reordering=false",
    ],
    inexact_flags: &[
        "-funsafe-math-optimizations",
        "-fassociative-math",
        "-freciprocal-math",
        "-fapprox-func",
        "-fno-signed-zeros",
        "-fno-honor-nans",
        "-fno-honor-infinities",
        "-ffp-contract=fast",
        "-ffp-model=fast",
    ],
    suspicions: &[
        "-Werror=main-return-type",
        "-Werror=incompatible-library-redeclaration",
    ],
    cross_command: |triple| vec!["clang".to_owned(), format!("--target={triple}")],
    bisection_flag: "-opt-bisect-limit=",
    switches: |_, _| Ok(Vec::new()),
    single_flags: |_, _| Ok(SINGLE_FLAGS.map(str::to_owned).into()),
    pipeline,
};

const SINGLE_FLAGS: [&str; 10] = [
    "-fvectorize",
    "-fno-vectorize",
    "-fslp-vectorize",
    "-fno-slp-vectorize",
    "-funroll-loops",
    "-fno-unroll-loops",
    "-fno-inline",
    "-fno-jump-tables",
    "-fno-builtin",
    "-fno-strict-aliasing",
];

fn pipeline(
    compiler: &CCompiler,
    program: &Exhibit,
    limits: &Limits,
) -> Result<Pipeline, JudgeError> {
    let said = compiler.messages(&["-mllvm", "-opt-bisect-limit=-1"], program, limits)?;
    Ok(Pipeline {
        passes: passes(&said),
        stop_after: Box::new(|count| {
            vec!["-mllvm".to_owned(), format!("-opt-bisect-limit={count}")]
        }),
    })
}

/// The passes in what LLVM has `said` under `-opt-bisect-limit`.
pub(super) fn passes(said: &str) -> Vec<Pass> {
    let pass = |line: &str| {
        let (_, rest) = line
            .strip_prefix("BISECT: running pass (")?
            .split_once(") ")?;
        let name = rest.split(" on ").next()?.to_owned();
        Some(Pass {
            group: name.clone(),
            name,
        })
    };
    said.lines().filter_map(pass).collect()
}
