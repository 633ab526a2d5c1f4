//! How soon a campaign finds the faults that a compiler is known to have.
//!
//! Half of the faults are held out: nothing is tuned by how soon those are found.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::Command;
use std::{env, fs, thread};

use serde_json::Value;
use tribunal_conformance::split_spec;

use crate::kernel::{TRIBUNAL, baseline};
use crate::measure::is_installed;
use crate::processor_time::{Usage, run_for};
use crate::table::{print_heading, print_row};

const BACKENDS: &str = "cranelift:target=all llvm:target=all gcc";
const MINUTES: [f64; 3] = [1.0, 5.0, 25.0];
const SEEDS: &str = "1 2 3";

const REGISTERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../conformance/src/compilers");

/// Csmith's programs at `-O0` and `-O3`, with a line in the file `wrong` for each failure.
const CSMITH_LOOP: &str = r#"
seed=$(($2 * 1000000))
while csmith --seed $((seed += 1)) -o p.c; do
    "$1" -w -I/usr/include/csmith -O0 p.c -o right && timeout 1 ./right >right.txt || continue
    "$1" -w -I/usr/include/csmith -O3 p.c -o tested && timeout 10 ./tested | cmp -s - right.txt || echo $seed >>wrong
done"#;

/// The processor time by which a fault had first shown, and by which it had been written up.
#[derive(Clone, Copy)]
struct Times {
    shown: f64,
    reported: f64,
}

/// One campaign's faults, by name.
struct Search {
    found: BTreeMap<String, Times>,
    usage: Usage,
}

fn setting(variable: &str, default: &str) -> Vec<String> {
    let text = env::var(variable).unwrap_or(default.to_owned());
    text.split_whitespace().map(str::to_owned).collect()
}

pub(crate) fn report(scratch: &Path) {
    let longest: f64 = setting("TRIBUNAL_MINUTES", "25")[0].parse().unwrap();
    let minutes = Vec::from_iter(
        MINUTES
            .into_iter()
            .filter(|&it| it < longest)
            .chain([longest]),
    );
    let seeds = setting("TRIBUNAL_SEEDS", SEEDS);
    let mut builds = vec![("this build", OsString::from(TRIBUNAL))];
    builds.extend(baseline().map(|it| ("the baseline", it)));
    for backend in setting("TRIBUNAL_BACKENDS", BACKENDS) {
        let Some(live) = live_faults(&backend) else {
            println!(
                "\nSkipping `{backend}`, which cannot run here or has none of the known faults."
            );
            continue;
        };
        // The builds run at the same time, so that a busy moment hurts both.
        let rows = thread::scope(|scope| {
            let threads = Vec::from_iter(builds.iter().map(|(name, program)| {
                let (folder, backend, seeds) = (scratch.join(name), &backend, &seeds);
                let search = move |seed: &String| search(program, backend, seed, longest, &folder);
                (
                    *name,
                    scope.spawn(move || Vec::from_iter(seeds.iter().map(search))),
                )
            }));
            Vec::from_iter(
                threads
                    .into_iter()
                    .map(|(name, it)| (name, it.join().unwrap())),
            )
        });
        print_counts(&backend, &live, &rows, &minutes);
        if let Some(compiler) = c_compiler(&backend).filter(|_| is_installed("csmith")) {
            let times = seeds
                .iter()
                .flat_map(|it| csmith(&compiler, it, longest, scratch));
            let times = Vec::from_iter(times);
            let mean = |minutes: &f64| {
                times.iter().filter(|&&it| it <= 60.0 * minutes).count() as f64 / seeds.len() as f64
            };
            let cells = minutes.iter().map(|it| format!("{:.1}", mean(it)));
            print_row(
                "Csmith, failing programs of any cause",
                cells.chain([String::new()]),
            );
        }
        print_times(&backend, &live, &rows);
    }
}

/// The names of the registered faults that `backend` has.
fn live_faults(backend: &str) -> Option<BTreeSet<String>> {
    let mut command = Command::new(TRIBUNAL);
    let output = command
        .args(["recheck", "--format", "json", "--backend", backend])
        .output();
    let answer: Value = serde_json::from_slice(&output.unwrap().stdout).ok()?;
    let failing = answer["findings"]
        .as_array()?
        .iter()
        .filter(|it| it["results"][0] == "fails");
    let names = BTreeSet::from_iter(failing.filter_map(|it| Some(it["id"].as_str()?.to_owned())));
    (!names.is_empty()).then_some(names)
}

/// A fault's half depends on its name alone, so that it stays as the registers grow.
fn is_held_out(name: &str) -> bool {
    name.bytes()
        .fold(0, |parity, byte| parity ^ byte.count_ones())
        % 2
        == 1
}

/// A campaign as a user would run it, with today's register to name what it finds.
fn search(program: &OsStr, backend: &str, seed: &str, minutes: f64, folder: &Path) -> Search {
    let mut command = Command::new(program);
    command.args([
        "fuzz",
        "--jobs",
        "1",
        "--backend",
        backend,
        "--seed",
        seed,
        "--no-known",
        "--known",
    ]);
    let (family, _) = split_spec(backend);
    command.arg(format!("{REGISTERS}/{family}/known/{family}.toml"));
    let (mut found, mut failed_at) = (BTreeMap::new(), BTreeMap::new());
    let usage = run_for(command.arg("--out").arg(folder), 60.0 * minutes, |now| {
        let text = fs::read(folder.join("campaign.json")).unwrap_or_default();
        let record: Value = serde_json::from_slice(&text).unwrap_or_default();
        let list = |key: &str| record[key].as_array().into_iter().flatten();
        for finding in list("unfinished").chain(list("findings")) {
            let shown = *failed_at
                .entry(finding["first"]["program"].as_u64())
                .or_insert(now);
            if let Some(name) = finding["known"].as_str() {
                found.entry(name.to_owned()).or_insert(Times {
                    shown,
                    reported: now,
                });
            }
        }
    });
    fs::remove_dir_all(folder).unwrap();
    Search { found, usage }
}

/// The command of a backend that compiles C too.
fn c_compiler(backend: &str) -> Option<String> {
    let (name, options) = split_spec(backend);
    let usual = [("gcc", "gcc"), ("clang", "clang"), ("llvm", "clang")];
    let (_, usual) = usual.into_iter().find(|&(it, _)| it == name)?;
    let path = options.iter().find_map(|it| it.strip_prefix("path="));
    Some(path.unwrap_or(usual).to_owned())
}

/// The processor time by which each of Csmith's programs had failed.
fn csmith(compiler: &str, seed: &str, minutes: f64, scratch: &Path) -> Vec<f64> {
    let (folder, mut times) = (tempfile::tempdir_in(scratch).unwrap(), Vec::new());
    let mut command = Command::new("sh");
    command
        .args(["-c", CSMITH_LOOP, "sh", compiler, seed])
        .current_dir(&folder);
    run_for(&mut command, 60.0 * minutes, |now| {
        let wrong = fs::read_to_string(folder.path().join("wrong")).unwrap_or_default();
        times.resize(wrong.lines().count(), now);
    });
    times
}

fn print_counts(
    backend: &str,
    live: &BTreeSet<String>,
    rows: &[(&str, Vec<Search>)],
    minutes: &[f64],
) {
    let headings = minutes.iter().map(|it| format!("in {it} min"));
    let headings = Vec::from_iter(headings.chain(["Tribunal's own share of the time".to_owned()]));
    let title = format!("Faults reported in {backend}, as the mean of the seeds");
    print_heading(&title, &Vec::from_iter(headings.iter().map(String::as_str)));
    for (half, is_held) in [("held out", true), ("for tuning", false)] {
        let faults = Vec::from_iter(live.iter().filter(|it| is_held_out(it) == is_held));
        for (build, searches) in rows {
            let mean = |minutes: &f64| {
                let times = searches
                    .iter()
                    .flat_map(|it| faults.iter().filter_map(|&name| it.found.get(name)));
                times.filter(|it| it.reported <= 60.0 * minutes).count() as f64
                    / searches.len() as f64
            };
            let sum =
                |part: fn(&Usage) -> f64| searches.iter().map(|it| part(&it.usage)).sum::<f64>();
            let share = format!(
                "{:.0}%",
                100.0 * sum(|it| it.own_seconds) / sum(|it| it.seconds)
            );
            let cells = minutes.iter().map(|it| format!("{:.1}", mean(it)));
            print_row(
                &format!("{build}, of {} {half}", faults.len()),
                cells.chain([share]),
            );
        }
    }
}

fn print_times(backend: &str, live: &BTreeSet<String>, rows: &[(&str, Vec<Search>)]) {
    let title = format!("Seconds until each fault in {backend} shows / is reported, for each seed");
    print_heading(
        &title,
        &Vec::from_iter(rows.iter().map(|&(build, _)| build)),
    );
    let is_found = |name: &&String| {
        rows.iter()
            .flat_map(|(_, all)| all)
            .any(|it| it.found.contains_key(*name))
    };
    for name in live.iter().filter(is_found) {
        let cell = |search: &Search| match search.found.get(name) {
            Some(Times { shown, reported }) => format!("{shown:.0} / {reported:.0}"),
            None => "-".to_owned(),
        };
        let cells = rows
            .iter()
            .map(|(_, searches)| Vec::from_iter(searches.iter().map(cell)).join(", "));
        let half = if is_held_out(name) { " (held out)" } else { "" };
        print_row(&format!("{name}{half}"), cells);
    }
}
