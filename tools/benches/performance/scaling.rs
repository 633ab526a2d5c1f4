//! How the time and memory of Tribunal's own stages grow with the input.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use tribunal_ir::opt;

use crate::kernel::lower;
use crate::large::{self, Shape};
use crate::measure::run;
use crate::table::{print_heading, print_row, ratio, time};

/// Each compilation has a process of its own, so that the peak of memory is its own.
pub(crate) const CHILD_MODE: &str = "--compile-and-measure";

const LINES: [usize; 2] = [10_000, 100_000];
const ROUNDS: usize = 9;

/// Compiles `source` to an executable with x64, and prints the seconds and the peak megabytes.
pub(crate) fn child(source: &Path, level: &str) {
    let start = Instant::now();
    let mut module = lower(source);
    opt::optimise(
        &mut module,
        if level == "-O1" { opt::PIPELINE } else { &[] },
    );
    let object = tribunal_backends::backend("x64")
        .unwrap()
        .compile(&module)
        .unwrap();
    std::hint::black_box(tribunal_backends::link(&object).unwrap());
    let seconds = start.elapsed().as_secs_f64();

    let status = fs::read_to_string("/proc/self/status").unwrap();
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .unwrap();
    let kibibytes: f64 = peak.trim_end_matches("kB").trim().parse().unwrap();
    println!("{seconds} {}", kibibytes * 1024.0 / 1e6);
}

/// The mean seconds and peak megabytes of so many `runs` in a row.
fn measure(source: &Path, level: &str, runs: usize) -> [f64; 2] {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.arg(CHILD_MODE).arg(source).arg(level);
    (0..runs).fold([0.0; 2], |means, _| {
        let printed = run(&mut command);
        let mut figures = printed.split_whitespace().map(|it| it.parse::<f64>());
        means.map(|mean| mean + figures.next().unwrap().unwrap() / runs as f64)
    })
}

/// The best figures for each of the two sizes, which take turns. The small one runs ten times in a
/// turn, or it would far more often fit between a busy machine's slow moments.
fn race(sources: &[PathBuf; 2], level: &str) -> [[f64; 2]; 2] {
    let mut best = [[f64::INFINITY; 2]; 2];
    for _ in 0..ROUNDS {
        for ((best, source), lines) in best.iter_mut().zip(sources).zip(LINES) {
            let [time, peak] = measure(source, level, LINES[1] / lines);
            *best = [best[0].min(time), best[1].min(peak)];
        }
    }
    best
}

pub(crate) fn report(scratch: &Path) {
    let columns = [
        "10,000 lines",
        "100,000 lines",
        "time grows by",
        "peak memory",
        "memory grows by",
    ];
    print_heading("Ten times the input", &columns);
    let shapes = [
        ("more functions", Shape::ManyFunctions),
        ("more dense functions", Shape::Dense),
        ("one huge function", Shape::OneFunction),
        ("more variables", Shape::ManyVariables),
    ];
    for (name, shape) in shapes {
        let sources = LINES.map(|lines| {
            let source = scratch.join(format!("{lines}.rv"));
            fs::write(&source, large::program(shape, lines)).unwrap();
            source
        });
        for level in ["-O0", "-O1"] {
            let [[small_time, small_peak], [large_time, large_peak]] = race(&sources, level);
            let cells = [
                time(small_time),
                time(large_time),
                ratio(large_time / small_time),
                format!("{large_peak:.0} MB"),
                ratio(large_peak / small_peak),
            ];
            print_row(&format!("{name}, `{level}`"), cells);
        }
    }
}
