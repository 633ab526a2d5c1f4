//! Runs code that the host cannot, under qemu-user or what the config file names in its place.

mod machine;
mod probing;

use std::collections::BTreeMap;
use std::io;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use tribunal_backends::{REPORT_VARIABLE, Target};

pub use machine::{Machine, host_extensions};

use crate::process::{self, Budget, Capture, Child, Executable, Reach};
use crate::runtime::{self, RESIDENT, Stack};
use crate::{Ending, JudgeError, Outcome, Standing, batch};

/// An emulated program gets this many times the time of a native one, and [`START`] besides.
const SLOWDOWN: u32 = 4;
const START: Duration = Duration::from_millis(250);

/// What QEMU says when it is the one that has failed.
const OWN_FAILURES: [&str; 5] = [
    "Assertion `",
    "ERROR:",
    "QEMU internal",
    "tcg fatal error",
    "qemu: fatal",
];

#[derive(Debug)]
pub(crate) struct Emulator {
    id: u64,
    pub(crate) target: &'static Target,
    /// The command, which the executable's path is added to.
    words: Vec<String>,
    /// The folder of the config file that gave the command.
    directory: Option<PathBuf>,
    answers: probing::Answers,
}

/// An emulator for each target. It is cheap to clone, and clones share what has been probed.
#[derive(Clone, Debug)]
pub(crate) struct Emulators {
    /// For the targets that Tribunal links for itself.
    probed: Arc<[Arc<Emulator>; Target::ALL.len()]>,
    /// The command and the folder for each target that the config file names.
    configured: Arc<BTreeMap<String, (Vec<String>, PathBuf)>>,
}

impl Default for Emulators {
    fn default() -> Self {
        static QEMU: LazyLock<Emulators> = LazyLock::new(|| {
            let qemu = |target: &'static Target| {
                Emulator::new(target, vec![format!("qemu-{}", target.name)], None)
            };
            Emulators {
                probed: Arc::new(Target::ALL.map(qemu)),
                configured: Arc::default(),
            }
        });
        QEMU.clone()
    }
}

impl Emulators {
    pub(crate) fn of(&self, target: &Target) -> &Emulator {
        &self.probed[target.index()]
    }

    pub(crate) fn set(&mut self, name: &str, words: Vec<String>, directory: PathBuf) {
        if let Some(target) = Target::named(name) {
            Arc::make_mut(&mut self.probed)[target.index()] =
                Emulator::new(target, words.clone(), Some(directory.clone()));
        }
        Arc::make_mut(&mut self.configured).insert(name.to_owned(), (words, directory));
    }

    /// The command that an executable for `target` is added to, and its folder.
    pub(crate) fn command(&self, target: &str) -> (Vec<String>, PathBuf) {
        let configured = self.configured.get(target).cloned();
        let own = if target == "i686" { "i386" } else { target };
        configured.unwrap_or_else(|| (vec![format!("qemu-{own}")], ".".into()))
    }
}

/// `first`, unless it is wrong and a run that translates one instruction at a time ends otherwise. QEMU's
/// own optimiser has faults, and that way it has next to nothing to work on.
pub(crate) fn second_opinion(
    first: Outcome,
    right: &Outcome,
    run: impl FnOnce(&[(&str, &str)]) -> Result<Outcome, JudgeError>,
) -> Result<Outcome, JudgeError> {
    if !matches!(first.compare(right), Standing::Dissents(_)) || first.ending == Ending::Hung {
        return Ok(first);
    }
    // The second is its name before version 8.1.
    let second = run(&[("QEMU_ONE_INSN_PER_TB", "1"), ("QEMU_SINGLESTEP", "1")])?;
    Ok(if second.ending.is_complete() {
        second
    } else {
        first
    })
}

/// The outcome of a run in which the emulator itself has failed, if it has.
pub(crate) fn own_failure(capture: &Capture) -> Option<Outcome> {
    let line = capture
        .stderr
        .lines()
        .find(|line| OWN_FAILURES.iter().any(|it| line.contains(it)))?;
    Some(Ending::NotRun(format!("the emulator failed: {line}")).into())
}

impl Emulator {
    fn new(target: &'static Target, words: Vec<String>, directory: Option<PathBuf>) -> Arc<Self> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        Arc::new(Self {
            id: COUNT.fetch_add(1, Ordering::Relaxed),
            target,
            words,
            directory,
            answers: probing::Answers::default(),
        })
    }

    /// Runs a program in this thread's resident process, and by itself unless it ends well there:
    /// at its own end, and as the `reference` did if that is known.
    ///
    /// What the emulator may have got wrong is [`Ending::NotRun`], unless it is the `reference`.
    pub(crate) fn run(
        &self,
        executable: &[u8],
        stack: Stack,
        mut budget: Budget,
        reference: Option<&Outcome>,
    ) -> Result<Outcome, JudgeError> {
        budget.time = budget.time.saturating_mul(SLOWDOWN).saturating_add(START);
        let is_right =
            |it: &Outcome| it.ending.is_complete() && reference.is_none_or(|right| right == it);
        let processor = self.processor()?;
        let mut outcome = self.run_either_way(processor, executable, stack, budget, is_right)?;
        if let Some(right) = reference {
            outcome = second_opinion(outcome, right, |it| {
                self.run_alone(processor, it, executable, stack, budget)
            })?;
        }
        if reference == Some(&outcome) {
            return Ok(outcome);
        }
        let fault = self.faults()?.into_iter().find(|it| it.is_in(executable));
        Ok(fault.map_or(outcome, |fault| {
            Ending::NotRun(format!("in {}, {}", self.version(), fault.name)).into()
        }))
    }

    fn run_either_way(
        &self,
        processor: Option<&str>,
        executable: &[u8],
        stack: Stack,
        budget: Budget,
        is_right: impl FnOnce(&Outcome) -> bool,
    ) -> Result<Outcome, JudgeError> {
        let start = |file: &mut Executable, attach: &dyn Fn(&mut Command)| {
            let mut command = self.reporting(processor, RESIDENT);
            attach(command.arg(file.path().ok()?));
            Child::spawn(&mut command).ok()
        };
        let alone = || self.run_alone(processor, &[], executable, stack, budget);
        batch::run(Some(self.id), executable, budget, is_right, start, alone)
    }

    fn run_alone(
        &self,
        processor: Option<&str>,
        variables: &[(&str, &str)],
        executable: &[u8],
        stack: Stack,
        budget: Budget,
    ) -> Result<Outcome, JudgeError> {
        let mut file = Executable::new(executable);
        let mut command = self.reporting(processor, stack.request());
        command
            .arg(file.path()?)
            .envs(variables.iter().copied())
            .stdin(Stdio::null());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        let capture = process::supervise(|| self.spawn(&mut command), budget, Reach::Group)?;
        Ok(own_failure(&capture).unwrap_or_else(|| runtime::outcome(capture)))
    }

    /// Starts a program on this process's standard output and error.
    pub(crate) fn start_attached(&self, executable: &mut Executable) -> Result<Child, JudgeError> {
        self.spawn(self.command(self.processor()?).arg(executable.path()?))
    }

    fn command(&self, processor: Option<&str>) -> Command {
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]);
        // Unlike `-cpu`, this passes through a wrapper, and yields to a command's own choice.
        command.envs(processor.map(|processor| ("QEMU_CPU", processor)));
        if let Some(directory) = &self.directory {
            command.current_dir(directory);
        }
        process::bind_to_parent(&mut command);
        command
    }

    fn reporting(&self, processor: Option<&str>, request: &str) -> Command {
        let mut command = self.command(processor);
        // Out of the terminal's reach, so that Ctrl-C is never taken for a crash.
        command.env(REPORT_VARIABLE, request).process_group(0);
        command
    }

    fn spawn(&self, command: &mut Command) -> Result<Child, JudgeError> {
        Child::spawn(command).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => self.failure("it is not installed".into()),
            _ => self.failure(error.to_string()),
        })
    }

    fn failure(&self, reason: String) -> JudgeError {
        if crate::is_interrupted() {
            return JudgeError::Interrupted;
        }
        JudgeError::NoEmulator {
            target: self.target.name,
            program: self.words[0].clone(),
            reason,
        }
    }
}
