//! Finds the settings that a failure depends on, defaults among them.

use std::ops::Range;

use super::Charge;
use crate::JudgeError;

impl Charge {
    /// The same failure, with just the settings that matter.
    pub fn with_least_settings(mut self) -> Result<Self, JudgeError> {
        // Each try of a program of its own would take the whole timeout.
        if self.symptom.is_compiler_hang() && self.judge().is_costly() {
            return Ok(self);
        }
        let settings = self.judge().compiler().settings();
        let (fixed, mut chosen) = (&settings.fixed, settings.chosen);
        let mut least = self
            .judge()
            .with_options(&[&fixed[..], &chosen].concat())
            .ok();
        for index in (0..chosen.len()).rev() {
            let fewer = [&chosen[..index], &chosen[index + 1..]].concat();
            if let Some(shown) = self.under(&[&fixed[..], &fewer].concat())? {
                (chosen, least) = (fewer, Some(shown.judge().clone()));
            }
        }
        if let Some(judge) = least {
            self.testimony.judge = judge;
        }
        for weaker in self.judge().compiler().settings().weaker {
            if let Some(shown) = self.under(&[&fixed[..], &weaker].concat())? {
                self.testimony.judge = shown.testimony.judge;
                break;
            }
        }

        let compiler = self.judge().compiler();
        let (options, switches) = (compiler.options(), compiler.switches(&self.limits)?);
        let is_off = most_dispensable(switches.len(), |is_off| {
            let off = switches.iter().zip(is_off).filter(|&(_, &is_off)| is_off);
            let off = off.map(|(switch, _)| switch.off.clone());
            Ok(self
                .under(&Vec::from_iter(options.iter().cloned().chain(off)))?
                .is_some())
        })?;
        let needed = switches
            .into_iter()
            .zip(is_off)
            .filter(|&(_, is_off)| !is_off);
        self.testimony.judge = self
            .judge()
            .with_defaults(needed.map(|(switch, _)| switch.on));
        Ok(self)
    }
}

/// Marks as many of `count` things as can go together while the failure `persists`.
pub(crate) fn most_dispensable(
    count: usize,
    persists: impl Fn(&[bool]) -> Result<bool, JudgeError>,
) -> Result<Vec<bool>, JudgeError> {
    let mut is_gone = vec![false; count];
    for run in halving_runs(count, 1) {
        if is_gone[run.clone()].contains(&false) {
            let mut more = is_gone.clone();
            more[run].fill(true);
            if persists(&more)? {
                is_gone = more;
            }
        }
    }
    Ok(is_gone)
}

/// Runs that cover `0..length`: the whole, then halves, quarters and so on down to runs of
/// `shortest`, each size from the end backwards, since later code uses earlier code.
pub fn halving_runs(length: usize, shortest: usize) -> impl Iterator<Item = Range<usize>> {
    let halve = |&size: &usize| (size > 1).then(|| size.div_ceil(2));
    std::iter::successors(Some(length), halve)
        .take_while(move |&size| size >= shortest.max(1))
        .flat_map(move |size| {
            (1..=length)
                .rev()
                .step_by(size)
                .map(move |end| end.saturating_sub(size)..end)
        })
}
