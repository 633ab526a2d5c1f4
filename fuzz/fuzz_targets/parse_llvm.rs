//! Any bytes as LLVM IR give IR or errors, and never a panic.

#![no_main]

use tribunal_frontend::Language;
use tribunal_fuzz_harnesses::frontend_copes;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| frontend_copes(Language::Llvm, bytes));
