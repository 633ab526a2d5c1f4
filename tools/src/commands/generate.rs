//! `tribunal gen`.

use clap::Args;
use tribunal_conformance::compilers::architectures;
use tribunal_frontend::Language;
use tribunal_fuzz::{Feature, Features, GeneratorOptions};

use crate::options::LanguageParser;
use crate::report::Table;
use crate::{Answer, Failure, terminal};

/// Every program of this size still compiles within the limits.
const LARGEST_SIZE: i64 = 200_000;

/// Print one generated program
#[derive(Args)]
#[command(after_help = "\
Examples:
  tribunal gen --lang rue --seed 7
  tribunal gen --lang zirco --seed 7 --size 30 --without floats,strings

A program is valid and ends, and a seed gives the same one on every machine.")]
pub(crate) struct Gen {
    /// The language
    #[arg(long, value_name = "L", value_parser = LanguageParser)]
    #[arg(required_unless_present = "list_features")]
    lang: Option<Language>,
    /// Decides the program
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The target that a program in ir, clif or llvm is made for
    #[arg(long, value_name = "T", default_value = architectures()[0], value_parser = architectures())]
    target: String,
    #[command(flatten)]
    shape: Shape,
}

/// The options that every generator takes.
#[derive(Args)]
pub(super) struct Shape {
    /// About how many lines a program has; one IR program in four is up to twenty times as long
    #[arg(long, value_name = "N", default_value_t = GeneratorOptions::DEFAULT_SIZE as u32)]
    #[arg(value_parser = clap::value_parser!(u32).range(0..=LARGEST_SIZE))]
    size: u32,
    /// Leave these features out of every program; may be repeated
    #[arg(long, value_name = "FEATURE", value_delimiter = ',')]
    without: Vec<Feature>,
    /// Generate nothing that rests on a ruling of Tribunal's, and not on a specification
    #[arg(long)]
    spec_only: bool,
    /// List the features, of the chosen languages if any, and do nothing else
    #[arg(long)]
    pub(super) list_features: bool,
}

impl Shape {
    pub(super) fn options(&self) -> GeneratorOptions {
        GeneratorOptions {
            size: self.size as usize,
            without: self.without.iter().copied().collect(),
            is_spec_only: self.spec_only,
            ..Default::default()
        }
    }

    pub(super) fn allows(&self, language: Language) -> bool {
        !self.spec_only || Features::rulings(language).is_some()
    }
}

pub(super) fn check_generator(language: Language) -> Result<(), Failure> {
    match tribunal_fuzz::has_generator(language) {
        true => Ok(()),
        false => Err(Failure::new(format!("{language} has no generator"))),
    }
}

pub(super) fn needs_rulings(language: Language) -> Failure {
    Failure::new(format!(
        "`--spec-only` leaves nothing of {language}: its specification does not say how a program \
         shows its result"
    ))
}

impl Gen {
    pub(crate) fn execute(self) -> Result<Answer, Failure> {
        let Some(language) = self.lang.filter(|_| !self.shape.list_features) else {
            return list_features(self.lang.as_slice());
        };
        check_generator(language)?;
        if !self.shape.allows(language) {
            return Err(needs_rulings(language));
        }
        let mut options = self.shape.options();
        let target = architectures().into_iter().find(|&it| it == self.target);
        options.architecture = target.unwrap_or(options.architecture);
        let text = tribunal_fuzz::generate(language, self.seed, &options);
        terminal::print_bytes(text.as_bytes())?;
        Ok(Answer::Success)
    }
}

pub(super) fn list_features(languages: &[Language]) -> Result<Answer, Failure> {
    let is_listed =
        |feature: &&Feature| languages.is_empty() || languages.iter().any(|&it| feature.is_in(it));
    let features = Feature::ALL.iter().filter(is_listed);
    list(features.map(|it| [it.name(), it.description()]))
}

pub(super) fn list(rows: impl Iterator<Item = [&'static str; 2]>) -> Result<Answer, Failure> {
    let mut table = Table::text();
    rows.for_each(|row| table.row(row.map(String::from)));
    terminal::print(&table.to_string())?;
    Ok(Answer::Success)
}
