//! Takes a second look at some of the failures that pass for duplicates.
//!
//! A compiler of source may have two faults in one construct. Taking the construct out cures both, so
//! only a reduction tells them apart. That is dear, and is spent where a known fault could hide a new one.

use std::collections::{BTreeMap, BTreeSet};

use tribunal_conformance::JudgeError;

use super::program_result::Classified;
use super::run::Run;
use crate::triage::{Failure, kind_of};
use crate::{Finding, lock};

/// The reductions that are spent on a finding's duplicates, for each kind of symptom: on those that lack
/// a known finding's literals, on others of a known finding, and on those that only differ in symptom.
const WITHOUT_LITERALS: u32 = 24;
const IF_KNOWN: u32 = 6;
const IF_UNLIKE: u32 = 2;

/// The reductions so far, by finding and kind of symptom.
pub(super) type Audits = BTreeMap<(String, &'static str), u32>;

impl Run<'_> {
    /// Another fault that `failure` shows, though the findings with these `ids` seem to explain it.
    pub(super) fn audit(
        &self,
        failure: &Failure,
        ids: &BTreeSet<String>,
    ) -> Result<Option<Classified>, JudgeError> {
        let mut findings = lock(&self.progress).record.findings.clone();
        findings.retain(|it| ids.contains(&it.id));
        let Some(failure) = self.worth_auditing(failure, &findings)? else {
            return Ok(None);
        };
        let classified = self.campaign.classify(failure)?;
        let class = &classified.class;
        // Which of several constructs a reduction leaves is partly chance.
        let is_distinct = class
            .trigger
            .as_ref()
            .is_some_and(|it| !it.literals.is_empty())
            || findings.iter().any(|it| it.essence == class.essence);
        let is_new = class.known.is_none() && !findings.iter().any(|it| class.is_of(it));
        Ok((is_new && is_distinct).then_some(classified))
    }

    fn worth_auditing(
        &self,
        failure: &Failure,
        findings: &[Finding],
    ) -> Result<Option<Failure>, JudgeError> {
        let (kind, triggers) = (
            kind_of(&failure.symptom),
            findings.iter().flat_map(|it| &it.trigger),
        );
        let literals = BTreeSet::from_iter(triggers.clone().flat_map(|it| &it.literals).copied());
        let is_known = findings.iter().all(|it| it.known.is_some());
        let is_unlike = triggers.clone().count() == findings.len()
            && triggers.clone().all(|it| it.symptom != kind);
        let budget = match failure.symptom.gist() {
            _ if is_known && !literals.is_empty() => WITHOUT_LITERALS,
            None if failure.symptom.is_slow() => 0,
            None if is_known => IF_KNOWN,
            None if is_unlike => IF_UNLIKE,
            _ => 0,
        };
        let key = findings.first().map(|it| (it.id.clone(), kind));
        let Some(key) = key.filter(|key| lock(&self.audits).get(key).map_or(0, |&it| it) < budget)
        else {
            return Ok(None);
        };
        let rest = match budget == WITHOUT_LITERALS && !is_unlike {
            true => failure.without_literals(&literals)?,
            false => Some(failure.clone()),
        };
        *lock(&self.audits).entry(key).or_default() += u32::from(rest.is_some());
        Ok(rest)
    }
}
