//! A task's `stat` file, as `proc(5)` describes it.

use std::fs;
use std::path::Path;

#[derive(Clone, Copy)]
pub(super) struct Stat {
    pub(super) id: i32,
    pub(super) parent: i32,
    pub(super) group: i32,
    /// Whether it is running, or is waiting for a processor or a disk. For a process, that is the
    /// state of its first thread alone.
    pub(super) is_busy: bool,
    /// The processor time of all its threads, in clock ticks.
    pub(super) ticks: u64,
    /// The same for the children that it has waited for.
    pub(super) reaped_ticks: u64,
}

impl Stat {
    /// The task whose folder under `/proc` is `folder`.
    pub(super) fn read(folder: impl AsRef<Path>) -> Option<Self> {
        Self::parse(&fs::read(folder.as_ref().join("stat")).ok()?)
    }

    /// It allocates nothing, so it can be called after a `fork`.
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        // The name, which comes second, may hold any byte.
        let id = str::from_utf8(bytes.split(|&byte| byte == b' ').next()?).ok()?;
        let after_name = str::from_utf8(bytes.rsplit(|&byte| byte == b')').next()?).ok()?;
        let field = |index: usize| after_name.split_ascii_whitespace().nth(index);
        let ticks = |index: usize| field(index)?.parse::<u64>().ok();
        Some(Self {
            id: id.parse().ok()?,
            parent: field(1)?.parse().ok()?,
            group: field(2)?.parse().ok()?,
            is_busy: matches!(field(0)?, "R" | "D"),
            ticks: ticks(11)? + ticks(12)?,
            reaped_ticks: ticks(13)? + ticks(14)?,
        })
    }
}
