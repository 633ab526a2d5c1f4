//! Puts many programs into one emulator, which is slow to start and keeps what it has translated.
//!
//! Each thread has its own resident process for each target, so running stays a plain call.

use std::cell::RefCell;
use std::time::Duration;

use tribunal_backends::{Target, resident_request};

use super::Emulator;
use crate::process::{Budget, Executable, Reply, Resident};
use crate::runtime::RESIDENT;

/// A program that takes longer gains nothing from being spared the emulator's start.
const LONGEST: Duration = Duration::from_secs(1);

thread_local! {
    /// By target, each with the id of the emulator that it runs.
    static RESIDENTS: RefCell<[Option<(u64, Resident)>; Target::ALL.len()]> = RefCell::default();
}

/// The reply of this thread's resident, if the target has such a thing and all goes well.
pub(super) fn run(
    emulator: &Emulator,
    processor: Option<&str>,
    executable: &[u8],
    mut budget: Budget,
) -> Option<Reply> {
    let request = resident_request(executable)?;
    budget.time = budget.time.min(LONGEST);
    let index = emulator.target.index();
    // Any program can be the resident. Its file is needed until it has started.
    let mut file = Executable::new(executable);
    let mut resident = match RESIDENTS.with_borrow_mut(|all| all[index].take()) {
        Some((id, resident)) if id == emulator.id => resident,
        _ => {
            let mut command = emulator.reporting(processor, RESIDENT);
            Resident::spawn(command.arg(file.path().ok()?)).ok()?
        }
    };
    let reply = resident.exchange(&request, budget).ok()?;
    RESIDENTS.with_borrow_mut(|all| all[index] = Some((emulator.id, resident)));
    Some(reply)
}

/// Ends this thread's resident, whose memory a program may have spoiled.
pub(super) fn discard(emulator: &Emulator) {
    RESIDENTS.with_borrow_mut(|all| all[emulator.target.index()] = None);
}
