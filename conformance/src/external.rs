//! Other people's compilers, which are commands in the config file.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::{env, io};

use tribunal_frontend::{Language, Program};
use tribunal_ir::Module;
use tribunal_ir::interp::Resource;

use crate::containment::Stage;
use crate::process::{self, Budget, Capture, Child, Exit, Reach, Scratch, Signal};
use crate::{Ending, JudgeError, Limits};

pub(crate) const INPUT: &str = "{input}";
pub(crate) const OUTPUT: &str = "{output}";
pub(crate) const FOLDER: &str = "{dir}";

/// What an external compiler is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Input {
    Source,
    C,
}

#[derive(Debug)]
pub(crate) struct Compiler {
    pub(crate) name: String,
    pub(crate) input: Input,
    pub(crate) languages: Vec<Language>,
    pub(crate) compile: Option<Vec<String>>,
    pub(crate) run: Vec<String>,
    /// The exit code by which its programs say that they trapped.
    pub(crate) trap_exit: Option<u8>,
    pub(crate) expected_failures: BTreeSet<String>,
    /// Where its commands run: the config file's folder.
    pub(crate) directory: PathBuf,
}

impl Compiler {
    fn commands(&self) -> impl Iterator<Item = &Vec<String>> {
        self.compile.iter().chain([&self.run])
    }

    /// The file that a command's first word names.
    fn locate(&self, program: &str) -> Option<PathBuf> {
        let search_path = env::var_os("PATH").filter(|_| !program.contains('/'));
        let folders = env::split_paths(search_path.as_deref().unwrap_or_default());
        let mut paths = folders.map(|folder| self.directory.join(folder).join(program));
        paths.find(|path| path.is_file())
    }

    /// Checks that its commands name programs that exist.
    pub(crate) fn check_programs(&self) -> Result<(), JudgeError> {
        let mut programs = self.commands().map(|words| &words[0]);
        let is_missing = |name: &&String| !is_made_by_compiler(name) && self.locate(name).is_none();
        let Some(program) = programs.find(is_missing) else {
            return Ok(());
        };
        let folder = self.directory.display();
        let reason = if program.contains('/') {
            format!("there is no such file (a relative path starts from `{folder}`)")
        } else if self.directory.join(program).is_file() {
            format!("it is not on the PATH; did you mean `./{program}`?")
        } else {
            "it is not on the PATH".into()
        };
        Err(self.cannot_start(program, reason))
    }

    pub(crate) fn version(&self) -> String {
        let describe = |(index, word): (usize, &String)| {
            let path = match index {
                0 => self.locate(word),
                _ => Some(self.directory.join(word)),
            };
            match path.and_then(|path| path.metadata().ok()) {
                Some(file) if file.is_file() => format!("{word} ({} bytes)", file.len()),
                _ => word.clone(),
            }
        };
        let line = |words: &Vec<String>| {
            words
                .iter()
                .enumerate()
                .map(describe)
                .collect::<Vec<_>>()
                .join(" ")
        };
        self.commands().map(line).collect::<Vec<_>>().join("; ")
    }

    fn cannot_start(&self, program: &str, reason: String) -> JudgeError {
        if crate::is_interrupted() {
            return JudgeError::Interrupted;
        }
        JudgeError::CannotStart {
            backend: self.name.clone(),
            program: program.into(),
            reason,
        }
    }

    /// What a run of a program compiled from source means. Compilers report a trap or an overflow
    /// each in their own way, so a sign that could mean `expected` is taken to.
    pub(crate) fn interpret(&self, capture: &Capture, expected: &Ending) -> Ending {
        let complaint = capture.stderr.trim();
        // A shell reports its child's signal as a code.
        let is_failure = |code: u8| {
            self.trap_exit == Some(code)
                || code != 0 && !complaint.is_empty()
                || Signal(i32::from(code) - 128).is_trap()
        };
        match (capture.exit, expected) {
            (Exit::OutOfTime, _) => Ending::Exhausted(Resource::Time),
            (Exit::TooMuchOutput, _) => Ending::Exhausted(Resource::Output),
            (Exit::Signal(signal), Ending::Exhausted(Resource::Stack | Resource::Heap))
                if signal.is_trap() || signal.is_memory_fault() =>
            {
                expected.clone()
            }
            (Exit::Signal(signal), Ending::Trapped(_)) if signal.is_trap() => Ending::Trapped(None),
            (Exit::Signal(signal), _) => crash(signal, complaint),
            (Exit::Code(code), Ending::Trapped(_)) if is_failure(code) => Ending::Trapped(None),
            (Exit::Code(code), Ending::Exhausted(Resource::Stack | Resource::Heap))
                if is_failure(code) =>
            {
                expected.clone()
            }
            (Exit::Code(1..), _) if expected.is_rejection() && !complaint.is_empty() => {
                Ending::Rejected(complaint.into())
            }
            (Exit::Code(code), _) => Ending::Exited(code),
        }
    }
}

fn is_made_by_compiler(program: &str) -> bool {
    program.contains(OUTPUT) || program.contains(FOLDER) || program.contains(INPUT)
}

/// `cause`, and then the last words of the one who died.
pub(crate) fn obituary(cause: impl ToString, stderr: &str) -> String {
    match stderr.trim() {
        "" => cause.to_string(),
        words => format!("{}\n{words}", cause.to_string()),
    }
}

fn crash(signal: Signal, stderr: &str) -> Ending {
    Ending::Crashed(obituary(signal, stderr))
}

/// One program in the hands of an external compiler: a folder with its input and its output.
pub(crate) struct Workshop {
    compiler: Arc<Compiler>,
    scratch: Scratch,
    input: PathBuf,
}

impl Workshop {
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
        Self::new(compiler, scratch, &name, program.text.as_str())
    }

    pub(crate) fn for_module(
        compiler: &Arc<Compiler>,
        module: &Module,
    ) -> Result<Self, JudgeError> {
        let (name, text) = match compiler.input {
            Input::C => ("main.c", tribunal_backends::emit_c(module)),
            Input::Source => ("main.tir", module.to_string()),
        };
        Self::new(compiler, Scratch::new()?, name, &text)
    }

    fn new(
        compiler: &Arc<Compiler>,
        scratch: Scratch,
        name: &str,
        text: &str,
    ) -> Result<Self, JudgeError> {
        Ok(Self {
            compiler: Arc::clone(compiler),
            input: scratch.write(name, text.as_bytes())?,
            scratch,
        })
    }

    pub(crate) fn output(&self) -> PathBuf {
        self.scratch.path().join("program")
    }

    /// Runs the `compile` command, if there is one.
    pub(crate) fn compile(self, limits: &Limits) -> Result<Stage<Self>, JudgeError> {
        let Some(words) = &self.compiler.compile else {
            return Ok(Ok(self));
        };
        let budget = Budget {
            time: limits.compile_timeout,
            output: limits.output,
        };
        let capture = self.capture(words, budget)?;
        let stdout = &capture.stdout[..capture.stdout.len().min(16 << 10)];
        let said = capture.stderr + &self.without_folder(&String::from_utf8_lossy(stdout));
        Ok(Err(match capture.exit {
            Exit::Code(0) => return Ok(Ok(self)),
            Exit::Code(code) if said.trim().is_empty() => {
                Ending::Rejected(format!("exit code {code}"))
            }
            Exit::Code(_) => Ending::Rejected(said.trim().into()),
            Exit::Signal(signal) => Ending::CompilerCrashed(obituary(signal, &said)),
            Exit::OutOfTime | Exit::TooMuchOutput => Ending::CompilerHung,
        }))
    }

    /// Runs the `run` command. That the compiler's output cannot be run is the compiler's fault.
    pub(crate) fn run(&self, budget: Budget) -> Result<Stage<Capture>, JudgeError> {
        match self.capture(&self.compiler.run, budget) {
            Err(JudgeError::CannotStart {
                program, reason, ..
            }) if is_made_by_compiler(&program) => {
                let how = format!("it exited with 0, but {program} cannot be run: {reason}");
                Ok(Err(Ending::CompilerCrashed(how)))
            }
            capture => capture.map(Ok),
        }
    }

    /// Starts the `run` command on this process's own outputs.
    pub(crate) fn start_attached(&self) -> Result<Child, JudgeError> {
        self.start(&self.compiler.run, |_| {})
    }

    fn capture(&self, words: &[String], budget: Budget) -> Result<Capture, JudgeError> {
        let redirect = |command: &mut Command| {
            command.stdout(Stdio::piped()).stderr(Stdio::piped());
            if self.compiler.input == Input::C {
                command.env(tribunal_backends::REPORT_VARIABLE, "1");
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
            .stdin(Stdio::null())
            .process_group(0);
        process::bind_to_parent(&mut command);
        configure(&mut command);
        let failure = |error: io::Error| self.compiler.cannot_start(&words[0], error.to_string());
        Child::spawn(&mut command).map_err(failure)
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
