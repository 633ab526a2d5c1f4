//! Any bytes as a case file or a config file give their contents or an error, and never a panic.

#![no_main]

use tribunal_conformance::{Config, parse_cases};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(text) = tribunal_frontend::decode(bytes) {
        let errors = [
            parse_cases("cases.toml", &text).err(),
            Config::parse("tribunal.toml", &text).err(),
        ];
        assert!(
            errors
                .iter()
                .flatten()
                .all(|error| !error.to_string().is_empty())
        );
    }
});
