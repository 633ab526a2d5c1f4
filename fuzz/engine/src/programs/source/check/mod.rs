//! The static rules, which keep a reduction among valid programs and give literals their types.
//!
//! Where a rule is subtle they err towards refusing, which costs a reduction one candidate.

mod declared;
mod inferred;
mod literals;

pub(super) use literals::is_flexible;

use super::dialect::Dialect;
use super::tree::Node;

/// Whether `program` is certainly valid. If so, each of its literals now has its proper value.
pub(super) fn check(dialect: Dialect, program: &mut Node) -> bool {
    match dialect {
        Dialect::Holymer => inferred::check(program).is_some(),
        _ => declared::check(dialect, program).is_some(),
    }
}

fn require(condition: bool) -> Option<()> {
    condition.then_some(())
}
