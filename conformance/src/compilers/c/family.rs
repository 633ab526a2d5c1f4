//! The families of C compilers whose flags are known.

use super::CCompiler;
use crate::compilers::{Pipeline, Switch, clang, gcc};
use crate::emulator::Emulators;
use crate::{Exhibit, JudgeError, Limits, host_extensions};

/// The flags that all take. None changes what a correct program does.
const FLAG_SETS: &[&str] = &[
    "-O2",
    "-O3",
    "-O1",
    "-O3 AVX2",
    "-Os",
    "-O2 -fno-trapping-math -fno-math-errno",
    "-O2 AVX2",
    "-O3 -funroll-loops -fno-trapping-math -fno-math-errno",
    "-O3 AVX2 AVX512",
];

/// Not `-march=native`, so that a finding repeats on other machines.
const AVX2: &str = "-mavx2 -mbmi -mbmi2 -mlzcnt -mpopcnt";

const AVX512: &str = "-mavx512f -mavx512vl -mavx512bw -mavx512dq -mprefer-vector-width=512";

/// A family that takes GCC's common flags, builtins and attributes.
pub(crate) struct Family {
    /// Its usual command.
    pub(crate) name: &'static str,
    /// What `--version` prints for any member.
    pub(crate) marker: &'static str,
    /// Its own sets of flags. `AVX2` and `AVX512` stand for those extensions, if the host has them.
    pub(crate) flag_sets: &'static [&'static str],
    /// The flags that give up IEEE 754 without a macro that says so.
    pub(crate) inexact_flags: &'static [&'static str],
    /// Its own flags that refuse a `main` or a library function of the wrong type.
    pub(crate) suspicions: &'static [&'static str],
    /// How the flags start that stop its pipeline.
    pub(crate) bisection_flag: &'static str,
    /// The start of its command for another target, given the triple.
    pub(crate) cross_command: fn(&str) -> Vec<String>,
    pub(crate) switches: fn(&CCompiler, &Limits) -> Result<Vec<Switch>, JudgeError>,
    /// The flags that each change one thing about its optimiser, and nothing about a correct program.
    pub(crate) single_flags: fn(&CCompiler, &Limits) -> Result<Vec<String>, JudgeError>,
    pub(crate) pipeline: fn(&CCompiler, &Exhibit, &Limits) -> Result<Pipeline, JudgeError>,
}

impl Family {
    pub(super) const ALL: [&Self; 2] = [&gcc::FAMILY, &clang::FAMILY];

    /// The built-in backend, which takes `target=`.
    pub(crate) fn backend(&'static self, emulators: &Emulators) -> CCompiler {
        CCompiler {
            origin: Some((self, emulators.clone())),
            ..self.compiler()
        }
    }

    /// The member that is on the path.
    pub(crate) fn compiler(&self) -> CCompiler {
        let if_host_has = |flags: &'static str, extensions: &[&str]| match extensions
            .iter()
            .all(|it| host_extensions().contains(it))
        {
            true => flags,
            false => "",
        };
        let avx2 = if_host_has(AVX2, &["has_avx2", "has_bmi2", "has_lzcnt"]);
        let avx512 = if_host_has(AVX512, &["has_avx512vl", "has_avx512dq"]);
        let words = |set: &&str| {
            let set = set.replace("AVX2", avx2).replace("AVX512", avx512);
            set.split_whitespace().map(str::to_owned).collect()
        };
        let flag_sets = FLAG_SETS.iter().chain(self.flag_sets).map(words);
        CCompiler::on_path(self.name, flag_sets.collect())
    }
}
