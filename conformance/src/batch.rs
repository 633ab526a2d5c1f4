//! Puts many programs into one process, which saves starting each, and keeps what an emulator has
//! translated.
//!
//! Each thread has its own resident processes, so running stays a plain call.

use std::cell::RefCell;
use std::process::Command;
use std::time::Duration;

use tribunal_backends::{resident_executable, resident_request};

use crate::process::{Budget, Child, Executable, Resident};
use crate::{Ending, JudgeError, Outcome, runtime};

/// A program that takes longer gains nothing from being spared a start.
const LONGEST: Duration = Duration::from_secs(1);
/// The host, and an emulator for each target.
const MOST_RESIDENTS: usize = 5;

/// The id of an emulator, or none for the host.
type Machine = Option<u64>;

thread_local! {
    /// The one that was used last is last.
    static RESIDENTS: RefCell<Vec<(Machine, Resident)>> = RefCell::default();
}

/// The outcome of a program in this thread's resident, if it `is_right`, and otherwise what it does `alone`.
///
/// `start` starts a resident from its file, with a command that its second argument completes.
pub(crate) fn run(
    machine: Machine,
    executable: &[u8],
    budget: Budget,
    is_right: impl FnOnce(&Outcome) -> bool,
    start: impl FnOnce(&mut Executable, &dyn Fn(&mut Command)) -> Option<Child>,
    alone: impl FnOnce() -> Result<Outcome, JudgeError>,
) -> Result<Outcome, JudgeError> {
    let Some((resident, seen)) = exchange(machine, executable, budget, start) else {
        return alone();
    };
    let can_go_on = seen.ending.is_complete() || matches!(seen.ending, Ending::Exhausted(_));
    let own = (!is_right(&seen)).then(alone).transpose()?;
    // Wrong code may spoil a resident's memory, and its results then differ from a new process's.
    if can_go_on && own.as_ref().is_none_or(|it| *it == seen) {
        RESIDENTS.with_borrow_mut(|all| {
            all.drain(..(all.len() + 1).saturating_sub(MOST_RESIDENTS));
            all.push((machine, resident));
        });
    }
    Ok(own.unwrap_or(seen))
}

/// Takes this thread's resident, or starts one, and has it run a program.
fn exchange(
    machine: Machine,
    executable: &[u8],
    mut budget: Budget,
    start: impl FnOnce(&mut Executable, &dyn Fn(&mut Command)) -> Option<Child>,
) -> Option<(Resident, Outcome)> {
    let request = resident_request(executable)?;
    budget.time = budget.time.min(LONGEST);
    // The file is needed until the resident has started.
    let mut file = Executable::new(resident_executable(executable)?);
    let kept = RESIDENTS.with_borrow_mut(|all| all.extract_if(.., |it| it.0 == machine).next());
    let mut resident = match kept {
        Some((_, resident)) => resident,
        None => Resident::spawn(|attach| start(&mut file, attach))?,
    };
    let (stdout, report) = resident.exchange(&request, budget).ok()?;
    Some((resident, Outcome::new(stdout, runtime::reported(&report)?)))
}
