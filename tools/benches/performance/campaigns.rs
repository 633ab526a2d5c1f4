//! How fast a campaign on the built-in judges goes.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::kernel::{TRIBUNAL, baseline};
use crate::table::{print_heading, print_row};

const SEEDS: u32 = 6;
const TIME: &str = "8s";

/// The keys of `campaign.json`'s totals that are added up.
const TOTALS: [&str; 3] = ["programs", "lines", "seconds"];

pub(crate) fn report(scratch: &Path) {
    print_heading("Campaigns", &["programs a second", "lines a second"]);
    let mut rows = vec![("this build", OsString::from(TRIBUNAL))];
    rows.extend(baseline().map(|it| ("the baseline", it)));
    let mut sums = vec![[0.0; TOTALS.len()]; rows.len()];
    for seed in 1..=SEEDS {
        for ((_, program), sum) in rows.iter().zip(&mut sums) {
            let totals = campaign(program, seed, &scratch.join("campaign"));
            *sum = std::array::from_fn(|index| sum[index] + totals[index]);
        }
    }
    for ((name, _), [programs, lines, seconds]) in rows.iter().zip(sums) {
        print_row(
            name,
            [programs, lines].map(|it| format!("{:.0}", it / seconds)),
        );
    }
}

fn campaign(program: &OsStr, seed: u32, folder: &Path) -> [f64; TOTALS.len()] {
    let mut command = Command::new(program);
    command.args(["fuzz", "--jobs", "1", "--time", TIME]);
    command.arg("--seed").arg(seed.to_string());
    let output = command.arg("--out").arg(folder).output();
    let output = output.unwrap_or_else(|error| panic!("{command:?}: {error}"));
    // A finding does not spoil the figures.
    assert!(
        matches!(output.status.code(), Some(0 | 1)),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let record = fs::read(folder.join("campaign.json")).unwrap();
    let record: serde_json::Value = serde_json::from_slice(&record).unwrap();
    fs::remove_dir_all(folder).unwrap();
    TOTALS.map(|key| record["totals"][key].as_f64().unwrap())
}
