//! A program under investigation, in any language.

use std::sync::Arc;

use cranelift_codegen::ir::Function;
use tribunal_conformance::{Expectation, ExpectedEnding, JudgeError, Limits, Trial};
use tribunal_frontend::clif::TestFile;
use tribunal_frontend::{Language, ModuleFile, Program};
use tribunal_ir::Module;

use super::clif;
use crate::{Choices, GeneratorOptions, SourceProgram, generate_module, seed_bytes};

/// Whether programs can be generated in `language`.
pub fn has_generator(language: Language) -> bool {
    matches!(language, Language::Ir | Language::Clif) || SourceProgram::has_dialect(language)
}

/// The text of the program that `seed` stands for, which is the same on every machine.
///
/// # Panics
/// Unless the language [has a generator](has_generator).
///
/// ```
/// use tribunal_frontend::Language;
/// use tribunal_fuzz::{GeneratorOptions, generate};
///
/// assert!(generate(Language::Rue, 1, &GeneratorOptions::default()).contains("fn main"));
/// ```
pub fn generate(language: Language, seed: u64, options: &GeneratorOptions) -> String {
    match Subject::seeded(language, seed, options) {
        Subject::Clif(file) => clif::for_runner(&file, options.architecture).to_string(),
        subject => subject.text(),
    }
}

#[derive(Clone)]
pub(crate) enum Subject {
    /// A source program, and the modules that it may import.
    Source(Arc<SourceProgram>, Arc<[ModuleFile]>),
    Module(Arc<Module>),
    Clif(Arc<TestFile>),
}

impl From<SourceProgram> for Subject {
    fn from(source: SourceProgram) -> Self {
        Self::Source(source.into(), Arc::new([]))
    }
}

impl Subject {
    pub(crate) fn seeded(language: Language, seed: u64, options: &GeneratorOptions) -> Self {
        let bytes = seed_bytes(seed, options.size);
        Self::generate(language, &mut Choices::new(&bytes), options)
    }

    pub(crate) fn generate(
        language: Language,
        choices: &mut Choices,
        options: &GeneratorOptions,
    ) -> Self {
        match language {
            Language::Ir => Self::Module(generate_module(choices, options).into()),
            Language::Clif => Self::Clif(clif::generate_file(choices, options).into()),
            _ => {
                let source = SourceProgram::generate(language, choices, options);
                source
                    .unwrap_or_else(|| panic!("{language} has no `Dialect`"))
                    .into()
            }
        }
    }

    pub(crate) fn language(&self) -> Language {
        match self {
            Self::Source(source, _) => source.language(),
            Self::Module(_) => Language::Ir,
            Self::Clif(_) => Language::Clif,
        }
    }

    pub(crate) fn text(&self) -> String {
        match self {
            Self::Source(source, _) => source.text().to_owned(),
            Self::Module(module) => module.to_string(),
            Self::Clif(file) => file.to_string(),
        }
    }

    /// About how many values it has.
    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Source(source, _) => source.text().len() / 4,
            Self::Module(module) => module.functions.values().map(|it| it.values.len()).sum(),
            Self::Clif(file) => file.functions.iter().map(|it| it.dfg.num_values()).sum(),
        }
    }

    /// The lines of its text. Those of the IR and CLIF are counted without being written, run lines aside.
    pub(crate) fn lines(&self) -> usize {
        match self {
            Self::Clif(file) => {
                let lines = |it: &Function| it.dfg.num_insts() + it.dfg.num_blocks() + 2;
                file.functions.iter().map(lines).sum()
            }
            Self::Module(module) => {
                let lines = |it: &tribunal_ir::Function| {
                    let blocks = it.blocks.values().map(|block| block.body.len() + 2);
                    blocks.sum::<usize>() + it.slots.len() + 2
                };
                let functions: usize = module.functions.values().map(lines).sum();
                functions + module.data.len() - usize::from(module.data.is_empty())
            }
            Self::Source(source, _) => source.text().lines().count(),
        }
    }

    pub(crate) fn program(&self) -> Program {
        let modules = match self {
            Self::Source(_, modules) => &modules[..],
            Self::Module(_) | Self::Clif(_) => &[],
        };
        program(self.language(), self.text(), modules)
    }

    pub(crate) fn trial(&self, limits: Limits) -> Result<Trial, JudgeError> {
        match self {
            Self::Source(source, modules) => source_trial(source, modules, limits),
            Self::Module(module) => Ok(Trial::of_module(Arc::clone(module), limits)),
            Self::Clif(file) => Trial::of_clif(Arc::clone(file), limits),
        }
    }
}

/// A program that imports only `modules`, whatever lies in the working directory.
fn program(language: Language, text: String, modules: &[ModuleFile]) -> Program {
    let path = format!("program.{}", language.extension());
    let modules = modules.iter().map(|it| (it.name.clone(), it.text.clone()));
    Program::new(language, path, text).with_modules(modules)
}

/// A trial that holds every judge to what the program's own evaluator says.
fn source_trial(
    source: &SourceProgram,
    modules: &[ModuleFile],
    limits: Limits,
) -> Result<Trial, JudgeError> {
    let expectation = source.expected().map(|expected| {
        let ending = expected
            .result
            .map_or_else(ExpectedEnding::Trap, ExpectedEnding::Result);
        Expectation::new(ending, Some(expected.stdout.clone()))
    });
    let program = program(source.language(), source.text().to_owned(), modules);
    let limits = (source.ample_fuel()).map_or(limits, |fuel| limits.with_fuel(fuel));
    Ok(Trial::new(program, limits)?.expecting(expectation))
}
