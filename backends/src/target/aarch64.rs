//! aarch64.

use super::{Target, extension};

pub(super) const TARGET: Target = Target {
    name: "aarch64",
    triple: "aarch64-unknown-linux-gnu",
    is_big_endian: false,
    extensions: &[
        extension("has_lse", true),
        extension("has_pauth", true),
        extension("has_fp16", true),
        extension("has_dotprod", true),
        extension("has_i8mm", true),
    ],
};
