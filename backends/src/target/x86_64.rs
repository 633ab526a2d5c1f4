//! x86_64.

use super::{Target, extension};

pub(super) const TARGET: Target = Target {
    name: "x86_64",
    triple: "x86_64-unknown-linux-gnu",
    is_big_endian: false,
    extensions: &[
        extension("has_sse3", true),
        extension("has_ssse3", true),
        extension("has_sse41", true),
        extension("has_sse42", true),
        extension("has_popcnt", true),
        extension("has_cmpxchg16b", true),
        extension("has_avx", false),
        extension("has_avx2", false),
        extension("has_fma", false),
        extension("has_bmi1", false),
        extension("has_bmi2", false),
        extension("has_lzcnt", false),
        extension("has_avx_vnni", false),
        extension("has_avx512f", false),
        extension("has_avx512vl", false),
        extension("has_avx512dq", false),
        extension("has_avx512bitalg", false),
        extension("has_avx512vbmi", false),
        extension("has_avx512vnni", false),
    ],
};
