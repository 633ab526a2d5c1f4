//! `gcc` and `clang` as backends that need no config file.

use std::collections::BTreeSet;

use tribunal_frontend::Language;

use super::{Compiler, INPUT, Input, OUTPUT};

/// The flags that both take. None changes what a correct program does.
const FLAGS: &[&str] = &[
    "-O2",
    "-O3",
    "-O1",
    "-O3 AVX2",
    "-Os",
    "-O2 -fno-trapping-math -fno-math-errno",
    "-O2 AVX2",
    "-O3 -funroll-loops -fno-trapping-math -fno-math-errno",
];

const COMPILERS: [(&str, &[&str]); 2] = [
    (
        "gcc",
        &[
            "-O3 -fno-vect-cost-model",
            "-O3 -fno-vect-cost-model -fno-trapping-math AVX2",
            "-Og",
            "-O2 -fwrapv -ftracer -fipa-pta",
        ],
    ),
    ("clang", &["-Oz", "-O3 -fwrapv -fno-math-errno AVX2"]),
];

/// Not `-march=native`, so that a finding repeats on other machines.
const AVX2: &str = "-mavx2 -mbmi -mbmi2 -mlzcnt -mpopcnt";

fn has_avx2() -> bool {
    cfg_select! {
        target_arch = "x86_64" => {
            is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("lzcnt")
        }
        _ => { false }
    }
}

pub(crate) fn compilers() -> impl Iterator<Item = Compiler> {
    let words = |set: &&str| {
        let set = set.replace("AVX2", if has_avx2() { AVX2 } else { "" });
        set.split_whitespace().map(str::to_owned).collect()
    };
    COMPILERS.into_iter().map(move |(name, own)| Compiler {
        name: name.to_owned(),
        input: Input::C,
        languages: Language::ALL.to_vec(),
        compile: Some(
            [name, INPUT, "-o", OUTPUT, "-lm", "-pthread"]
                .map(str::to_owned)
                .into(),
        ),
        run: vec![OUTPUT.to_owned()],
        flag_sets: FLAGS.iter().chain(own).map(words).collect(),
        options: Default::default(),
        probed: Default::default(),
        trap_exit: None,
        diagnostic_exits: None,
        crash_patterns: Vec::new(),
        stops_after: None,
        expected_failures: BTreeSet::new(),
        directory: ".".into(),
    })
}
