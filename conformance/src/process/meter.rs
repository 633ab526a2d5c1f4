//! Measures a task by the time that is its own, so that waiting for a processor is never held against it.

use std::fs;
use std::time::Duration;

use rustix::process::Pid;
use rustix::time::{ClockId, clock_gettime};

/// A task that neither runs nor waits to is given at least this long.
const LEAST_SLEEP: Duration = Duration::from_millis(500);

/// The processor time that the calling thread has used.
pub(crate) fn thread_time() -> Duration {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    Duration::try_from(time).unwrap_or_default()
}

/// What one or more tasks have used so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Usage {
    processor: Duration,
    /// Whether any is running, or is waiting for a processor or a disk.
    is_busy: bool,
}

impl Usage {
    pub(super) fn of_process(process: Pid) -> Self {
        let stat = Stat::read(&format!("/proc/{}/stat", process.as_raw_nonzero()));
        stat.map_or_else(Self::default, |stat| stat.usage)
    }

    /// As [`of_process`](Self::of_process), but busy if any of its threads is.
    pub(super) fn of_threads(process: Pid) -> Self {
        let threads = fs::read_dir(format!("/proc/{}/task", process.as_raw_nonzero()));
        let is_busy = (threads.into_iter().flatten().flatten())
            .filter_map(|thread| Stat::read(thread.path().join("stat").to_str()?))
            .any(|stat| stat.usage.is_busy);
        Self {
            is_busy,
            ..Self::of_process(process)
        }
    }

    pub(super) fn of_group(leader: Pid) -> Self {
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        entries
            .filter_map(|entry| entry.file_name().to_str()?.parse::<u32>().ok())
            .filter_map(|process| Stat::read(&format!("/proc/{process}/stat")))
            .filter(|stat| stat.group == leader.as_raw_nonzero().get())
            .fold(Self::default(), |sum, Stat { usage, reaped, .. }| Self {
                processor: sum.processor + usage.processor + reaped,
                is_busy: sum.is_busy || usage.is_busy,
            })
    }
}

/// A task's `stat` file, as `proc(5)` describes it.
struct Stat {
    group: i32,
    usage: Usage,
    /// The processor time of the children that it has waited for.
    reaped: Duration,
}

impl Stat {
    fn read(path: &str) -> Option<Self> {
        let bytes = fs::read(path).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        let after_name = text.rsplit_once(')')?.1;
        let fields: Vec<_> = after_name.split_whitespace().collect();
        let time = |user_field: usize| {
            let ticks = |field: usize| fields.get(field)?.parse::<u64>().ok();
            let ticks = ticks(user_field)? + ticks(user_field + 1)?;
            let per_second = rustix::param::clock_ticks_per_second();
            Some(Duration::from_millis(ticks * 1000 / per_second))
        };
        Some(Self {
            group: fields.get(2)?.parse().ok()?,
            usage: Usage {
                processor: time(11)?,
                is_busy: matches!(fields[0], "R" | "D"),
            },
            reaped: time(13)?,
        })
    }
}

/// Decides from a series of samples when a task has had its time.
///
/// Where there is no `/proc`, every task seems asleep, and the meter follows the wall clock.
pub(crate) struct Meter {
    limit: Duration,
    /// The processor time at which the task began: unknown until the first sample if it is resumed.
    start: Option<Duration>,
    latest: Duration,
    /// Counted in samples and not by the clock, so that a suspended Tribunal charges nobody.
    asleep: Duration,
}

impl Meter {
    pub(super) fn new(limit: Duration) -> Self {
        Self {
            start: Some(Duration::ZERO),
            ..Self::resuming(limit)
        }
    }

    /// A meter for a task that has done other work before.
    pub(crate) fn resuming(limit: Duration) -> Self {
        Self {
            limit,
            start: None,
            latest: Duration::ZERO,
            asleep: Duration::ZERO,
        }
    }

    /// The time to wait before each sample.
    pub(crate) fn interval(&self) -> Duration {
        (self.limit / 8).clamp(Duration::from_millis(2), Duration::from_millis(100))
    }

    pub(crate) fn is_spent(&mut self, usage: Usage) -> bool {
        if !usage.is_busy && usage.processor == self.latest {
            self.asleep += self.interval();
        }
        self.latest = usage.processor;
        let start = *self.start.get_or_insert(usage.processor);
        usage.processor.saturating_sub(start) >= self.limit
            || self.asleep >= self.limit.max(LEAST_SLEEP)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The samples that it takes to spend a second, if a thousand are enough.
    fn samples_until_spent(sample: impl Fn(u64) -> (u64, bool)) -> Option<u64> {
        let mut meter = Meter::new(Duration::from_secs(1));
        (1..1000).find(|&count| {
            let (milliseconds, is_busy) = sample(count);
            let processor = Duration::from_millis(milliseconds);
            meter.is_spent(Usage { processor, is_busy })
        })
    }

    #[test]
    fn running_and_sleeping_count_and_starving_does_not() {
        assert_eq!(samples_until_spent(|n| (100 * n, true)), Some(10));
        assert_eq!(samples_until_spent(|_| (0, false)), Some(10));
        assert_eq!(samples_until_spent(|n| (10 * n, true)), Some(100));
        assert_eq!(samples_until_spent(|_| (0, true)), None);
    }
}
