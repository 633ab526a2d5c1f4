//! What a C compiler turns out to be, and what is built with it once for all programs.

use std::fs;
use std::sync::{Arc, Mutex, PoisonError};

use tribunal_backends::c;

use super::{BuildDir, Compiler, INPUT, OUTPUT};
use crate::{JudgeError, Limits};

const TRIVIAL: &str = "fn @main() -> i64 {\n zero: i64 = const 0\n return zero\n}";

/// A family of C compilers whose flags are known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Driver {
    /// GCC.
    Gcc,
    /// Clang.
    Clang,
}

/// What a C compiler says that it is.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Toolchain {
    /// Its family, if it is known and its command passes flags on to it.
    pub driver: Option<Driver>,
    /// The first line that `--version` prints, or nothing.
    pub version: String,
    /// The runtime as an object, if programs can be linked with one.
    pub(super) runtime: Option<Vec<u8>>,
}

/// Shared by all the judges that differ only in their flags and style.
pub(super) type Probed = Arc<Mutex<Option<Arc<Toolchain>>>>;

impl Compiler {
    pub(crate) fn toolchain(&self, limits: &Limits) -> Result<Arc<Toolchain>, JudgeError> {
        let mut probed = self.probed.lock().unwrap_or_else(PoisonError::into_inner);
        match &*probed {
            Some(toolchain) => Ok(Arc::clone(toolchain)),
            None => Ok(Arc::clone(probed.insert(self.probe(limits)?.into()))),
        }
    }

    fn probe(&self, limits: &Limits) -> Result<Toolchain, JudgeError> {
        let Some(words) = &self.compile else {
            return Ok(Toolchain::default());
        };
        let module = tribunal_ir::parse(TRIVIAL).expect("it is valid");
        let trivial = |runtime| c::emit(&module, &c::Style::default(), runtime);
        let asked = BuildDir::for_c(
            &self.with_flags(&["--version"]),
            trivial(c::Runtime::Included),
            None,
        )?;
        let said = asked
            .ask(limits)?
            .filter(|_| !asked.output().exists())
            .unwrap_or_default();
        let drivers = [
            ("Free Software Foundation", Driver::Gcc),
            ("clang version", Driver::Clang),
        ];
        let mut toolchain = Toolchain {
            driver: drivers.iter().find(|it| said.contains(it.0)).map(|it| it.1),
            version: said.lines().next().unwrap_or_default().to_owned(),
            runtime: None,
        };
        if toolchain.driver.is_some()
            && words.iter().any(|it| it == INPUT)
            && words.iter().any(|it| it == OUTPUT)
        {
            let built = BuildDir::for_c(&self.with_flags(&["-O1", "-c"]), c::runtime(), None)?;
            let object = built
                .ask(limits)?
                .and_then(|_| fs::read(built.output()).ok());
            let linked = BuildDir::for_c(
                &self.with_flags(&[]),
                trivial(c::Runtime::Linked),
                object.as_deref(),
            )?;
            let links =
                object.is_some() && linked.ask(limits)?.is_some() && linked.output().exists();
            toolchain.runtime = object.filter(|_| links);
        }
        Ok(toolchain)
    }

    fn with_flags(&self, flags: &[&str]) -> Arc<Self> {
        let mut compiler = self.clone();
        compiler.options.flags = Some(flags.iter().map(|&it| it.to_owned()).collect());
        compiler.into()
    }
}
