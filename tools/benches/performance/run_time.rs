//! How long the kernels take to run.

use std::path::Path;
use std::process::Command;

use crate::kernel::{Kernel, TRIBUNAL};
use crate::measure::{Rival, is_installed, process, race, run};
use crate::table::Column::{Ratio, Time};
use crate::table::Table;

pub(crate) fn native(scratch: &Path) {
    let has_gcc = is_installed("gcc");
    let columns = [
        ("x64 `-O1`", Time(0)),
        ("Cranelift `-O0`", Time(1)),
        ("gcc `-O2`", Time(2)),
        ("x64 / Cranelift", Ratio(0, 1)),
        ("x64 / gcc", Ratio(0, 2)),
        ("x64 / Cranelift, both `-O0`", Ratio(3, 1)),
        ("both `-O1`", Ratio(0, 4)),
    ];
    let mut table = Table::new("Native code", &columns);
    for kernel in Kernel::all() {
        let ours = |backend: &str, level: &str| {
            let output = scratch.join([backend, level].concat());
            built(&kernel, kernel.build(backend, level, &output), &output)
        };
        let output = scratch.join("gcc");
        let gcc = has_gcc
            .then(|| built(&kernel, kernel.build_as_c("gcc", "-O2", &output), &output))
            .flatten();
        let times = race([
            ours("x64", "-O1"),
            ours("cranelift", "-O0"),
            gcc,
            ours("x64", "-O0"),
            ours("cranelift", "-O1"),
        ]);
        table.row(&kernel.name, &times);
    }
    table.means();
}

/// Against gcc alone, on kernels that the optimiser was shaped by, and on others that it was not.
pub(crate) fn more_kernels(scratch: &Path) {
    let has_gcc = is_installed("gcc");
    let columns = [
        ("x64 `-O1`", Time(0)),
        ("gcc `-O2`", Time(1)),
        ("x64 / gcc", Ratio(0, 1)),
    ];
    let (ours, theirs) = (scratch.join("x64"), scratch.join("gcc"));
    for (title, folder) in [("Tuned kernels", "tuned"), ("Unseen kernels", "unseen")] {
        let mut table = Table::new(title, &columns);
        for kernel in Kernel::in_folder(folder) {
            let gcc = || built(&kernel, kernel.build_as_c("gcc", "-O2", &theirs), &theirs);
            let x64 = built(&kernel, kernel.build("x64", "-O1", &ours), &ours);
            table.row(&kernel.name, &race([x64, has_gcc.then(gcc).flatten()]));
        }
        table.means();
    }
}

/// The run of what `build` writes to `output`.
fn built<'a>(kernel: &'a Kernel, mut build: Command, output: &Path) -> Rival<'a> {
    run(&mut build);
    process(Command::new(output), &kernel.expected)
}

pub(crate) fn interpreter(_: &Path) {
    let has_lua = is_installed("lua5.4");
    let columns = [
        ("interpreter", Time(0)),
        ("Lua 5.4", Time(1)),
        ("interpreter / Lua", Ratio(0, 1)),
    ];
    let mut table = Table::new("The interpreter", &columns);
    for kernel in Kernel::all() {
        let (mut ours, mut lua) = (Command::new(TRIBUNAL), Command::new("lua5.4"));
        ours.arg("run")
            .arg(&kernel.source)
            .args(["--backend", "interp", "-O0"]);
        lua.arg(kernel.source.with_extension("lua"));
        let times = race([
            process(ours, &kernel.expected),
            process(lua, &kernel.expected).filter(|_| has_lua),
        ]);
        table.row(&kernel.name, &times);
    }
    table.means();
}
