//! The bytes drive the LLVM IR generator, and the judges must agree.

#![no_main]

use std::sync::LazyLock;

use tribunal_frontend::Language;
use tribunal_fuzz::Campaign;
use tribunal_fuzz_harnesses::{campaign, judges_agree};

static CAMPAIGN: LazyLock<Campaign> = LazyLock::new(|| campaign([Language::Llvm]));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| judges_agree(&CAMPAIGN, bytes));
