//! How long compiling takes.

use std::path::Path;
use std::process::Command;

use tribunal_backends::{backend, link};

use crate::kernel::{Kernel, lower};
use crate::large;
use crate::measure::{is_installed, process, race, race_in_turns_of, rival, run};
use crate::table::Column::{Ratio, Time};
use crate::table::Table;

const QUICKEST_CRANELIFT: &str = "cranelift:opt_level=none";

/// A kernel compiles in microseconds, so a single run mostly refills the caches that its rival used.
const WARMING_RUNS: usize = 4;

/// Fills `table` for the kernels, then their means, and then for the large files.
fn fill(mut table: Table<'_>, scratch: &Path, measure: impl Fn(&Kernel) -> Vec<f64>) {
    for kernel in Kernel::all() {
        table.row(&kernel.name, &measure(&kernel));
    }
    table.means();
    for large in large::kernels(scratch) {
        table.row(&large.name, &measure(&large));
    }
}

pub(crate) fn ir_to_object(scratch: &Path) {
    let columns = [
        ("x64", Time(0)),
        ("Cranelift", Time(1)),
        ("Cranelift / x64", Ratio(1, 0)),
        ("the same, with cold caches", Ratio(3, 2)),
    ];
    fill(Table::new("IR to object", &columns), scratch, |kernel| {
        let module = &lower(&kernel.source);
        let backends = ["x64", QUICKEST_CRANELIFT].map(|spec| backend(spec).unwrap());
        let rivals =
            || (backends.each_ref()).map(|backend| rival(move || backend.compile(module).unwrap()));
        let (warm, cold) = (race_in_turns_of(WARMING_RUNS, rivals()), race(rivals()));
        [warm, cold].concat()
    });
}

pub(crate) fn source_to_executable(scratch: &Path) {
    let has_tcc = is_installed("tcc");
    let columns = [
        ("x64", Time(5)),
        ("Cranelift", Time(1)),
        ("tcc", Time(6)),
        ("x64 / tcc", Ratio(5, 6)),
        ("the same, with cold memory", Ratio(0, 2)),
        ("Cranelift / x64", Ratio(1, 0)),
        ("the same, in process", Ratio(4, 3)),
    ];
    fill(
        Table::new("Source to executable", &columns),
        scratch,
        |kernel| {
            let outputs = ["x64", "cranelift", "tcc"].map(|name| scratch.join(name));
            let in_process = |spec| {
                rival(move || {
                    link(
                        &backend(spec)
                            .unwrap()
                            .compile(&lower(&kernel.source))
                            .unwrap(),
                    )
                    .unwrap()
                })
            };
            let x64 = || process(kernel.build("x64", "-O0", &outputs[0]), "");
            let tcc =
                || process(kernel.build_as_c("tcc", "-O0", &outputs[2]), "").filter(|_| has_tcc);
            let cold = race([
                x64(),
                process(kernel.build("cranelift", "-O0", &outputs[1]), ""),
                tcc(),
                in_process("x64"),
                in_process("cranelift"),
            ]);
            // In the seconds that Cranelift takes, a virtual machine gives freed memory back to its host.
            let warm = race_in_turns_of(WARMING_RUNS, [x64(), tcc()]);
            for output in outputs.iter().filter(|output| output.exists()) {
                assert_eq!(
                    run(&mut Command::new(output)),
                    kernel.expected,
                    "{}: {output:?}",
                    kernel.name
                );
            }
            [&cold[..], &warm].concat()
        },
    );
}
