//! C that only other compilers can run. C-Vise reduces it, until Tribunal's own reference covers what is left.
//!
//! C-Vise's test hands each candidate back to this process, which judges it as it would any other. So a
//! candidate counts only if GCC and Clang agree on it at `-O0`, and their sanitisers find it clean.

use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process_group};
use tribunal_conformance::{Exhibit, JudgeError};
use tribunal_frontend::{Language, Program};

use super::CProgram;
use crate::programs::reduce::Stopped;
use crate::programs::subject::{Reduction, Specimen, Subject, Test};

const POLL: Duration = Duration::from_millis(5);

/// It leaves its candidate in the folder `exchange`, and waits there for the status to exit with.
const TEST: &str = r#"#!/bin/sh
own="$(dirname "$0")/exchange/$$"
cp main.c "$own.part" && mv "$own.part" "$own.c" || exit 1
until [ -s "$own.status" ]; do
    kill -0 "$TRIBUNAL_PID" || exit 1
    sleep 0.01
done
read -r status < "$own.status"
rm "$own.status"
exit "$status"
"#;

pub(crate) struct UncoveredC(pub(crate) Program);

/// It ends all that C-Vise has started when it is dropped.
struct CVise(Child);

impl Drop for CVise {
    fn drop(&mut self) {
        _ = kill_process_group(Pid::from_child(&self.0), Signal::KILL);
        _ = self.0.wait();
    }
}

fn failure(error: io::Error) -> JudgeError {
    JudgeError::System {
        action: "run C-Vise, which reduces C that the reference does not cover",
        reason: match error.kind() {
            ErrorKind::NotFound => {
                "there is no `cvise` on the PATH; install the package cvise".into()
            }
            _ => error.to_string(),
        },
    }
}

impl UncoveredC {
    fn start(&self, folder: &Path) -> io::Result<CVise> {
        let test = folder.join("test.sh");
        fs::create_dir(folder.join("exchange"))?;
        fs::write(folder.join("main.c"), &self.0.text)?;
        fs::write(&test, TEST)?;
        fs::set_permissions(&test, fs::Permissions::from_mode(0o755))?;
        let mut command = Command::new("cvise");
        command
            .args(["--n", "1", "--timeout", "600", "--tidy", "--skip-key-off"])
            .args([&test, Path::new("main.c")])
            .current_dir(folder)
            .env("TMPDIR", folder)
            .env("TRIBUNAL_PID", std::process::id().to_string())
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(fs::File::create(folder.join("log"))?);
        command.process_group(0).spawn().map(CVise)
    }

    /// Answers C-Vise until it ends, or the reference covers a candidate that fails. That is left in `best`.
    fn serve(&self, test: Test, best: &mut Subject) -> Result<(), JudgeError> {
        let folder = tempfile::tempdir().map_err(failure)?;
        let mut cvise = self.start(folder.path()).map_err(failure)?;
        while best.downcast::<CProgram>().is_none() {
            let files = fs::read_dir(folder.path().join("exchange")).map_err(failure)?;
            let mut paths = files.flatten().map(|it| it.path());
            if let Some(path) = paths.find(|it| it.extension().is_some_and(|it| it == "c")) {
                let text = fs::read_to_string(&path).unwrap_or_default();
                let candidate = read(&Program {
                    text,
                    ..self.0.clone()
                });
                let fails = test.fails(&candidate)?;
                let is_covered = candidate.downcast::<CProgram>().is_some();
                if fails && (is_covered || candidate.size() <= best.size()) {
                    *best = candidate;
                }
                fs::remove_file(&path).map_err(failure)?;
                let status = format!("{}\n", u8::from(!fails));
                fs::write(path.with_extension("status"), status).map_err(failure)?;
            } else if let Some(status) = cvise.0.try_wait().map_err(failure)? {
                let log = fs::read_to_string(folder.path().join("log")).unwrap_or_default();
                let last = log.lines().last().unwrap_or_default();
                return status
                    .success()
                    .then_some(())
                    .ok_or_else(|| failure(io::Error::other(format!("{status}: {last}"))));
            } else if tribunal_conformance::is_interrupted() {
                return Err(JudgeError::Interrupted);
            } else {
                std::thread::sleep(POLL);
            }
        }
        Ok(())
    }
}

/// `program` as whichever kind of C it is.
pub(crate) fn read(program: &Program) -> Subject {
    CProgram::read(&program.text)
        .map_or_else(|| Subject::new(UncoveredC(program.clone())), Subject::new)
}

impl Specimen for UncoveredC {
    fn language(&self) -> Language {
        Language::C
    }

    fn text(&self) -> String {
        self.0.text.clone()
    }

    fn size(&self) -> usize {
        self.0.text.split_whitespace().map(str::len).sum()
    }

    fn lines(&self) -> usize {
        self.0.text.lines().count()
    }

    fn exhibit(&self) -> Exhibit {
        self.0.clone().into()
    }

    fn reduce(&self, is_rough: bool, test: Test) -> Reduction {
        let mut best = Subject::new(Self(self.0.clone()));
        match self.serve(test, &mut best) {
            Err(error) => Err(Stopped { best, error }),
            Ok(()) if best.downcast::<CProgram>().is_some() => best.reduce(is_rough, test),
            Ok(()) => Ok(best),
        }
    }

    fn essence(&self) -> String {
        "C that the reference does not cover".to_owned()
    }

    fn is_foreign(&self) -> bool {
        true
    }
}
