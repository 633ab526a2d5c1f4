//! Results, put into words for people and for programs.

mod groups;
pub(crate) mod html;
pub(crate) mod json;
mod junit;
mod listing;
pub(crate) mod marks;
mod suite;
mod table;
mod tally;
mod verdict;

pub(crate) use junit::junit;
pub(crate) use listing::indent;
pub(crate) use suite::{Detail, suite};
pub(crate) use table::Table;
pub(crate) use tally::{Invocation, SuiteRun};
pub(crate) use verdict::{outcomes, said, verdict};

/// How fast a campaign has gone, as a figure and its unit.
pub(crate) fn rate(totals: &tribunal_fuzz::Totals) -> (String, &'static str) {
    match totals.programs as f64 / totals.seconds.max(1e-3) {
        rate @ 10.0.. => (format!("{rate:.0}"), "a second"),
        rate @ 1.0.. => (format!("{rate:.1}"), "a second"),
        rate => (format!("{:.1}", 60.0 * rate), "a minute"),
    }
}
