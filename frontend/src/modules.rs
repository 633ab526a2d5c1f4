//! Parses a program's file, and every module that it imports directly or not.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::diagnostic::Report;
use crate::diagnostic::did_you_mean;
use crate::limits;
use crate::parser::Parser;
use crate::program::{ModuleFile, Program};
use crate::session::Session;
use crate::syntax::{Module, Name};
use crate::text::{normalise, read_source};

/// The module that is built in.
pub(crate) const IO: &str = "io";

pub(crate) struct Loaded<'a> {
    /// In the order of their file ids. The program's own is first.
    pub(crate) modules: Vec<Module<'a>>,
    /// The files of the others.
    pub(crate) files: Vec<ModuleFile>,
}

pub(crate) fn load<'a>(session: &mut Session<'a>, program: &Program, text: &'a str) -> Loaded<'a> {
    let mut modules = vec![parse_root(session, program, text)];
    let mut files = Vec::new();
    let mut bytes = text.len();
    let mut next = 0;
    while let Some(importer) = modules.get(next) {
        let (importer, imports) = (importer.file, importer.imports.clone());
        for import in imports {
            let name = session.text(import);
            let is_loaded = modules.iter().any(|module| module.name == import.symbol);
            if name == IO || is_loaded || session.reporter.is_full() {
                continue;
            }
            let found = find(program, name, import).and_then(|file| {
                bytes += file.text.len();
                within_limits(modules.len() + 1, bytes, import).map(|()| file)
            });
            match found {
                Ok(file) => {
                    let text = session.arena.alloc_str(&normalise(&file.text));
                    modules.push(parse(
                        session,
                        name,
                        program.path.with_file_name(&file.name),
                        text,
                    ));
                    files.push(file);
                }
                Err(report) => {
                    session.reporter.switch_to(importer);
                    session.report(report);
                    session.outline_is_known = false;
                }
            }
        }
        next += 1;
    }
    Loaded { modules, files }
}

/// Parses `text` as the program's own file.
pub(crate) fn parse_root<'a>(
    session: &mut Session<'a>,
    program: &Program,
    text: &'a str,
) -> Module<'a> {
    let stem = program.path.file_stem().unwrap_or_default();
    let stem = session.arena.alloc_str(&stem.to_string_lossy());
    parse(session, stem, program.path.clone(), text)
}

fn parse<'a>(session: &mut Session<'a>, name: &'a str, path: PathBuf, text: &'a str) -> Module<'a> {
    let file = session.reporter.add_file(path, text);
    let name = session.symbols.intern(name);
    let grammar = session.language.parse;
    let mut parser = Parser::new(session, text);
    let items = limits::with_stack(|| grammar(&mut parser));
    Module {
        file,
        name,
        imports: parser.imports,
        items,
    }
}

fn within_limits(modules: usize, bytes: usize, import: Name) -> Result<(), Report> {
    let excess = if modules > limits::MODULES {
        format!("has more than the limit of {} modules", limits::MODULES)
    } else if bytes > limits::FILE_BYTES {
        format!(
            "is larger than the limit of {} MiB",
            limits::FILE_BYTES >> 20
        )
    } else {
        return Ok(());
    };
    Err(Report::new(import.span, format!("the program {excess}")).hint("import less"))
}

fn find(program: &Program, module: &str, import: Name) -> Result<ModuleFile, Report> {
    let extension = program.language.extension();
    let usual = format!("{module}.{extension}");
    for name in [
        usual.clone(),
        format!("{module}.{}", extension.to_uppercase()),
    ] {
        let path = program.path.with_file_name(&name);
        let text = match &program.modules {
            Some(modules) => modules.get(&name).cloned(),
            None => match read_source(&path, File::open(&path)) {
                Ok(text) => Some(text),
                Err(error) if error.is_missing() => None,
                Err(error) => return Err(Report::new(import.span, error.to_string())),
            },
        };
        if let Some(text) = text {
            return Ok(ModuleFile { name, text });
        }
    }
    let neighbours = neighbours(program);
    Err(
        Report::new(import.span, format!("cannot find module `{module}`"))
            .hint(format!("there is no `{usual}` beside this file"))
            .hint_if(did_you_mean(
                module,
                neighbours.iter().map(String::as_str).chain([IO]),
            )),
    )
}

/// The modules that could have been meant, in order.
fn neighbours(program: &Program) -> Vec<String> {
    let paths: Vec<PathBuf> = match &program.modules {
        Some(modules) => modules.keys().map(PathBuf::from).collect(),
        None => {
            let entries = Path::read_dir(&program.path.with_file_name("."))
                .into_iter()
                .flatten()
                .flatten();
            entries.map(|entry| entry.path()).collect()
        }
    };
    let mut stems: Vec<_> = (paths.iter())
        .filter(|path| crate::Language::from_path(path) == Some(program.language))
        .filter_map(|path| Some(path.file_stem()?.to_str()?.to_owned()))
        .collect();
    stems.sort();
    stems
}
