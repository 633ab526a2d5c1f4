//! What a judge can be asked if it is an external compiler.

use std::sync::Arc;

use tribunal_ir::Module;

use super::{BuildDir, CompilerOptions, Input, Toolchain};
use crate::judge::Engine;
use crate::{Judge, JudgeError, Limits};

impl Judge {
    /// Its options, if it is external.
    pub fn compiler_options(&self) -> Option<&CompilerOptions> {
        Some(&self.compiler()?.options)
    }

    /// This judge with other options, which its name then has. One that is not external is unchanged.
    pub fn with_compiler_options(mut self, options: CompilerOptions) -> Self {
        if let Some(compiler) = self.compiler().map(|it| it.configured(options)) {
            self.name = match compiler.options.to_string().as_str() {
                "" => compiler.name.as_str().into(),
                options => format!("{}:{options}", compiler.name).into(),
            };
            self.engine = Engine::External(compiler.into());
        }
        self
    }

    /// The sets of flags that it has to choose from.
    pub fn flag_sets(&self) -> &[Vec<String>] {
        self.compiler().map_or(&[], |it| &it.flag_sets)
    }

    /// The flags that it has: those of its options, or else the first of its sets.
    pub fn flags(&self) -> &[String] {
        self.compiler().map_or(&[], |it| it.flags())
    }

    /// The command that it is given a program by, with its flags and its placeholders.
    pub fn command(&self) -> Vec<String> {
        self.compiler()
            .map(|it| it.first_command())
            .unwrap_or_default()
    }

    /// Whether it takes the IR as C.
    pub fn takes_c(&self) -> bool {
        self.compiler().is_some_and(|it| it.input == Input::C)
    }

    /// What it says that it is, if it takes C. The first call runs it a few times.
    pub fn toolchain(&self, limits: &Limits) -> Result<Option<Arc<Toolchain>>, JudgeError> {
        let compiler = self.compiler().filter(|_| self.takes_c());
        compiler.map(|it| it.toolchain(limits)).transpose()
    }

    /// All that it prints when it compiles `module`, if it is external and succeeds.
    pub fn messages(&self, module: &Module, limits: &Limits) -> Result<Option<String>, JudgeError> {
        match self.compiler() {
            Some(compiler) => BuildDir::for_module(compiler, module, limits)?.ask(limits),
            None => Ok(None),
        }
    }
}
