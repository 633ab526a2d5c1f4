//! Whether a finding of an earlier campaign explains a failure.
//!
//! The compiler may have changed since. A fault that has been fixed explains nothing, and nor does one
//! that has spread, so the finding's program is put before today's compiler.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use tribunal_conformance::{JudgeError, Optimisation, split_spec};
use tribunal_frontend::{Language, Program};

use super::{Class, Culprit, Failure};
use crate::programs::subject::Subject;
use crate::{Finding, Register};

#[derive(Clone, Debug)]
pub(super) struct Earlier {
    pub(super) finding: Finding,
    /// Its reduced program, if that has been kept.
    program: Option<Program>,
    /// The id that it has today, if its fault is as it was.
    current_id: Arc<OnceLock<Option<String>>>,
}

impl Earlier {
    pub(super) fn new(finding: Finding, campaign: &Path) -> Self {
        let path = finding.folder(campaign).join(&finding.reduced);
        Self {
            program: Language::from_path(&path).and_then(|it| Program::read(it, &path).ok()),
            finding,
            current_id: Arc::default(),
        }
    }

    pub(super) fn explains(&self, class: &Class) -> Result<bool, JudgeError> {
        let failure = &class.witness;
        if !class.is_of(&self.finding) {
            return Ok(false);
        } else if !class.is_reduced || class.trigger.is_none() && !failure.culprit.is_costly() {
            return Ok(true);
        }
        if self.current_id.get().is_none() {
            _ = self.current_id.set(self.examine(class)?);
        }
        Ok(self.current_id.get() == Some(&Some(class.id.clone())))
    }

    fn examine(&self, class: &Class) -> Result<Option<String>, JudgeError> {
        let subject = self.program.clone().and_then(Subject::read);
        let (Some(subject), Culprit::Backend(judge)) = (subject, &class.witness.culprit) else {
            return Ok(Some(class.id.clone()));
        };
        let options = self.finding.backend_spec().map(|it| split_spec(it).1);
        let judge = options
            .and_then(|it| judge.with_options(&it).ok())
            .unwrap_or_else(|| judge.clone());
        for level in Optimisation::LEVELS {
            let template = Failure {
                culprit: Culprit::Backend(judge.clone().optimised(level)),
                repeats: self.finding.repeats,
                smallest: Arc::default(),
                ..class.witness.clone()
            };
            let failure = template.on(subject.clone())?;
            if let Some(failure) = failure.filter(|it| it.symptom.is_like(&template.symptom)) {
                return self.id_of(&failure, class);
            }
        }
        Ok(None)
    }

    /// The id of the finding, whose program has given `failure` today.
    fn id_of(&self, failure: &Failure, class: &Class) -> Result<Option<String>, JudgeError> {
        let is_minimal = !self.finding.is_unreduced && self.finding.repeats.is_none();
        if is_minimal && failure.culprit.is_costly() && failure.fails_with_simpler_literals()? {
            Ok(None)
        } else if self.finding.id == class.id {
            Ok(Some(class.id.clone()))
        } else {
            Ok(Some(failure.classify(&Register::default())?.id))
        }
    }
}
