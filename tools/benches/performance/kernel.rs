//! The programs that are measured, and the commands that build them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tribunal_frontend::{Language, Program};
use tribunal_ir::Module;

pub(crate) const TRIBUNAL: &str = env!("CARGO_BIN_EXE_tribunal");
const KERNELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/kernels");

/// A program with its expected output. Beside it is a twin in C, unless it is Reaver, which a header
/// makes valid C. Those at the top of the folder have a twin in Lua too.
pub(crate) struct Kernel {
    pub(crate) name: String,
    pub(crate) source: PathBuf,
    pub(crate) expected: String,
}

pub(crate) fn lower(source: &Path) -> Module {
    let program = Program::new(
        Language::from_path(source).unwrap(),
        source,
        fs::read_to_string(source).unwrap(),
    );
    tribunal_frontend::compile(&program).unwrap()
}

impl Kernel {
    pub(crate) fn all() -> Vec<Self> {
        Self::in_folder(".")
    }

    pub(crate) fn in_folder(folder: &str) -> Vec<Self> {
        let mut sources: Vec<PathBuf> = (fs::read_dir(Path::new(KERNELS).join(folder)).unwrap())
            .map(|entry| entry.unwrap().path())
            // A file in C is a kernel's twin.
            .filter(|path| Language::from_path(path).is_some_and(Language::has_lowering))
            .collect();
        sources.sort();
        let kernel = |source: PathBuf| Self {
            name: source.file_stem().unwrap().to_string_lossy().into(),
            expected: fs::read_to_string(source.with_extension("out")).unwrap(),
            source,
        };
        sources.into_iter().map(kernel).collect()
    }

    /// The command that builds it with Tribunal, on one thread.
    pub(crate) fn build(&self, backend: &str, level: &str, output: &Path) -> Command {
        let mut command = Command::new(TRIBUNAL);
        command
            .arg("build")
            .arg(&self.source)
            .args(["--jobs", "1", "--backend", backend, level, "-o"])
            .arg(output);
        command
    }

    /// The command that builds it, or its twin, with a C compiler.
    pub(crate) fn build_as_c(&self, compiler: &str, level: &str, output: &Path) -> Command {
        let mut command = Command::new(compiler);
        command.args([level, "-w", "-fwrapv", "-o"]).arg(output);
        if Language::from_path(&self.source) == Some(Language::Reaver) {
            command
                .arg("-include")
                .arg(Path::new(KERNELS).join("reaver.h"))
                .arg("-xc")
                .arg(&self.source);
        } else {
            command.arg(self.source.with_extension("c"));
        }
        command
    }
}

/// Another build of `tribunal` to run beside this one.
pub(crate) fn baseline() -> Option<std::ffi::OsString> {
    std::env::var_os("TRIBUNAL_BASELINE")
}
