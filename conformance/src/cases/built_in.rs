//! The suite that is built into the library, and the sections that its cases cite.

use std::path::Path;

use include_dir::{Dir, File, include_dir};
use rayon::prelude::*;
use toml_edit::DocumentMut;
use tribunal_frontend::{Language, Program};

use super::{Case, Origin, clif, file};
use crate::ExpectedEnding;
use crate::document::Document;

static SUITE: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/suite");

pub(super) const SECTIONS_FILE: &str = "sections.toml";

/// A part of a language's specification.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Section {
    /// What a case's `spec` calls it.
    pub id: String,
    /// What it is about.
    pub title: String,
}

/// The sections of `language`, in order.
pub fn sections(language: Language) -> Vec<Section> {
    if language == Language::Clif {
        return clif_sections();
    }
    let file = SUITE
        .get_file(SECTIONS_FILE)
        .expect("the suite has sections");
    let document: DocumentMut = text(file).parse().expect("the sections are valid TOML");
    let table = document
        .get(language.name())
        .and_then(|item| item.as_table());
    let sections = table.into_iter().flatten().map(|(id, title)| Section {
        id: id.into(),
        title: title.as_str().unwrap_or_default().into(),
    });
    sections.collect()
}

/// CLIF has no specification to number, so each file is a section, with its first line as the title.
fn clif_sections() -> Vec<Section> {
    let folder = SUITE.get_dir(Language::Clif.name());
    let sections = folder.into_iter().flat_map(Dir::files).filter_map(|file| {
        let title = text(file).lines().next()?;
        Some(Section {
            id: file.path().file_stem()?.to_str()?.into(),
            title: title.trim_start_matches([';', '#', ' ']).into(),
        })
    });
    sections.collect()
}

/// Every case of the built-in suite, in the order of its files.
pub fn built_in_cases() -> Vec<Case> {
    cases_in(&SUITE)
}

/// The shortest program of the suite in `language` that returns a value.
pub(crate) fn simplest_program(language: Language) -> Program {
    let folder = SUITE.get_dir(language.name());
    let mut cases = cases_in(folder.expect("each language has cases"));
    cases.retain(|case| matches!(&case.expectation, Some(it) if matches!(it.ending, ExpectedEnding::Result(_))));
    let simplest = cases
        .into_iter()
        .min_by_key(|it| (it.is_ruling, it.program.text.len()));
    simplest.expect("some program returns a value").program
}

fn cases_in(folder: &'static Dir<'static>) -> Vec<Case> {
    let mut files = Vec::new();
    collect_case_files(folder, &mut files);
    files.sort_by_key(|file| file.path());
    let cases = files.into_par_iter().flat_map_iter(|file| {
        let (path, text) = (file.path(), text(file));
        if is_test_file(path) {
            let cases = clif::cases(&Program::new(Language::Clif, path, text), &Origin::BuiltIn);
            return cases.unwrap_or_else(|| panic!("{} is invalid", path.display()));
        }
        let cases = file::parse(Document { path, text }, &Origin::BuiltIn, &load);
        cases.unwrap_or_else(|error| panic!("the built-in suite is invalid: {error}"))
    });
    cases.collect()
}

fn collect_case_files(folder: &'static Dir<'static>, files: &mut Vec<&'static File<'static>>) {
    let is_case_file = |path: &Path| {
        path.extension()
            .is_some_and(|extension| extension == "toml")
            && path != SECTIONS_FILE
            || is_test_file(path)
    };
    files.extend(folder.files().filter(|file| is_case_file(file.path())));
    folder
        .dirs()
        .for_each(|inner| collect_case_files(inner, files));
}

fn is_test_file(path: &Path) -> bool {
    Language::from_path(path) == Some(Language::Clif)
}

/// The program at `path`, with the files of its language beside it as its modules.
fn load(language: Language, path: &Path) -> Result<Program, String> {
    let file = SUITE.get_file(path).ok_or("the suite has no such file")?;
    let folder = path.parent().and_then(|folder| SUITE.get_dir(folder));
    let neighbours = folder.into_iter().flat_map(Dir::files);
    let modules = neighbours
        .filter(|other| other.path() != path && other.path().extension() == path.extension());
    let modules = modules.map(|module| {
        let name = module.path().file_name().unwrap_or_default();
        (name.to_string_lossy().into(), text(module).into())
    });
    Ok(Program::new(language, path, text(file)).with_modules(modules))
}

fn text(file: &'static File<'static>) -> &'static str {
    file.contents_utf8().expect("the suite is UTF-8")
}
