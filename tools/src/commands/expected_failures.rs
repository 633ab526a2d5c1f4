//! The lists of cases that are expected to fail: writing them, and finding the slips in them.

use std::collections::BTreeSet;
use std::path::Path;

use toml_edit::{Array, DocumentMut, Item, RawString, Value};
use tribunal_conformance::{Case, Config, Judge, Origin, Status, built_in_cases};
use tribunal_fuzz::PlantedFault;

use crate::Failure;
use crate::edit::edit_text;
use crate::report::SuiteRun;
use crate::terminal::{self, counted};

const KEY: &str = "expected_failures";

/// Whether the config file describes `judge`, and so can list its failures.
pub(super) fn has_list(judge: &Judge) -> bool {
    judge.compiler().expected_failures().is_some()
}

fn listed(judge: &Judge) -> impl Iterator<Item = &str> {
    let ids = judge.compiler().expected_failures();
    ids.into_iter().flatten().map(String::as_str)
}

/// Makes each external compiler's list hold what it has failed in `run`. What was not run stays.
pub(super) fn write(config: &Path, judges: &[Judge], run: &SuiteRun) -> Result<(), Failure> {
    let mut lists = Vec::new();
    for judge in judges.iter().filter(|it| has_list(it)) {
        let mut ids: BTreeSet<&str> = listed(judge).collect();
        for result in &run.results {
            match result.status_on(judge.name()) {
                Status::Failed => _ = ids.insert(&result.case.id),
                Status::UnexpectedPass => _ = ids.remove(&result.case.id[..]),
                _ => {}
            }
        }
        if lists.iter().all(|&(name, _)| name != judge.backend_name()) {
            lists.push((judge.backend_name(), ids));
        }
    }
    edit_text(config, |text| {
        let mut document: DocumentMut = text.parse()?;
        for (name, ids) in &lists {
            let list = document["backend"][name][KEY].or_insert(Item::Value(Array::new().into()));
            update(list.as_array_mut().ok_or("it has changed meanwhile")?, ids);
        }
        Ok(document.to_string())
    })?;
    for (name, ids) in lists {
        let (config, cases) = (config.display(), counted(ids.len(), "case"));
        terminal::note(format!("`{config}` now expects {name} to fail {cases}"));
    }
    Ok(())
}

/// The entries that stay keep their places and their comments, and each new one gets a line.
fn update(list: &mut Array, ids: &BTreeSet<&str>) {
    for index in (0..list.len()).rev() {
        if list
            .get(index)
            .and_then(Value::as_str)
            .is_none_or(|it| !ids.contains(it))
        {
            remove(list, index);
        }
    }
    let listed: BTreeSet<_> = list
        .iter()
        .filter_map(Value::as_str)
        .map(str::to_owned)
        .collect();
    for &id in ids.iter().filter(|&&it| !listed.contains(it)) {
        // What follows the last entry is its comment.
        let trailing = list
            .trailing()
            .as_str()
            .unwrap_or_default()
            .trim_end()
            .to_owned();
        list.push_formatted(Value::from(id).decorated(format!("{trailing}\n    "), ""));
        list.set_trailing_comma(true);
        list.set_trailing("\n");
    }
}

/// Removes an entry with its comments. What is on the rest of an entry's line is kept before the next.
fn remove(list: &mut Array, index: usize) {
    let text = |it: Option<&RawString>| {
        it.and_then(RawString::as_str)
            .unwrap_or_default()
            .to_owned()
    };
    let removed = list.remove(index);
    let (before, after) = (
        text(removed.decor().prefix()),
        text(removed.decor().suffix()),
    );
    let following = match list.get(index) {
        Some(next) => text(next.decor().prefix()),
        None => after + &text(Some(list.trailing())),
    };
    let joined = match (before.split_once('\n'), following.split_once('\n')) {
        (Some((neighbours, _)), Some((_, rest))) => format!("{neighbours}\n{rest}"),
        (None, Some(_)) => following,
        (_, None) => before,
    };
    match list.get_mut(index) {
        Some(next) => next.decor_mut().set_prefix(joined),
        None => list.set_trailing(joined),
    }
}

/// Warns of each name in `fails_on` that is no backend's, and each listed id that is no case's.
pub(super) fn warn_of_slips(cases: &[Case], judges: &[Judge], config: &Config) {
    let planted = Vec::from_iter(PlantedFault::ALL.iter().map(|it| it.judge()));
    let backends = Vec::from_iter(config.names().chain(planted.iter().map(Judge::name)));
    let mut warnings = BTreeSet::new();
    for case in cases.iter().filter(|it| it.origin != Origin::BuiltIn) {
        let is_known = |name: &&String| {
            backends
                .iter()
                .any(|it| [&name[..], name.split(':').next().unwrap_or(name)].contains(it))
        };
        for name in case.fails_on.iter().filter(|it| !is_known(it)) {
            let advice = nearest(name, backends.iter().copied());
            warnings.insert(format!(
                "`{}` fails on `{name}`, which is no backend{advice}",
                case.id
            ));
        }
    }
    let is_listed = judges.iter().any(|it| listed(it).next().is_some());
    let built_in = if is_listed {
        built_in_cases()
    } else {
        Vec::new()
    };
    let ids: BTreeSet<_> = cases.iter().chain(&built_in).map(|it| &it.id[..]).collect();
    for judge in judges {
        for id in listed(judge).filter(|it| !ids.contains(it) && !is_elsewhere(it, cases)) {
            let advice = nearest(id, ids.iter().copied());
            warnings.insert(format!(
                "`{KEY}` of {} has `{id}`, which is no case{advice}",
                judge.name()
            ));
        }
    }
    warnings.into_iter().for_each(terminal::warning);
}

/// Whether `id` may be that of a case in a file that this run has not read.
fn is_elsewhere(id: &str, cases: &[Case]) -> bool {
    let topic = id.split_once(": ").map_or(id, |it| it.0);
    let is_read = cases.iter().any(|it| {
        it.id
            .strip_prefix(topic)
            .is_some_and(|it| it.starts_with(": "))
    });
    !is_read
        && ["", ".toml", ".clif"]
            .iter()
            .any(|it| Path::new(&format!("{topic}{it}")).is_file())
}

fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    let nearest = tribunal_ir::nearest(name, known);
    nearest
        .map(|it| format!("; the nearest is `{it}`"))
        .unwrap_or_default()
}
