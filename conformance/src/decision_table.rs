//! The decision table that says how an outcome stands beside the right one. The first row that holds
//! decides. `docs/verdicts.md` has the same rows, and a test keeps them the same.

use std::borrow::Cow;

use tribunal_ir::Trap;
use tribunal_ir::interp::Resource;

use crate::Ending::{self, *};
use crate::Fault::*;
use crate::Standing::{self, *};
use crate::{Expectation, ExpectedEnding, Outcome};

/// The condition in words, the condition, and what follows.
type Row = (&'static str, fn(&Comparison) -> bool, Standing);

#[rustfmt::skip]
const TABLE: &[Row] = &[
    ("The compiler panicked or died.", |it| matches!(it.ending, CompilerCrashed(_)), Dissents(CompilerCrash)),
    ("The compiler did not finish.", |it| matches!(it.ending, CompilerHung), Dissents(CompilerHang)),
    ("The program is unsupported, was not run, or was killed from outside.", |it| matches!(it.ending, Unsupported(_) | NotRun(_) | Killed(_)), Inconclusive),

    ("The frontend reports another error than the case expects.", |it| it.has_other_error(), Dissents(WrongError)),
    ("The program is invalid, and was refused.", |it| it.right.is_rejection() && it.ending.is_rejection(), Agrees),
    ("It is invalid, and an interpreter of source died on it.", |it| it.is_invalid_source() && matches!(it.ending, Crashed(_)), Dissents(Crash)),
    ("It is invalid, and an interpreter of source ran out of time.", |it| it.is_invalid_source() && *it.ending == Exhausted(Resource::Time), Dissents(Hang)),
    ("It is invalid.", |it| it.right.is_rejection(), Dissents(AcceptsInvalid)),
    ("It was refused.", |it| matches!(it.ending, Diagnosed(_) | Rejected(_)), Dissents(RejectsValid)),
    ("It was accepted by a compiler that gives no code.", |it| matches!(it.ending, Accepted), Agrees),

    ("It died of a signal.", |it| matches!(it.ending, Crashed(_)), Dissents(Crash)),
    ("The interpreter caught a bad access.", |it| matches!(it.ending, Invalid(_)), Dissents(BadAccess)),
    ("It was still running after ten times the reference's time.", |it| matches!(it.ending, Hung), Dissents(Hang)),

    ("The case expects a limit, and the program ended by itself.", |it| it.expects_limit() && it.ending.is_complete(), Dissents(WrongResult)),
    ("It reached the limit that the case expects, with other output.", |it| it.has_expected_limit() && it.right_output.is_some_and(|right| right != it.output), Dissents(WrongOutput)),
    ("It reached the limit that the case expects.", |it| it.has_expected_limit(), Agrees),

    ("Both ended by themselves, and they differ in whether or how they trapped.", |it| it.are_complete() && it.traps_differ(), Dissents(WrongTrap)),
    ("It reached the limit on output, which differs, and the right program ends.", |it| it.outputs_differ() && *it.ending == Exhausted(Resource::Output) && it.right.is_complete(), Dissents(EndlessOutput)),
    ("The outputs differ, other than by the end that a limit has cut off.", |it| it.outputs_differ(), Dissents(WrongOutput)),
    ("It overflowed its stack where the reference's was shallow.", |it| *it.ending == Exhausted(Resource::Stack) && it.is_shallow, Dissents(StackOverflow)),
    ("A limit stopped either.", |it| !it.are_complete(), Inconclusive),
    ("The results differ, in the bits that both can show.", |it| it.results_differ(), Dissents(WrongResult)),
    ("Otherwise.", |_| true, Agrees),
];

/// All that the table asks about.
pub(crate) struct Comparison<'a> {
    ending: &'a Ending,
    output: &'a [u8],
    right: Cow<'a, Ending>,
    right_output: Option<&'a [u8]>,
    expected: Option<&'a ExpectedEnding>,
    /// Whether the judge took the program as source.
    pub(crate) reads_source: bool,
    /// Whether no sound compiler could overflow the stack.
    pub(crate) is_shallow: bool,
}

impl<'a> Comparison<'a> {
    pub(crate) fn with_outcome(outcome: &'a Outcome, right: &'a Outcome) -> Self {
        Self {
            ending: &outcome.ending,
            output: &outcome.stdout,
            right: Cow::Borrowed(&right.ending),
            right_output: Some(&right.stdout),
            expected: None,
            reads_source: false,
            is_shallow: false,
        }
    }

    pub(crate) fn with_expectation(outcome: &'a Outcome, expectation: &'a Expectation) -> Self {
        Self {
            right: Cow::Owned(expectation.ending.to_ending()),
            right_output: expectation.stdout.as_ref().map(String::as_bytes),
            expected: Some(&expectation.ending),
            ..Self::with_outcome(outcome, outcome)
        }
    }

    pub(crate) fn decide(&self) -> Standing {
        let row = TABLE.iter().find(|(_, holds, _)| holds(self));
        row.expect("the last row always holds").2
    }

    fn has_other_error(&self) -> bool {
        matches!((self.expected, self.ending), (Some(ExpectedEnding::Error(error)), Diagnosed(errors)) if !error.matches(errors.first()))
    }

    /// An interpreter that dies or stalls on an invalid program may never have accepted it.
    fn is_invalid_source(&self) -> bool {
        self.right.is_rejection() && self.reads_source
    }

    fn expects_limit(&self) -> bool {
        matches!(self.expected, Some(ExpectedEnding::Limit(_)))
    }

    fn has_expected_limit(&self) -> bool {
        self.expects_limit() && *self.ending == *self.right
    }

    fn are_complete(&self) -> bool {
        self.ending.is_complete() && self.right.is_complete()
    }

    /// A trap of an unknown kind is like any other.
    fn traps_differ(&self) -> bool {
        match (self.ending, &*self.right) {
            // Earlier releases wrote `unreachable` in a case for each of CLIF's other codes.
            (Trapped(Some(Trap::Other(_))), Trapped(Some(Trap::Unreachable))) => {
                self.expected.is_none()
            }
            (Trapped(a), Trapped(b)) => a.zip(*b).is_some_and(|(a, b)| a != b),
            (a, b) => matches!(a, Trapped(_)) || matches!(b, Trapped(_)),
        }
    }

    fn outputs_differ(&self) -> bool {
        let has_run = self.right.is_complete() || matches!(*self.right, Exhausted(_));
        self.right_output.filter(|_| has_run).is_some_and(|right| {
            let lacks_end = !self.ending.is_complete() && right.starts_with(self.output);
            let right_lacks_end = !self.right.is_complete() && self.output.starts_with(right);
            self.output != right && !lacks_end && !right_lacks_end
        })
    }

    fn results_differ(&self) -> bool {
        match (self.ending, &*self.right) {
            (Returned(a), Returned(b)) => a != b,
            (Exited(a), Exited(b)) => a != b,
            (Returned(value), Exited(code)) | (Exited(code), Returned(value)) => {
                *value as u8 != *code
            }
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_the_same_rows() {
        let row = |&(words, _, standing): &Row| match standing {
            Agrees => format!("| {words} | agrees |\n"),
            Inconclusive => format!("| {words} | inconclusive |\n"),
            Dissents(fault) => format!("| {words} | `{fault}` |\n"),
        };
        let rows = String::from_iter(TABLE.iter().map(row));
        let manual = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/verdicts.md");
        assert!(
            std::fs::read_to_string(manual).unwrap().contains(&rows),
            "{rows}"
        );
    }
}
