//! Puts one program before LLVM, and reads what its code does.

use std::ops::RangeInclusive;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use regex_lite::Regex;
use tribunal_backends::llvm::{Style, emit};
use tribunal_frontend::llvm::{Dialect, Module, Op, Scalar, Type};
use tribunal_ir::interp::Resource;

use super::Llvm;
use super::platform::Executable;
use super::toolchain::Output;
use crate::compilers::{Artifact, Build, Job, Termination};
use crate::containment::Stage;
use crate::exhibit::LlvmFile;
use crate::{Ending, Exhibit, JudgeError, Limits, Outcome, Reading, Reference};

/// It gets so many times the patience of a built-in backend, and once more for each hundred lines. In a
/// campaign that is from two to eight seconds.
const PATIENCE: RangeInclusive<u32> = 8..=40;

impl Llvm {
    pub(super) fn emit(&self, module: &tribunal_ir::Module) -> Result<String, JudgeError> {
        let is_big_endian = self.is_big_endian();
        Ok(emit(
            module,
            Style {
                version: self.toolchain()?.major,
                is_big_endian,
                is_unguarded: self.options.has("unguarded"),
            },
        ))
    }

    pub(super) fn is_big_endian(&self) -> bool {
        self.options.target.system.is_big_endian
    }

    pub(super) fn print(&self, module: &Module) -> Result<String, JudgeError> {
        Ok(Dialect(self.toolchain()?.major).print(module))
    }

    /// The whole text that LLVM gets for `program`.
    pub(super) fn text_of(&self, program: &Exhibit) -> Result<String, JudgeError> {
        let Some(LlvmFile {
            module, as_written, ..
        }) = program.foreign()
        else {
            return self.emit(program.module().expect("its intake is lowered"));
        };
        let text = as_written.clone().map_or_else(|| self.print(module), Ok)?;
        Ok(if module.invocations.is_empty() {
            text
        } else {
            text + "\n" + &module.driver(self.is_big_endian())
        })
    }

    /// Why `module` is not for this version on this target, if it is not.
    pub(super) fn obstacle(&self, module: &Module) -> Result<Option<String>, JudgeError> {
        let (toolchain, target) = (self.toolchain()?, self.options.target.name);
        let instructions = module.functions.iter().flat_map(|it| it.instructions());
        let types = instructions.flat_map(|it| it.operands.iter().map(|it| &it.ty).chain([&it.ty]));
        let params = module
            .functions
            .iter()
            .flat_map(|it| &it.params)
            .map(|it| &it.ty);
        let has_half = types
            .chain(params)
            .any(|it| it.element() == Some(Scalar::Float(16)));
        let newer = module
            .functions
            .iter()
            .flat_map(|it| it.instructions())
            .find_map(|it| match it.op {
                Op::Pure(operator) if operator.since > toolchain.major => Some(operator.name),
                _ => None,
            });
        Ok(match (&module.target, newer) {
            (Some(own), _) if own != target => Some(format!("it is written for {own}")),
            (_, Some(name)) => Some(format!("{} has no `{name}`", toolchain.version)),
            _ if has_half && !self.platform()?.has_half => Some(format!(
                "the runtime has no `half` for {} on {target}",
                toolchain.version
            )),
            _ => None,
        })
    }

    pub(super) fn compile(
        &self,
        text: &str,
        limits: &Limits,
    ) -> Result<Stage<Vec<u8>>, JudgeError> {
        let hundreds = u32::try_from(text.lines().count() / 100).unwrap_or(u32::MAX);
        let patience = hundreds
            .saturating_add(*PATIENCE.start())
            .min(*PATIENCE.end());
        let limits = Limits {
            compile_timeout: (limits.compile_timeout)
                .min(limits.compile_patience.saturating_mul(patience)),
            ..*limits
        };
        self.toolchain()?
            .compile(text, &self.options, Output::Object, &limits)
    }

    pub(super) fn executable(
        &self,
        program: &Exhibit,
        limits: &Limits,
    ) -> Result<Stage<Executable>, JudgeError> {
        let text = self.text_of(program)?;
        match self.compile(&text, limits)? {
            Ok(object) => self
                .platform()?
                .link(self.toolchain()?, &text, &object, limits),
            // Its passes take more than linear time in a function's size, and lowered functions are long.
            Err(Ending::CompilerHung) if program.module().is_some() && is_hasty(limits) => {
                Ok(Err(Ending::Exhausted(Resource::Time)))
            }
            Err(ending) => Ok(Err(ending)),
        }
    }

    /// How the compilation ends of a program that is not run, for this `reason`.
    fn compile_alone(
        &self,
        program: &Exhibit,
        reason: &str,
        limits: &Limits,
    ) -> Result<Ending, JudgeError> {
        /// What a code generator may well give up on, unless it is the one that the file is for.
        static PARTICULAR: LazyLock<Regex> = LazyLock::new(|| {
            let intrinsic = r"@llvm\.(x86|arm|aarch64|riscv|ppc|s390|loongarch|amdgcn|nvvm|wasm|mips|hexagon|experimental)\.";
            let pattern =
                format!(r"{intrinsic}|\b(asm|vscale|addrspace|x86_[a-z]\w+|ppc_fp128|target\()");
            Regex::new(&pattern).expect("it is valid")
        });
        let text = self.text_of(program)?;
        let particular = PARTICULAR
            .find(&text)
            .filter(|_| !self.options.has("codegen-only"));
        Ok(match (self.compile(&text, limits)?, particular) {
            (Ok(_), _) => Ending::NotRun(reason.to_owned()),
            // The reference has not checked this text, so LLVM may be right to refuse it.
            (Err(Ending::CompilerCrashed(said)), _) if said.starts_with("error: ") => {
                Ending::Unsupported(said)
            }
            (Err(Ending::CompilerCrashed(_)), Some(word)) => Ending::Unsupported(format!(
                "`{}` needs a particular target, and this one gives no code",
                word.as_str()
            )),
            (Err(ending), _) => ending,
        })
    }

    pub(super) fn build_one(&self, job: &Job) -> Result<Build, JudgeError> {
        let (start, mut input) = (Instant::now(), job.input.clone());
        let reading = Reading {
            is_big_endian: self.is_big_endian(),
            ..Reading::default()
        };
        let file = job.input.foreign::<LlvmFile>();
        if let Some(reason) = file
            .map(|it| self.obstacle(&it.module))
            .transpose()?
            .flatten()
        {
            return Ok(Ending::Unsupported(reason).into());
        }
        if let Some(reason) = &job.obstacle {
            return Ok(self.compile_alone(&input, reason, &job.limits)?.into());
        }
        // The driver's own output is not for people.
        if let Some(file) = file.filter(|it| !job.is_judged && !it.module.invocations.is_empty()) {
            input = file
                .module
                .lower(reading.is_big_endian)
                .map_err(JudgeError::CannotRun)?
                .into();
        }
        let mut built = self.executable(&input, &job.limits)?;
        let is_refused = match &built {
            Err(Ending::CompilerCrashed(said)) => said.contains("invalid LLVM IR input"),
            built => matches!(built, Err(Ending::Unsupported(_))),
        };
        if let Some(plain) = without_promises(&input).filter(|_| is_refused) {
            (built, input) = (self.executable(&plain, &job.limits)?, plain);
        }
        let program = built.and_then(|executable| match job.is_compile_only {
            true => Err(Ending::NotRun("it was only to be compiled".to_owned())),
            false => Ok(Program {
                compiler: self.clone(),
                executable,
                input,
            }),
        });
        Ok(Build {
            reading: file.map(|_| reading),
            ..Build::new(program, start.elapsed())
        })
    }
}

/// Whether `limits` never give LLVM the whole time for a compilation.
fn is_hasty(limits: &Limits) -> bool {
    limits.compile_patience.saturating_mul(*PATIENCE.end()) < limits.compile_timeout
}

/// What a file runs, as the reference has read it, if it may say more.
fn without_promises(input: &Exhibit) -> Option<Exhibit> {
    let file = input
        .foreign::<LlvmFile>()
        .filter(|it| it.as_written.is_some())?;
    Some(Arc::new(file.module.only(&file.module.roots())).into())
}

struct Program {
    compiler: Llvm,
    executable: Executable,
    input: Exhibit,
}

impl Program {
    fn outcome(
        &self,
        executable: &Executable,
        module: &Module,
        right: &Reference,
    ) -> Result<Outcome, JudgeError> {
        let read = |mut outcome: Outcome| {
            if !module.invocations.is_empty() {
                let masks = String::from_utf8_lossy(&right.outcome.stdout);
                outcome.stdout = module
                    .render(&outcome.stdout, self.compiler.is_big_endian(), &masks)
                    .into();
            } else if let Ending::Returned(value) = &mut outcome.ending
                && module
                    .function("main")
                    .is_some_and(|it| it.result == Type::int(32))
            {
                *value = (*value as i32).into();
            }
            outcome
        };
        self.compiler
            .platform()?
            .run(executable, &self.compiler.options, right, &read)
    }
}

impl Artifact for Program {
    fn run(&self, reference: &Reference) -> Result<Outcome, JudgeError> {
        let Self {
            compiler,
            executable,
            input,
        } = self;
        let Some(LlvmFile { module, .. }) = input.foreign() else {
            return compiler
                .platform()?
                .run(executable, &compiler.options, reference, &|it| it);
        };
        let is_big_endian = compiler.is_big_endian();
        let own = (module.is_big_endian() != is_big_endian).then(|| {
            Reference::new(
                module
                    .lower(is_big_endian)
                    .map(Arc::new)
                    .map_err(Ending::Unsupported),
                reference.limits,
            )
        });
        let right = own.as_ref().unwrap_or(reference);
        let outcome = self.outcome(executable, module, right)?;
        let Some(plain) = without_promises(input)
            .filter(|_| outcome != right.outcome && !outcome.ending.is_skipped())
        else {
            return Ok(outcome);
        };
        let second = compiler
            .executable(&plain, &reference.limits)?
            .ok()
            .map(|it| self.outcome(&it, module, right));
        Ok(match second.transpose()? {
            Some(second) if second == right.outcome => {
                Ending::NotRun("it goes wrong only with attributes, metadata or assumptions that the reference does not check".to_owned()).into()
            }
            _ => outcome,
        })
    }

    fn launch(&self, timeout: Option<Duration>) -> Result<Stage<Termination>, JudgeError> {
        let platform = self.compiler.platform()?;
        self.executable
            .folder
            .launch_with(timeout, &|command| platform.configure(command))
    }

    fn bytes(&self) -> Result<Stage<Vec<u8>>, JudgeError> {
        self.executable.folder.bytes()
    }
}
