//! Runs a command for a given amount of processor time, which its descendants count towards.

use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use rustix::process::{Pid, Signal, kill_process};

const POLL_INTERVAL: Duration = Duration::from_millis(250);

/// What a process and its descendants have used.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    pub(crate) seconds: f64,
    /// The part of that which the process itself took.
    pub(crate) own_seconds: f64,
}

/// Calls `watch` four times a second, and interrupts the command once it has had `seconds`.
pub(crate) fn run_for(command: &mut Command, seconds: f64, mut watch: impl FnMut(f64)) -> Usage {
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut used = Usage::default();
    while used.seconds < seconds {
        thread::sleep(POLL_INTERVAL);
        assert_eq!(child.try_wait().unwrap(), None, "{command:?} ended early");
        used = usage(child.id().into(), &processes());
        watch(used.seconds);
    }
    kill_process(Pid::from_child(&child), Signal::TERM).unwrap();
    child.wait().unwrap();
    used
}

/// A line of `/proc/PID/stat`. Times are in seconds.
struct Process {
    id: u64,
    parent: u64,
    own: f64,
    /// That of the children that it has waited for.
    reaped: f64,
}

fn processes() -> Vec<Process> {
    let read = |entry: fs::DirEntry| {
        let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
        let fields = Vec::from_iter(stat.rsplit_once(") ")?.1.split(' '));
        // As proc(5) numbers them.
        let field = |number: usize| fields.get(number - 3)?.parse::<u64>().ok();
        let seconds = |ticks: u64| ticks as f64 / rustix::param::clock_ticks_per_second() as f64;
        Some(Process {
            id: entry.file_name().to_str()?.parse().ok()?,
            parent: field(4)?,
            own: seconds(field(14)? + field(15)?),
            reaped: seconds(field(16)? + field(17)?),
        })
    };
    fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(read)
        .collect()
}

fn usage(id: u64, all: &[Process]) -> Usage {
    let (own, reaped) = all
        .iter()
        .find(|it| it.id == id)
        .map_or((0.0, 0.0), |it| (it.own, it.reaped));
    let living = all
        .iter()
        .filter(|it| it.parent == id)
        .map(|it| usage(it.id, all).seconds);
    Usage {
        seconds: own + reaped + living.sum::<f64>(),
        own_seconds: own,
    }
}
