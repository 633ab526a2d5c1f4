//! The cases that failed when they were last run in this folder, for `test --failed`.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::{env, fs};

use tribunal_conformance::{Judge, Status};

use crate::output::{self, Content};
use crate::report::SuiteRun;
use crate::terminal;

/// The ids, by backend.
#[derive(Default, PartialEq)]
pub(super) struct LastFailures(BTreeMap<String, BTreeSet<String>>);

/// A file for this working directory, which is kept out of it if the user has a home.
fn path() -> PathBuf {
    let variable = |name| {
        env::var_os(name)
            .map(PathBuf::from)
            .filter(|it| it.is_absolute())
    };
    let state = variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")));
    let mut hasher = DefaultHasher::new();
    env::current_dir().ok().hash(&mut hasher);
    match state {
        Some(state) => state.join(format!("tribunal/failed-{:016x}.json", hasher.finish())),
        None => ".tribunal-failed.json".into(),
    }
}

impl LastFailures {
    /// A file that is missing or damaged lists none.
    pub(super) fn read() -> Self {
        let bytes = fs::read(path()).unwrap_or_default();
        Self(serde_json::from_slice(&bytes).unwrap_or_default())
    }

    /// The ids that have failed on any of `judges`, or on the reference.
    pub(super) fn of(&self, judges: &[Judge]) -> BTreeSet<&str> {
        let reference = Judge::interpreter();
        let backends = judges
            .iter()
            .chain([&reference])
            .filter_map(|it| self.0.get(it.name()));
        backends.flatten().map(String::as_str).collect()
    }

    pub(super) fn backends(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// Takes in the cases of `run`. The others stay as they were, so a narrower run loses nothing.
    pub(super) fn update(run: &SuiteRun) {
        let mut failures = Self::read();
        for backend in &run.backends {
            let ids = failures.0.entry(backend.clone()).or_default();
            for result in &run.results {
                match result.status_on(backend) {
                    status if status.is_failure() => _ = ids.insert(result.case.id.clone()),
                    Status::Inconclusive => {}
                    _ => _ = ids.remove(&result.case.id),
                }
            }
        }
        failures.0.retain(|_, ids| !ids.is_empty());
        let path = path();
        if failures.0.is_empty() {
            _ = fs::remove_file(path);
        } else if failures != Self::read() {
            _ = path.parent().map(fs::create_dir_all);
            let json = serde_json::to_vec_pretty(&failures.0).expect("every key is a string");
            if output::write(&path, &json, Content::Text).is_err() {
                terminal::warning(format!(
                    "cannot write `{}`, which `--failed` reads",
                    path.display()
                ));
            }
        }
    }
}
