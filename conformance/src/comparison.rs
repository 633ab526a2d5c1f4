//! Whether an outcome agrees with another, and if not, in what way it is wrong.

use std::fmt;

use crate::decision_table::Comparison;
use crate::{Expectation, Outcome};

/// How an outcome stands beside the one that it should equal. A later variant is graver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Standing {
    /// They are the same, as far as each can show.
    Agrees,
    /// A limit cut one of them short, and they agree until then.
    Inconclusive,
    /// It is wrong.
    Dissents(Fault),
}

/// A way in which an outcome is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Fault {
    /// It printed something else.
    WrongOutput,
    /// It returned another value.
    WrongResult,
    /// It trapped where it should not have, did not where it should, or did for another reason.
    WrongTrap,
    /// It went on printing.
    EndlessOutput,
    /// It overflowed the stack where the reference was shallow.
    StackOverflow,
    /// It went on running.
    Hang,
    /// It died of a signal.
    Crash,
    /// The interpreter caught a bad access.
    BadAccess,
    /// The compiler refused a valid program.
    RejectsValid,
    /// The compiler took an invalid program.
    AcceptsInvalid,
    /// The frontend reported another error than the one expected.
    WrongError,
    /// The compiler panicked or died.
    CompilerCrash,
    /// The compiler did not finish.
    CompilerHang,
}

impl Fault {
    /// Its name in reports, such as `wrong-result`.
    pub fn name(self) -> &'static str {
        match self {
            Self::WrongOutput => "wrong-output",
            Self::WrongResult => "wrong-result",
            Self::WrongTrap => "wrong-trap",
            Self::EndlessOutput => "endless-output",
            Self::StackOverflow => "stack-overflow",
            Self::Hang => "hang",
            Self::Crash => "crash",
            Self::BadAccess => "bad-access",
            Self::RejectsValid => "rejects-valid",
            Self::AcceptsInvalid => "accepts-invalid",
            Self::WrongError => "wrong-error",
            Self::CompilerCrash => "compiler-crash",
            Self::CompilerHang => "compiler-hang",
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Outcome {
    /// How this outcome stands if `reference` is right.
    ///
    /// Two outcomes cannot show that a stack overflow is a fault. A [`Trial`](crate::Trial) knows
    /// how deep the reference went, and can.
    pub fn compare(&self, reference: &Self) -> Standing {
        Comparison::with_outcome(self, reference).decide()
    }

    /// How this outcome stands if `expectation` is right.
    pub fn check(&self, expectation: &Expectation) -> Standing {
        Comparison::with_expectation(self, expectation).decide()
    }
}

#[cfg(test)]
mod tests {
    use tribunal_ir::Trap;
    use tribunal_ir::interp::Resource;

    use super::Fault::*;
    use super::Standing::*;
    use super::{Outcome, Standing};
    use crate::Ending::{self, *};

    #[track_caller]
    fn check(actual: (&str, Ending), right: (&str, Ending), standing: Standing) {
        let outcome = |(stdout, ending): (&str, Ending)| Outcome::new(stdout.into(), ending);
        assert_eq!(outcome(actual).compare(&outcome(right)), standing);
    }

    #[test]
    fn values_are_compared_on_all_the_bits_that_both_show() {
        check(
            ("", Returned(257)),
            ("", Returned(1)),
            Dissents(WrongResult),
        );
        check(("", Exited(254)), ("", Returned(-2)), Agrees);
        check(("", Exited(2)), ("", Returned(-2)), Dissents(WrongResult));
    }

    #[test]
    fn traps_are_compared_on_kind_and_output() {
        let division = || Trapped(Some(Trap::DivisionByZero));
        let unreachable = Trapped(Some(Trap::Unreachable));
        check(("", unreachable), ("", division()), Dissents(WrongTrap));
        check(("a", Trapped(None)), ("a", division()), Agrees);
        check(("", division()), ("a", division()), Dissents(WrongOutput));
        check(("ab", Returned(0)), ("a", division()), Dissents(WrongTrap));
    }

    #[test]
    fn a_limit_excuses_only_the_end_of_the_output() {
        let cut = || Exhausted(Resource::Heap);
        check(("a", cut()), ("ab", Returned(0)), Inconclusive);
        check(("ab", Returned(0)), ("a", cut()), Inconclusive);
        check(("ab", cut()), ("a", cut()), Inconclusive);
        check(("x", cut()), ("ab", Returned(0)), Dissents(WrongOutput));
        check(("a", Returned(0)), ("ab", cut()), Dissents(WrongOutput));
        let flood = ("aaaa", Exhausted(Resource::Output));
        check(flood, ("a", Returned(0)), Dissents(EndlessOutput));
    }

    #[test]
    fn a_crash_is_a_fault_even_beside_a_limit() {
        let crash = ("", Crashed("SIGSEGV".into()));
        check(crash, ("", Exhausted(Resource::Fuel)), Dissents(Crash));
    }
}
