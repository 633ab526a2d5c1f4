//! Measures the fuzzer on each planted fault, beside the default judges and on one thread.
//!
//! `cargo run --release --example planted -- [FAILURES [SEED [FAULT]...]]`
//!
//! Each campaign runs until the fault has shown in FAILURES programs (20 by default), or for a
//! minute. The exit status is 1 if a fault is not found, splits too far, or stays too long.

use std::collections::BTreeSet;
use std::error::Error;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::Duration;

use tribunal_conformance::{Config, Judge, Optimisation};
use tribunal_fuzz::{Campaign, Finding, PlantedFault, Record};

const TIME: Duration = Duration::from_secs(60);
const MOST_ESSENCES: usize = 3;
const MOST_LINES: usize = 12;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let failures = args.next().map_or(Ok(20), |word| word.parse())?;
    let seed = args.next().map_or(Ok(0), |word| word.parse())?;
    let mut faults = args
        .map(|name| name.parse())
        .collect::<Result<Vec<PlantedFault>, _>>()?;
    if faults.is_empty() {
        faults = PlantedFault::ALL.into();
    }
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()?;

    println!(
        "{:20} {:>8} {:>7} {:>8} {:>6}  findings (failures, lines)",
        "fault", "first at", "after", "programs", "a sec"
    );
    let (mut misses, mut reductions) = (0, Vec::new());
    for &fault in &faults {
        let record = hunt(fault, seed, failures)?;
        let findings: Vec<_> = findings_of(fault, &record).collect();
        // A fault that is at several types has a finding for each.
        let essences = BTreeSet::from_iter(findings.iter().map(|finding| &finding.essence));
        let is_met = (1..=MOST_ESSENCES).contains(&essences.len())
            && findings.iter().all(|finding| finding.lines <= MOST_LINES);
        println!(
            "{}{}",
            row(fault, &record, &findings),
            if is_met { "" } else { "  FAILED" }
        );
        misses += usize::from(!is_met);
        reductions.extend(findings.iter().map(|finding| finding.reduction_seconds));
    }
    reductions.sort_by(f64::total_cmp);
    if let (Some(median), Some(longest)) = (reductions.get(reductions.len() / 2), reductions.last())
    {
        println!("reductions: median {median:.2} s, longest {longest:.2} s");
    }
    println!(
        "{} of {} faults are found, with at most 3 essences and 12 lines",
        faults.len() - misses,
        faults.len()
    );
    Ok(ExitCode::from(u8::from(misses > 0)))
}

fn hunt(fault: PlantedFault, seed: u64, failures: u64) -> Result<Record, Box<dyn Error>> {
    let sound = Config::default_backends()
        .into_iter()
        .map(|name| Config::default().judge(name));
    let backends: Vec<_> = sound.chain([Ok(fault.judge())]).collect::<Result<_, _>>()?;
    let mut campaign = Campaign::new(Judge::at_levels(&backends, &Optimisation::LEVELS));
    (campaign.seed, campaign.time) = (seed, Some(TIME));
    let progress = campaign.run(tempfile::tempdir()?, |progress| {
        let seen: u64 = findings_of(fault, &progress.record)
            .map(|it| it.count)
            .sum();
        if seen < failures {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    Ok(progress.record)
}

fn findings_of(fault: PlantedFault, record: &Record) -> impl Iterator<Item = &Finding> {
    let judge = fault.judge();
    record
        .findings
        .iter()
        .filter(move |finding| finding.blame == judge.name())
}

fn row(fault: PlantedFault, record: &Record, findings: &[&Finding]) -> String {
    let first = findings.first().map(|finding| &finding.first);
    let (program, after) = first.map_or((0, 0.0), |first| (first.program, first.seconds));
    let (programs, seconds) = (record.totals.programs, record.totals.seconds);
    let describe = |it: &&Finding| format!("{} ({}, {})", it.essence, it.count, it.lines);
    let findings: Vec<_> = findings.iter().map(describe).collect();
    let rate = programs as f64 / seconds;
    format!(
        "{fault:20} {program:8} {after:5.1} s {programs:8} {rate:6.0}  {}",
        findings.join("; ")
    )
}
