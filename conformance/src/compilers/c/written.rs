//! Puts C before a compiler as it is written.

use std::rc::Rc;
use std::time::Instant;

use tribunal_backends::c::{PROGRAM_VARIABLE, chooser};
use tribunal_frontend::c::EXTENSIONS;
use tribunal_frontend::{Language, Program};

use super::partner::JointBuild;
use super::{CCompiler, trivial_module};
use crate::compilers::command::BuildDir;
use crate::compilers::{Artifact, Build, Job};
use crate::exhibit::CFile;
use crate::{Ending, JudgeError, Limits, Outcome, Reading, Reference};

/// Its status has a bit for each thing that C leaves to the target.
const TARGET_PROBE: &str = "int one = 1;
int main(void) { return (sizeof(long) == 4) + 2 * ((char)255 > 0) + 4 * (*(char *)&one == 0); }\n";

impl CCompiler {
    /// The file's own folder is searched for its headers.
    fn folder_of(&self, program: &Program, limits: &Limits) -> Result<BuildDir, JudgeError> {
        let mut folder = self.folder_for(program.text.clone(), None, limits)?;
        let path = std::path::absolute(&program.path).ok();
        if let Some(beside) = path
            .as_deref()
            .and_then(|it| it.parent())
            .filter(|_| program.text.contains("include \""))
        {
            folder.add_flag(format!("-I{}", beside.display()));
        }
        Ok(folder)
    }

    pub(super) fn run_as_written(
        &self,
        program: &Program,
        limits: &Limits,
    ) -> Result<Outcome, JudgeError> {
        match self.folder_of(program, limits)?.compile()? {
            Ok(built) => built.run(&Reference::new(Ok(trivial_module().into()), *limits)),
            Err(ending) => Ok(ending.into()),
        }
    }

    pub(super) fn build_as_written(&self, file: &CFile, job: &Job) -> Result<Build, JudgeError> {
        if let Some(refusal) = self.refusal_of_floats(file.uses("floats"), job)? {
            return Ok(refusal.into());
        }
        let split = self.split(file);
        let partner = split.as_ref().map(|it| it.partner);
        let shared = split.map(|it| self.split_folder(it, &job.limits));
        let (folder, partner) = match shared.transpose()?.flatten() {
            Some(folder) => (folder, partner),
            None => (self.folder_of(&file.program, &job.limits)?, None),
        };
        let start = Instant::now();
        let built = match (self.compile_for(job, folder)?, &job.obstacle) {
            (Ok(_), Some(reason)) => Err(Ending::NotRun(reason.clone())),
            // Nothing says that it is valid.
            (Err(Ending::Rejected(said)), Some(_)) => Err(Ending::Unsupported(said)),
            (Err(Ending::Rejected(_)), None)
                if let Some(name) = self.lacked(file, &job.limits)? =>
            {
                Err(Ending::Unsupported(format!(
                    "the compiler lacks the extension `{name}`"
                )))
            }
            (built, _) => built,
        };
        let time = start.elapsed();
        let build = match partner {
            Some(partner) => {
                let shared = |folder| JointBuild {
                    folder,
                    whole: file.program.clone(),
                    partner,
                };
                Build::new(built.map(shared), time)
            }
            None => Build::new(built, time),
        };
        Ok(Build {
            reading: Some(self.reading(&job.limits)?),
            ..build
        })
    }

    /// An extension that `file` uses, and that the compiler refuses in the plainest program.
    fn lacked(&self, file: &CFile, limits: &Limits) -> Result<Option<&'static str>, JudgeError> {
        for (name, probe) in EXTENSIONS.into_iter().filter(|(name, _)| file.uses(name)) {
            let built = self.folder_for(probe.to_owned(), None, limits)?.compile()?;
            if built.is_err_and(|it| it.is_rejection()) {
                return Ok(Some(name));
            }
        }
        Ok(None)
    }

    pub(super) fn build_all_as_written(
        &self,
        files: &[&CFile],
        limits: &Limits,
    ) -> Result<Vec<Option<Build>>, JudgeError> {
        let prefixed =
            (files.iter().enumerate()).map(|(index, it)| it.prefixed(&format!("p{index}_")));
        let Some(text) = prefixed
            .collect::<Option<String>>()
            .filter(|_| self.commands.compile.is_some() && files.len() > 1)
        else {
            return Ok(Vec::new());
        };
        let mains = Vec::from_iter((0..files.len()).map(|it| format!("p{it}_main")));
        let (folder, start) = (
            self.folder_for(text + &chooser(&mains), None, limits)?,
            Instant::now(),
        );
        let Ok(folder) = folder.compile()?.map(Rc::new) else {
            return Ok(Vec::new());
        };
        let (time, reading) = (start.elapsed() / files.len() as u32, self.reading(limits)?);
        let build = |index| {
            let folder = Rc::clone(&folder);
            Some(Build {
                is_shared: true,
                reading: Some(reading),
                ..Build::new(Ok(Part { folder, index }), time)
            })
        };
        Ok((0..files.len()).map(build).collect())
    }

    /// The compiler is asked once. Of its flags, only a few can change the answer.
    pub(super) fn reading(&self, limits: &Limits) -> Result<Reading, JudgeError> {
        let toolchain = self.toolchain(limits)?;
        if toolchain.reading.get().is_none() {
            let probe = Program::new(Language::C, "probe.c", TARGET_PROBE);
            let bits = match self.without_flags().run_as_written(&probe, limits)?.ending {
                Ending::Exited(bits @ 0..8) => bits,
                _ => 0,
            };
            toolchain.reading.get_or_init(|| Reading {
                has_short_longs: bits & 1 != 0,
                has_unsigned_chars: bits & 2 != 0,
                is_big_endian: bits & 4 != 0,
                ..Reading::default()
            });
        }
        let mut reading = toolchain.reading.get().copied().unwrap_or_default();
        for flag in self.commands.flags() {
            match &flag[..] {
                "-funsigned-char" | "-fno-signed-char" => reading.has_unsigned_chars = true,
                "-fsigned-char" | "-fno-unsigned-char" => reading.has_unsigned_chars = false,
                _ => {}
            }
        }
        Ok(reading)
    }
}

/// One of the files in an executable.
struct Part {
    folder: Rc<BuildDir>,
    index: usize,
}

impl Artifact for Part {
    fn run(&self, reference: &Reference) -> Result<Outcome, JudgeError> {
        self.folder.run_as_process(reference, &|command| {
            command.env(PROGRAM_VARIABLE, self.index.to_string());
        })
    }
}
