//! s390x.

use super::{Target, extension};

pub(super) const TARGET: Target = Target {
    name: "s390x",
    triple: "s390x-unknown-linux-gnu",
    is_big_endian: true,
    extensions: &[
        extension("has_mie3", true),
        extension("has_vxrs_ext2", true),
        extension("has_mie4", false),
        extension("has_vxrs_ext3", false),
    ],
};
