//! The benchmark: `cargo bench -p tribunal [-- SECTION...]`.
//!
//! It measures how soon Tribunal finds faults, and its speed beside gcc, tcc and Lua. It checks the
//! output of everything that it times, and prints Markdown tables. `docs/performance.md` explains the method.

mod campaigns;
mod compile_time;
mod finding;
mod kernel;
mod large;
mod measure;
mod processor_time;
mod run_time;
mod scaling;
mod table;

use std::path::Path;

/// The same as the `tribunal` command's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Section = fn(scratch: &Path);

/// It takes hours, so it runs only when it is named.
const FINDING: &str = "finding";

const SECTIONS: [(&str, Section); 8] = [
    (FINDING, finding::report),
    ("codegen", compile_time::ir_to_object),
    ("build", compile_time::source_to_executable),
    ("native", run_time::native),
    ("kernels", run_time::more_kernels),
    ("interpreter", run_time::interpreter),
    ("scaling", scaling::report),
    ("campaigns", campaigns::report),
];

fn main() {
    let mut args: Vec<String> = std::env::args().skip(1).collect();
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()
        .unwrap();
    if let [mode, file, level] = args.as_slice()
        && mode == scaling::CHILD_MODE
    {
        return scaling::child(Path::new(file), level);
    }
    // `cargo test --all-targets` runs this too, but without the flag.
    if args.extract_if(.., |arg| arg == "--bench").count() == 0 {
        return;
    }
    let names = SECTIONS.map(|(name, _)| name);
    if let Some(unknown) = args.iter().find(|arg| !names.contains(&arg.as_str())) {
        eprintln!(
            "unknown section `{unknown}`; the sections are {}",
            names.join(", ")
        );
        std::process::exit(2);
    }
    let scratch = tempfile::tempdir().unwrap();
    for (name, section) in SECTIONS {
        if args.is_empty() && name != FINDING || args.iter().any(|arg| arg == name) {
            section(scratch.path());
        }
    }
}
