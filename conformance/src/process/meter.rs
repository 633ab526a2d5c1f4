//! Measures a task by the time that is its own, so that waiting for a processor is never held against it.

use std::fs;
use std::time::Duration;

use rustix::process::Pid;
use rustix::time::{ClockId, clock_gettime};

use super::stat::Stat;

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
    /// Whether any thread is running, or is waiting for a processor or a disk.
    is_busy: bool,
}

impl Usage {
    pub(super) fn of_process(process: Pid) -> Self {
        let stat = Stat::read(format!("/proc/{}", process.as_raw_nonzero()));
        stat.map_or_else(Self::default, |stat| Self::of(&stat, stat.ticks))
    }

    /// The usage of `leader`, of its process group, and of all that descends from those.
    pub(super) fn of_group(leader: Pid) -> Self {
        let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
        let is_process = |name: &str| name.parse::<u32>().is_ok();
        let (mut members, mut others): (Vec<_>, Vec<_>) = entries
            .filter(|entry| entry.file_name().to_str().is_some_and(is_process))
            .filter_map(|entry| Stat::read(entry.path()))
            .partition(|stat| stat.group == leader.as_raw_nonzero().get());
        let mut sum = Self::default();
        while let Some(member) = members.pop() {
            members.extend(others.extract_if(.., |other| other.parent == member.id));
            let usage = Self::of(&member, member.ticks + member.reaped_ticks);
            sum.processor += usage.processor;
            sum.is_busy |= usage.is_busy;
        }
        sum
    }

    fn of(process: &Stat, ticks: u64) -> Self {
        let threads = || fs::read_dir(format!("/proc/{}/task", process.id));
        let is_busy = process.is_busy
            || (threads().into_iter().flatten().flatten())
                .filter_map(|thread| Stat::read(thread.path()))
                .any(|thread| thread.is_busy);
        let per_second = rustix::param::clock_ticks_per_second();
        let processor = Duration::from_millis(ticks * 1000 / per_second);
        Self { processor, is_busy }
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
