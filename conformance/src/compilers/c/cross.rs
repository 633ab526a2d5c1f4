//! GCC and Clang for other targets, as Debian has them, with the emulator that runs their code.

use std::fs;

use tribunal_frontend::{Language, Program};

use super::{CCompiler, Family};
use crate::compilers::command::{BuildDir, Commands, OUTPUT};
use crate::compilers::emulator_faults::EMULATOR_FAULTS;
use crate::document::unknown;
use crate::emulator::Emulators;
use crate::{BackendError, Ending, JudgeError, Limits};

pub(crate) const TARGETS: [&str; 7] = [
    "x86_64", "aarch64", "riscv64", "s390x", "ppc64le", "i686", "arm",
];

pub(super) struct Cross {
    pub(super) name: &'static str,
    triple: &'static str,
    /// Debian's name for it.
    port: &'static str,
    flags: &'static [&'static str],
}

#[rustfmt::skip]
static CROSSES: [Cross; 6] = [
    Cross { name: "aarch64", triple: "aarch64-linux-gnu", port: "arm64", flags: &[] },
    Cross { name: "riscv64", triple: "riscv64-linux-gnu", port: "riscv64", flags: &[] },
    Cross { name: "s390x", triple: "s390x-linux-gnu", port: "s390x", flags: &[] },
    Cross { name: "ppc64le", triple: "powerpc64le-linux-gnu", port: "ppc64el", flags: &[] },
    // The x87 keeps more bits than a float has.
    Cross { name: "i686", triple: "i686-linux-gnu", port: "i386", flags: &["-msse2", "-mfpmath=sse"] },
    Cross { name: "arm", triple: "arm-linux-gnueabihf", port: "armhf", flags: &[] },
];

impl Cross {
    /// That of `target=NAME`, unless it is the host.
    pub(super) fn named(name: &str) -> Result<Option<&'static Self>, BackendError> {
        match TARGETS.contains(&name) {
            true => Ok(CROSSES.iter().find(|it| it.name == name)),
            false => Err(BackendError::Unknown(unknown("target", name, TARGETS))),
        }
    }

    /// The commands of `family` for it. The executable is static, so that the emulator needs no libraries.
    pub(super) fn commands(&self, family: &Family, emulators: &Emulators) -> Commands {
        let mut commands = Commands::clone(&family.compiler().commands);
        let compile = commands.compile.get_or_insert_default();
        compile.splice(..1, (family.cross_command)(self.triple));
        compile.extend(
            self.flags
                .iter()
                .chain(&["-static"])
                .map(|&it| it.to_owned()),
        );
        for set in &mut commands.flag_sets {
            set.retain(|it| !it.starts_with("-m"));
        }
        let (emulator, directory) = emulators.command(self.name);
        Commands {
            run: [emulator, vec![OUTPUT.to_owned()]].concat(),
            is_emulated: true,
            directory,
            ..commands
        }
    }
}

impl CCompiler {
    /// The fault of its emulator's that the program in `folder` may meet. The emulator is asked once.
    pub(super) fn emulator_fault(
        &self,
        folder: &BuildDir,
        limits: &Limits,
    ) -> Result<Option<String>, JudgeError> {
        let Some(cross) = self.cross else {
            return Ok(None);
        };
        let toolchain = self.toolchain(limits)?;
        if toolchain.emulator_faults.get().is_none() {
            let mut faults = Vec::new();
            for fault in EMULATOR_FAULTS.iter().filter(|it| it.target == cross.name) {
                let probe = Program::new(Language::C, "probe.c", fault.probe_in_c());
                let outcome = self.without_flags().run_as_written(&probe, limits)?;
                faults.extend((outcome.ending == Ending::Exited(1)).then_some(fault));
            }
            toolchain.emulator_faults.get_or_init(|| faults);
        }
        let Some(faults @ [_, ..]) = toolchain.emulator_faults.get().map(Vec::as_slice) else {
            return Ok(None);
        };
        let code = fs::read(folder.output()).unwrap_or_default();
        let fault = faults.iter().find(|it| it.is_in_code(&code));
        Ok(fault.map(|it| format!("in {}, {}", self.commands.run[0], it.description)))
    }

    /// Says what to install, if its target needs something that is missing.
    pub(super) fn check_cross(&self) -> Result<(), JudgeError> {
        let Some(Cross {
            name, triple, port, ..
        }) = self.cross
        else {
            return Ok(());
        };
        let (commands, emulator) = (&self.commands, &self.commands.run[0]);
        // Clang links with GCC's files too.
        if commands.path.is_none() && commands.locate(&format!("{triple}-gcc")).is_none() {
            let packages = format!("gcc-{triple} and libc6-dev-{port}-cross");
            return Err(commands.unfit(format!(
                "has no compiler for {name}; install the packages {packages}, or give it a `path=`"
            )));
        }
        commands
            .locate(emulator)
            .map(drop)
            .ok_or_else(|| JudgeError::NoEmulator {
                target: name,
                program: emulator.clone(),
                reason: "there is no such program".to_owned(),
            })
    }
}
