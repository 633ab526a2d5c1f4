//! Compiles and runs one program with an external compiler, in a temporary folder, and tells the
//! compiler's failures from the host's.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use super::output_file::Flaw;
use super::{Commands, FOLDER, INPUT, OUTPUT, is_made_by_compiler, status};
use crate::compilers::{Artifact, Termination};
use crate::containment::Stage;
use crate::emulator::second_opinion;
use crate::process::{self, Budget, Capture, Child, Exit, Fallback, Reach, Scratch};
use crate::{Ending, JudgeError, Limits, Outcome, Reference, Standing};

/// With less room than this, a compiler's failure says nothing about the compiler.
const MIN_FREE_BYTES: u64 = 1 << 20;

const MOST_MESSAGE_BYTES: usize = 16 << 10;

pub(crate) struct BuildDir {
    commands: Arc<Commands>,
    scratch: Scratch,
    input: PathBuf,
    source: String,
    first_command: Vec<String>,
    limits: Limits,
    /// Why a wrong outcome would not be the compiler's fault.
    pub(crate) doubt: Option<String>,
}

pub(crate) struct Log {
    pub(crate) text: String,
    has_succeeded: bool,
}

impl BuildDir {
    /// A folder in which `source` is the input, as the file `name`.
    pub(crate) fn new(
        commands: impl Into<Arc<Commands>>,
        name: &str,
        source: String,
        limits: &Limits,
    ) -> Result<Self, JudgeError> {
        let (commands, scratch) = (commands.into(), Scratch::new()?);
        Ok(Self {
            input: scratch.write(name, source.as_bytes())?,
            first_command: commands.first(),
            commands,
            scratch,
            source,
            limits: *limits,
            doubt: None,
        })
    }

    /// Puts a file beside the input.
    pub(crate) fn add(&self, name: &str, contents: &[u8]) -> Result<(), JudgeError> {
        self.scratch.write(name, contents).map(drop)
    }

    /// Puts a file beside the input, and names it after that in the first command.
    pub(crate) fn add_input(&mut self, name: &str, contents: &[u8]) -> Result<(), JudgeError> {
        let input = self.first_command.iter().position(|it| it == INPUT);
        (self.first_command).insert(input.map_or(1, |it| it + 1), format!("{FOLDER}/{name}"));
        self.add(name, contents)
    }

    pub(crate) fn add_flag(&mut self, flag: String) {
        self.first_command.push(flag);
    }

    pub(crate) fn output(&self) -> PathBuf {
        self.scratch.path().join("program")
    }

    /// Runs the `compile` command, if there is one.
    pub(crate) fn compile(self) -> Result<Stage<Self>, JudgeError> {
        let (compiler, limits) = (&self.commands, self.limits);
        if compiler.compile.is_none() {
            return Ok(Ok(self));
        }
        let words = &self.first_command;
        let budget = Budget {
            time: limits.compile_timeout,
            output: limits.output,
        };
        let capture = self.capture(words, &|_| {}, budget)?;
        let stdout = &capture.stdout[..capture.stdout.len().min(MOST_MESSAGE_BYTES)];
        let said = capture.stderr + &self.without_folder(&String::from_utf8_lossy(stdout));
        let Some(ending) = compiler.compile_failure(capture.exit, &said, &self.source) else {
            return Ok(Ok(self));
        };
        self.scratch.check_free_space(MIN_FREE_BYTES)?;
        match capture.exit {
            _ if status::is_out_of_room(&said) => Err(JudgeError::System {
                action: "compile in the temporary folder (see TMPDIR)",
                reason: said.trim().to_owned(),
            }),
            Exit::Code(code @ (126 | 127)) if compiler.is_diagnostic_exit(code) != Some(true) => {
                Err(self.setup_error(words, code, &said))
            }
            _ => Ok(Err(ending)),
        }
    }

    /// Runs the first command, and gives all that it prints if it succeeds.
    pub(crate) fn ask(&self) -> Result<Option<String>, JudgeError> {
        let log = self.log()?;
        Ok(log.has_succeeded.then_some(log.text))
    }

    /// Runs the first command, and keeps all that it prints, however long that is.
    pub(crate) fn log(&self) -> Result<Log, JudgeError> {
        let log = self.scratch.write("log", b"")?;
        let redirect = |command: &mut Command| {
            let open = || {
                File::options()
                    .append(true)
                    .open(&log)
                    .map_or(Stdio::null(), Stdio::from)
            };
            command.stdout(open()).stderr(open());
            in_english(command);
        };
        let budget = Budget {
            time: self.limits.compile_timeout,
            output: 0,
        };
        let start = || self.start(&self.first_command, redirect);
        let has_succeeded = matches!(
            process::supervise(start, budget, Reach::Group)?.exit,
            Exit::Code(0)
        );
        let said = fs::read(&log).unwrap_or_default();
        Ok(Log {
            text: String::from_utf8_lossy(&said).into_owned(),
            has_succeeded,
        })
    }

    /// All that the first command prints, if it succeeds and writes nothing, as it does for `--version`.
    pub(crate) fn ask_only(&self) -> Result<String, JudgeError> {
        Ok(self
            .ask()?
            .filter(|_| !self.output().exists())
            .unwrap_or_default())
    }

    fn run_command(&self) -> &[String] {
        match self.commands.compile {
            Some(_) => &self.commands.run,
            None => &self.first_command,
        }
    }

    fn setup_error(&self, words: &[String], code: u8, said: &str) -> JudgeError {
        let mut reason =
            format!("it exited with {code}, as a shell does that cannot start a program");
        if !said.trim().is_empty() {
            reason = format!("{reason}: {}", said.trim());
        }
        let folder_fault = self
            .scratch
            .check_executable()
            .err()
            .filter(|_| code == 126);
        folder_fault.unwrap_or_else(|| self.commands.cannot_start(&words[0], reason))
    }

    /// Runs the `run` command as `configure` completes it, and has `read` say what it did.
    pub(crate) fn run_with(
        &self,
        reference: &Reference,
        configure: &dyn Fn(&mut Command),
        read: impl Fn(Capture) -> Outcome,
    ) -> Result<Outcome, JudgeError> {
        let first = self.run_once(reference, configure, &read)?;
        if !self.commands.is_emulated {
            return Ok(first);
        }
        if let Some(doubt) = &self.doubt
            && matches!(first.compare(&reference.outcome), Standing::Dissents(_))
        {
            return Ok(Ending::NotRun(doubt.clone()).into());
        }
        second_opinion(first, &reference.outcome, |variables| {
            let configure =
                |command: &mut Command| configure(command.envs(variables.iter().copied()));
            self.run_once(reference, &configure, &read)
        })
    }

    /// As [`run_with`](Self::run_with), for a program that shows only what any process can.
    pub(crate) fn run_as_process(
        &self,
        reference: &Reference,
        configure: &dyn Fn(&mut Command),
    ) -> Result<Outcome, JudgeError> {
        self.run_with(reference, configure, |capture| Outcome {
            ending: self
                .commands
                .run_ending(&capture, &reference.expected_ending(), &self.source),
            stdout: capture.stdout,
            stderr: capture.stderr,
        })
    }

    fn run_once(
        &self,
        reference: &Reference,
        configure: &dyn Fn(&mut Command),
        read: &dyn Fn(Capture) -> Outcome,
    ) -> Result<Outcome, JudgeError> {
        if let Some(ending) = self.invalid_output(false)? {
            return Ok(ending.into());
        }
        let (words, budget) = (self.run_command(), reference.full_budget());
        let capture = match self.capture(words, configure, budget) {
            Err(JudgeError::CannotStart {
                program, reason, ..
            }) if is_made_by_compiler(&program) => {
                self.scratch.check_executable()?;
                return Ok(self
                    .blame(&format!("{program} cannot be run: {reason}"))?
                    .into());
            }
            capture => capture?,
        };
        if let (true, Exit::Code(code)) = (status::could_not_start(&capture), capture.exit) {
            let ending = self.invalid_output(true)?;
            let fault = || self.setup_error(words, code, &capture.stderr);
            return ending.map(Outcome::from).ok_or_else(fault);
        }
        let outcome = read(capture);
        // A compiler may not notice that it could write only a part of its output.
        if outcome.ending != reference.expected_ending() && self.commands.compile.is_some() {
            self.scratch.check_free_space(1)?;
        }
        Ok(reference.hung_if_late(outcome, budget))
    }

    /// Runs the `run` command as `configure` completes it, on this process's standard output and error.
    pub(crate) fn launch_with(
        &self,
        timeout: Option<Duration>,
        configure: &dyn Fn(&mut Command),
    ) -> Result<Stage<Termination>, JudgeError> {
        if let Err(ending) = self.check_claim()? {
            return Ok(Err(ending));
        }
        let child = self.start(self.run_command(), configure);
        let child =
            child.map_err(|error| self.scratch.check_executable().err().unwrap_or(error))?;
        let time = timeout.unwrap_or(Duration::MAX);
        let capture = process::wait(child, Budget { time, output: 0 }, Reach::Group)?;
        Ok(Ok(Termination::of(&capture)))
    }

    /// The compiler's failure, if it was to write a program to `{output}` and has not. A `run` command
    /// may read any kind of file, so only an execute bit, or that it `has_failed`, shows what was meant.
    fn invalid_output(&self, has_failed: bool) -> Result<Option<Ending>, JudgeError> {
        let run = &self.commands.run;
        if self.commands.compile.is_none() || !run.iter().any(|word| word.contains(OUTPUT)) {
            return Ok(None);
        }
        let is_run_itself = run[0] == OUTPUT || has_failed;
        match Flaw::of(&self.output()) {
            Some((flaw, has_exec_bit)) if is_run_itself || has_exec_bit && flaw != Flaw::Text => {
                self.blame(flaw.words()).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// `build` may be asked for an object or for assembly, so only a claim to be a program counts.
    fn check_claim(&self) -> Result<Stage<()>, JudgeError> {
        let is_claimed = Flaw::of(&self.output()).is_some_and(|(_, has_exec_bit)| has_exec_bit);
        Ok(self
            .invalid_output(false)?
            .filter(|_| is_claimed)
            .map_or(Ok(()), Err))
    }

    fn blame(&self, flaw: &str) -> Result<Ending, JudgeError> {
        self.scratch.check_free_space(MIN_FREE_BYTES)?;
        Ok(Ending::CompilerCrashed(format!(
            "it exited with 0, but {flaw}"
        )))
    }

    fn capture(
        &self,
        words: &[String],
        configure: &dyn Fn(&mut Command),
        budget: Budget,
    ) -> Result<Capture, JudgeError> {
        let redirect = |command: &mut Command| {
            command.stdout(Stdio::piped()).stderr(Stdio::piped());
            in_english(command);
            configure(command);
        };
        let mut capture = process::supervise(|| self.start(words, redirect), budget, Reach::Group)?;
        capture.stderr = self.without_folder(&capture.stderr);
        Ok(capture)
    }

    fn start(
        &self,
        words: &[String],
        configure: impl Fn(&mut Command),
    ) -> Result<Child, JudgeError> {
        let directory = &self.commands.directory;
        let mut command = match self.expand(&words[0]) {
            program if words[0].contains('/') => Command::new(directory.join(program)),
            program => Command::new(program),
        };
        command
            .args(words[1..].iter().map(|word| self.expand(word)))
            .current_dir(directory)
            // A compiler that is killed cannot remove its own temporary files.
            .env("TMPDIR", self.scratch.path())
            .stdin(Stdio::null());
        configure(&mut command);
        let fallback = match is_made_by_compiler(&words[0]) {
            true => Fallback::None,
            false => Fallback::Shell,
        };
        let failure = |error: io::Error| self.commands.cannot_start(&words[0], error.to_string());
        let child = Child::spawn_tree(command, fallback).map_err(failure)?;
        Ok(child.until(self.limits.deadline))
    }

    fn expand(&self, mut word: &str) -> OsString {
        let output = self.output();
        let paths: [(&str, &Path); 3] = [
            (INPUT, &self.input),
            (OUTPUT, &output),
            (FOLDER, self.scratch.path()),
        ];
        let mut expanded = OsString::new();
        while let Some(first) = word.chars().next() {
            let (spelling, meaning) = match paths.iter().find(|(name, _)| word.starts_with(name)) {
                Some(&(name, path)) => (name, path.as_os_str()),
                None => (&word[..first.len_utf8()], word[..first.len_utf8()].as_ref()),
            };
            expanded.push(meaning);
            word = &word[spelling.len()..];
        }
        expanded
    }

    /// The folder's name is random, and would make equal messages differ.
    fn without_folder(&self, message: &str) -> String {
        message.replace(&format!("{}/", self.scratch.path().display()), "")
    }
}

/// A command's messages are read for the signs of a crash, and of a machine that is short of memory.
fn in_english(command: &mut Command) {
    command.env("LC_ALL", "C.UTF-8").env_remove("LANGUAGE");
}

impl Artifact for BuildDir {
    fn run(&self, reference: &Reference) -> Result<Outcome, JudgeError> {
        self.run_as_process(reference, &|_| {})
    }

    fn launch(&self, timeout: Option<Duration>) -> Result<Stage<Termination>, JudgeError> {
        self.launch_with(timeout, &|_| {})
    }

    fn bytes(&self) -> Result<Stage<Vec<u8>>, JudgeError> {
        let read =
            || fs::read(self.output()).map_err(JudgeError::system("read the compiler's {output}"));
        self.check_claim()?
            .map_or_else(|ending| Ok(Err(ending)), |()| read().map(Ok))
    }
}
