//! Compiles and runs one program with an external compiler, in a temporary folder, and tells the
//! compiler's failures from the host's.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Instant;

use tribunal_backends::c::{self, Form, Runtime, Style};
use tribunal_frontend::Program;
use tribunal_ir::Module;

use super::output_file::Flaw;
use super::{Compiler, FOLDER, INPUT, Input, OUTPUT, is_made_by_compiler, status};
use crate::containment::Stage;
use crate::process::{self, Budget, Capture, Child, Exit, Fallback, Reach, Scratch};
use crate::{Ending, JudgeError, Limits, Outcome, runtime};

/// With less room than this, a compiler's failure says nothing about the compiler.
const MIN_FREE_BYTES: u64 = 1 << 20;

const RUNTIME_OBJECT: &str = "runtime.o";

const MOST_MESSAGE_BYTES: usize = 16 << 10;

pub(crate) struct BuildDir {
    compiler: Arc<Compiler>,
    scratch: Scratch,
    input: PathBuf,
    source: String,
    first_command: Vec<String>,
    /// Which of the programs in a C file to run.
    pub(crate) program: usize,
    deadline: Option<Instant>,
}

impl BuildDir {
    pub(crate) fn for_source(
        compiler: &Arc<Compiler>,
        program: &Program,
    ) -> Result<Self, JudgeError> {
        let scratch = Scratch::new()?;
        for module in program.module_files() {
            scratch.write(&module.name, module.text.as_bytes())?;
        }
        // Modules may import the main file by its name, and compilers go by the extension.
        let stem = program.path.file_stem().and_then(|stem| stem.to_str());
        let stem = stem
            .filter(|stem| !stem.starts_with(['<', '-']))
            .unwrap_or("main");
        let name = format!("{stem}.{}", program.language.extension());
        Self::new(compiler, scratch, &name, program.text.clone())
    }

    /// With the runtime as an object, if the compiler has been found to take one.
    pub(crate) fn for_module(
        compiler: &Arc<Compiler>,
        module: &Module,
        limits: &Limits,
    ) -> Result<Self, JudgeError> {
        if compiler.input == Input::Source {
            return Self::new(compiler, Scratch::new()?, "main.tir", module.to_string());
        }
        let style = compiler.style();
        match style.has(Form::Standalone) {
            true => Self::for_c(compiler, c::emit(module, &style, Runtime::Included), None),
            false => Self::for_modules(compiler, &[(module, &style)], limits),
        }
    }

    /// For a C compiler, which makes one executable of them all.
    pub(crate) fn for_modules(
        compiler: &Arc<Compiler>,
        programs: &[(&Module, &Style)],
        limits: &Limits,
    ) -> Result<Self, JudgeError> {
        let toolchain = compiler.toolchain(limits)?;
        let runtime = toolchain
            .runtime
            .as_ref()
            .map_or(Runtime::Included, |_| Runtime::Linked);
        Self::for_c(
            compiler,
            c::emit_all(programs, runtime),
            toolchain.runtime.as_deref(),
        )
    }

    pub(super) fn for_c(
        compiler: &Arc<Compiler>,
        text: String,
        runtime: Option<&[u8]>,
    ) -> Result<Self, JudgeError> {
        let mut build_dir = Self::new(compiler, Scratch::new()?, "main.c", text)?;
        if let Some(object) = runtime {
            build_dir.scratch.write(RUNTIME_OBJECT, object)?;
            let input = build_dir.first_command.iter().position(|it| it == INPUT);
            build_dir.first_command.insert(
                input.map_or(1, |it| it + 1),
                format!("{FOLDER}/{RUNTIME_OBJECT}"),
            );
        }
        Ok(build_dir)
    }

    fn new(
        compiler: &Arc<Compiler>,
        scratch: Scratch,
        name: &str,
        source: String,
    ) -> Result<Self, JudgeError> {
        Ok(Self {
            compiler: Arc::clone(compiler),
            input: scratch.write(name, source.as_bytes())?,
            scratch,
            source,
            first_command: compiler.first_command(),
            program: 0,
            deadline: None,
        })
    }

    pub(crate) fn output(&self) -> PathBuf {
        self.scratch.path().join("program")
    }

    /// Runs the `compile` command, if there is one.
    pub(crate) fn compile(mut self, limits: &Limits) -> Result<Stage<Self>, JudgeError> {
        self.deadline = limits.deadline;
        let compiler = &self.compiler;
        if compiler.compile.is_none() {
            return Ok(Ok(self));
        }
        let words = &self.first_command;
        let budget = Budget {
            time: limits.compile_timeout,
            output: limits.output,
        };
        let capture = self.capture(words, budget)?;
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
    pub(crate) fn ask(&self, limits: &Limits) -> Result<Option<String>, JudgeError> {
        let log = self.scratch.write("log", b"")?;
        let redirect = |command: &mut Command| {
            let open = || {
                File::options()
                    .append(true)
                    .open(&log)
                    .map_or(Stdio::null(), Stdio::from)
            };
            command.stdout(open()).stderr(open()).env("LC_ALL", "C");
        };
        let budget = Budget {
            time: limits.compile_timeout,
            output: 0,
        };
        let start = || {
            Ok(self
                .start(&self.first_command, redirect)?
                .until(limits.deadline))
        };
        let has_succeeded = matches!(
            process::supervise(start, budget, Reach::Group)?.exit,
            Exit::Code(0)
        );
        let said = fs::read(&log).ok().filter(|_| has_succeeded);
        Ok(said.map(|it| String::from_utf8_lossy(&it).into_owned()))
    }

    fn run_command(&self) -> &[String] {
        match self.compiler.compile {
            Some(_) => &self.compiler.run,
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
        folder_fault.unwrap_or_else(|| self.compiler.cannot_start(&words[0], reason))
    }

    /// Runs the `run` command, for a program that is `expected` to end so.
    pub(crate) fn run(&self, budget: Budget, expected: &Ending) -> Result<Outcome, JudgeError> {
        if let Some(ending) = self.invalid_output(false)? {
            return Ok(ending.into());
        }
        let words = self.run_command();
        let capture = match self.capture(words, budget) {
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
        let outcome = match self.compiler.input {
            Input::C if self.compiler.style().has(Form::Standalone) => {
                runtime::standalone_outcome(capture)
            }
            Input::C => runtime::outcome(capture),
            Input::Source => Outcome {
                ending: self.compiler.run_ending(&capture, expected, &self.source),
                stdout: capture.stdout,
                stderr: capture.stderr,
            },
        };
        // A compiler may not notice that it could write only a part of its output.
        if outcome.ending != *expected && self.compiler.compile.is_some() {
            self.scratch.check_free_space(1)?;
        }
        Ok(outcome)
    }

    /// The compiler's failure, if it was to write a program to `{output}` and has not. A `run` command
    /// may read any kind of file, so only an execute bit, or that it `has_failed`, shows what was meant.
    pub(crate) fn invalid_output(&self, has_failed: bool) -> Result<Option<Ending>, JudgeError> {
        let run = &self.compiler.run;
        if self.compiler.compile.is_none() || !run.iter().any(|word| word.contains(OUTPUT)) {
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

    pub(crate) fn output_has_exec_bit(&self) -> bool {
        Flaw::of(&self.output()).is_some_and(|(_, has_exec_bit)| has_exec_bit)
    }

    fn blame(&self, flaw: &str) -> Result<Ending, JudgeError> {
        self.scratch.check_free_space(MIN_FREE_BYTES)?;
        Ok(Ending::CompilerCrashed(format!(
            "it exited with 0, but {flaw}"
        )))
    }

    /// Starts the `run` command on this process's own outputs.
    pub(crate) fn start_attached(&self) -> Result<Child, JudgeError> {
        let child = self.start(self.run_command(), |_| {});
        child.map_err(|error| self.scratch.check_executable().err().unwrap_or(error))
    }

    fn capture(&self, words: &[String], budget: Budget) -> Result<Capture, JudgeError> {
        let redirect = |command: &mut Command| {
            command.stdout(Stdio::piped()).stderr(Stdio::piped());
            if self.compiler.input == Input::C {
                command.env(tribunal_backends::REPORT_VARIABLE, "1");
                command.env(c::PROGRAM_VARIABLE, self.program.to_string());
            }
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
        let directory = &self.compiler.directory;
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
        let failure = |error: io::Error| self.compiler.cannot_start(&words[0], error.to_string());
        let child = Child::spawn_tree(command, fallback).map_err(failure)?;
        Ok(child.until(self.deadline))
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
