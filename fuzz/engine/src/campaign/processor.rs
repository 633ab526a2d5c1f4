//! The processor that a campaign runs on. Its extensions decide what code is tried.

use std::fs;

use tribunal_conformance::host_extensions;

/// Its model and the extensions that compilers may use, such as `AMD EPYC 7B13 (sse3 ssse3 ...)`.
pub(super) fn describe() -> String {
    let information = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let mut fields = information.lines().filter_map(|line| line.split_once(':'));
    let model = fields.find(|(key, _)| key.trim() == "model name");
    let model = model.map_or(std::env::consts::ARCH, |(_, model)| model.trim());
    let names = Vec::from_iter(
        host_extensions()
            .iter()
            .map(|it| it.trim_start_matches("has_")),
    );
    format!("{model} ({})", names.join(" "))
}
