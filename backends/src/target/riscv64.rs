//! riscv64.

use super::{Target, extension};

pub(super) const TARGET: Target = Target {
    name: "riscv64",
    triple: "riscv64gc-unknown-linux-gnu",
    is_big_endian: false,
    extensions: &[
        extension("has_v", true),
        extension("has_zca", true),
        extension("has_zcd", true),
        extension("has_zcb", false),
        extension("has_zba", true),
        extension("has_zbb", true),
        extension("has_zbc", true),
        extension("has_zbs", true),
        extension("has_zbkb", true),
        extension("has_zicond", false),
        extension("has_zfa", false),
        extension("has_zfhmin", true),
        extension("has_zfh", true),
        extension("has_zvfh", false),
        extension("has_zvbb", false),
    ],
};
