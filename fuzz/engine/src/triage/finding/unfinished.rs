//! A failure that is in no finding yet, put as one.

use std::path::Path;

use serde::{Deserialize, Serialize};
use tribunal_frontend::Language;

use super::write_up::{file_name, repeat, statement};
use super::{Finding, Repeat, Sighting};
use crate::triage::class::{NOT_REDUCED, id_of};
use crate::triage::{Failure, kind_of};

/// How far a failure had come when its campaign stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unfinished {
    /// It has been seen once.
    Unconfirmed,
    /// It has been seen again, and is yet to be reduced and told from the findings.
    Confirmed,
}

impl Finding {
    /// Those that look alike share an id.
    pub(crate) fn of_unfinished(
        failure: &Failure,
        stem: &str,
        first: Sighting,
        state: Unfinished,
        options: &[String],
    ) -> Self {
        let (file, gist) = (file_name(stem, &failure.subject), failure.symptom.gist());
        let (label, kind) = (failure.culprit.label(), kind_of(&failure.symptom));
        Self {
            id: id_of(&[&label, "unfinished", gist.unwrap_or(kind)]),
            kind: failure
                .testimony
                .fault()
                .map_or("", |it| it.name())
                .to_owned(),
            blame: failure.blame(None),
            essence: gist.unwrap_or(NOT_REDUCED).to_owned(),
            lines: failure.subject.text().lines().count(),
            outcomes: vec![statement(&failure.testimony)],
            unfinished: Some(state),
            repeat: Repeat::diff(&file, repeat(failure, &[], options).options),
            ..Self::of_file(file, first)
        }
    }

    /// One that a release before records listed them has left as a file, named by its program's index.
    pub(crate) fn of_unlisted_file(path: &Path) -> Option<Self> {
        let first = Sighting {
            program: path.file_stem()?.to_str()?.parse().ok()?,
            language: Language::from_path(path)?.name().to_owned(),
            ..Sighting::default()
        };
        Some(Self::of_file(path.file_name()?.to_str()?.to_owned(), first))
    }

    fn of_file(file: String, first: Sighting) -> Self {
        Self {
            id: id_of(&["unfinished"]),
            kind: "failure".to_owned(),
            blame: "an external compiler".to_owned(),
            essence: NOT_REDUCED.to_owned(),
            count: 1,
            first,
            files: vec![file.clone()],
            is_unreduced: true,
            unfinished: Some(Unfinished::Confirmed),
            repeat: Repeat::diff(&file, Vec::new()),
            reduced: file,
            ..Self::default()
        }
    }
}

impl Repeat {
    fn diff(file: &str, options: Vec<String>) -> Self {
        Self {
            command: "diff".to_owned(),
            file: file.to_owned(),
            options,
        }
    }
}
