//! Has a trusted compiler build a part of a program, so that the calls between the two test an ABI.

use std::fs;

use tribunal_frontend::{Language, Program};

use super::{CCompiler, Family};
use crate::compilers::Artifact;
use crate::compilers::command::BuildDir;
use crate::exhibit::CFile;
use crate::{Ending, JudgeError, Limits, Outcome, Reading, Reference, Standing};

pub(super) const PARTNER_FLAGS: [&str; 3] = ["-O0", "-w", "-c"];

/// How the flags start that choose another ABI than the platform's.
const OTHER_ABIS: [&str; 8] = [
    "-fpack-struct",
    "-fshort-",
    "-fpcc-struct-return",
    "-fcall-",
    "-ffixed-",
    "-mabi",
    "-mms-bitfields",
    "-mlong-double",
];

const PROBE: &str = "int shared = 1;
int next(int number) { return number + shared++; }
int main(void) { int two = next(1); return two + shared != 4; }\n";

/// The end of each call that the compiler under test has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// It compiles `main` alone.
    Caller,
    /// It compiles all but `main`.
    Callee,
}

impl Role {
    pub(super) const ALL: [Self; 2] = [Self::Caller, Self::Callee];

    /// Its word among a backend's options.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Caller => "caller",
            Self::Callee => "callee",
        }
    }
}

/// A program in two files.
pub(super) struct Split {
    /// What the compiler under test gets.
    pub(super) own: String,
    pub(super) theirs: String,
    /// The trusted compiler.
    pub(super) partner: &'static Family,
}

/// A program that two compilers have built.
pub(super) struct JointBuild {
    pub(super) folder: BuildDir,
    pub(super) whole: Program,
    pub(super) partner: &'static Family,
}

impl Artifact for JointBuild {
    /// The partner has faults of its own, which are not to be held against the compiler under test.
    fn run(&self, reference: &Reference) -> Result<Outcome, JudgeError> {
        let dissents =
            |it: &Outcome| matches!(it.compare(&reference.outcome), Standing::Dissents(_));
        let (outcome, partner) = (self.folder.run(reference)?, self.partner.compiler());
        let alone = || {
            partner
                .with_flags(["-O0", "-w"])
                .run_as_written(&self.whole, &reference.limits)
        };
        if dissents(&outcome) && dissents(&alone()?) {
            let name = self.partner.name;
            return Ok(Ending::NotRun(format!(
                "{name}, which built a part of it, gets it wrong alone"
            ))
            .into());
        }
        Ok(outcome)
    }
}

impl CCompiler {
    /// The GCC on the path, or for GCC itself the Clang, if that is there.
    fn partner(&self) -> Option<&'static Family> {
        let own = self.family().map(|it| it.name);
        let is_fit =
            |it: &&Family| Some(it.name) != own && it.compiler().commands.check_programs().is_ok();
        Family::ALL.into_iter().find(is_fit)
    }

    /// Whether its code can be linked with its partner's. It is asked once.
    pub(super) fn has_partner(&self) -> bool {
        let limits = Limits::default();
        let probe = || {
            let (file, reference) = (
                CFile::new(&Program::new(Language::C, "probe.c", PROBE)),
                Reference::new(Ok(super::trivial_module().into()), limits),
            );
            let plain = self.without_flags();
            let folder = plain
                .split_folder(plain.split_as(Role::Caller, &file)?, &limits)
                .ok()??;
            Some(folder.compile().ok()?.ok()?.run(&reference).ok()?.ending == Ending::Exited(0))
        };
        let is_usual = |flag: &String| OTHER_ABIS.iter().all(|it| !flag.starts_with(it));
        self.commands.compile.is_some()
            && self.cross.is_none()
            && self.commands.first().iter().all(is_usual)
            && self
                .reading(&limits)
                .is_ok_and(|it| it == Reading::default())
            && (self.toolchain(&limits))
                .is_ok_and(|it| *it.has_partner.get_or_init(|| probe() == Some(true)))
    }

    /// `file` in two, if its options ask for that and it can be done.
    pub(super) fn split(&self, file: &CFile) -> Option<Split> {
        self.split_as(self.role.filter(|_| self.has_partner())?, file)
    }

    fn split_as(&self, role: Role, file: &CFile) -> Option<Split> {
        let [own, theirs] = file.halves(|name| (name == "main") == (role == Role::Caller))?;
        Some(Split {
            own,
            theirs,
            partner: self.partner()?,
        })
    }

    /// A folder with its own file and its partner's object, unless the partner gives none.
    pub(super) fn split_folder(
        &self,
        split: Split,
        limits: &Limits,
    ) -> Result<Option<BuildDir>, JudgeError> {
        let partner = split.partner.compiler().with_flags(PARTNER_FLAGS);
        let built = partner
            .folder_for(split.theirs, None, limits)?
            .compile()?
            .ok();
        let Some(object) = built.and_then(|it| fs::read(it.output()).ok()) else {
            return Ok(None);
        };
        let mut folder = self.folder_for(split.own, None, limits)?;
        folder.add_input("partner.o", &object)?;
        Ok(Some(folder))
    }
}
