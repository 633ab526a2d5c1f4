//! C as a kind of program.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use tribunal_conformance::Exhibit;
use tribunal_frontend::c::EXTENSIONS;
use tribunal_frontend::{Language, Program};

use super::Kind;
use crate::Features;
use crate::programs::c::{self, CProgram};
use crate::programs::subject::{Constructs, Reduction, Specimen, Subject, Test};

pub(super) const KIND: Kind = Kind {
    has: |language| language == Language::C,
    is_low_level: false,
    own_share: Some(1),
    probes: &EXTENSIONS,
    generate: |_, choices, options| Subject::new(CProgram::generate(choices, options)),
    read: |exhibit| Some(c::read(&exhibit.program())),
    seeds: |program| Vec::from_iter(CProgram::read(&program.text).map(Subject::new)),
    mutate: super::equivalent,
    sweep: Vec::new,
};

impl Specimen for CProgram {
    fn language(&self) -> Language {
        Language::C
    }

    fn text(&self) -> String {
        self.to_string()
    }

    fn size(&self) -> usize {
        self.analysis.phrases.len()
    }

    fn lines(&self) -> usize {
        self.text.lines().count()
    }

    fn exhibit(&self) -> Exhibit {
        let program = Program::new(Language::C, "program.c", self.text());
        Exhibit::of_c(&program, Arc::clone(&self.analysis))
    }

    fn reduce(&self, _: bool, fails: Test) -> Reduction {
        super::reduce(self.clone(), fails, |it| Subject::new(it.clone()))
    }

    fn essence(&self) -> String {
        let operations = self
            .analysis
            .operations
            .iter()
            .filter_map(|it| it.split('.').next());
        let names = BTreeSet::from_iter(
            operations.filter(|&it| it != "cast" || self.analysis.operations.len() < 3),
        );
        match names.is_empty() {
            true => Vec::from_iter(self.analysis.constructs.iter().copied()).join(" + "),
            // A `+` between them would read as one more.
            false => Vec::from_iter(names).join(" "),
        }
    }

    fn outline(&self) -> Vec<String> {
        let constructs = self.analysis.constructs.iter().map(|&it| it.to_owned());
        self.analysis
            .operations
            .iter()
            .cloned()
            .chain(constructs)
            .collect()
    }

    fn literals(&self) -> Vec<(Range<usize>, u64)> {
        super::whole_numbers(&self.text)
    }

    fn constructs(&self) -> Option<&dyn Constructs> {
        Some(self)
    }

    fn is_foreign(&self) -> bool {
        true
    }
}

impl Constructs for CProgram {
    fn features(&self) -> Features {
        self.features()
    }

    fn uses_any(&self, features: Features) -> bool {
        !(self.features() & features).is_empty()
    }

    fn avoiding(&self, excluded: Features) -> Subject {
        Subject::new(Self::mended(self.text(), excluded))
    }

    fn reworded(&self, _: Features) -> Option<Subject> {
        None
    }
}
