//! The processor that a campaign runs on. Its extensions decide what code Cranelift is tried with.

use std::fs;

use tribunal_backends::Cranelift;

/// Its model and the extensions that Cranelift uses, such as `AMD EPYC 7B13 (sse3 ssse3 ...)`.
pub(super) fn describe() -> String {
    let information = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let mut fields = information.lines().filter_map(|line| line.split_once(':'));
    let model = fields.find(|(key, _)| key.trim() == "model name");
    let model = model.map_or(std::env::consts::ARCH, |(_, model)| model.trim());
    let extensions = Cranelift::new("native").map(|it| it.extensions());
    let present = extensions.into_iter().flatten().filter(|&(_, is_on)| is_on);
    let names: Vec<_> = present
        .map(|(name, _)| name.trim_start_matches("has_"))
        .collect();
    format!("{model} ({})", names.join(" "))
}
