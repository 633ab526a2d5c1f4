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
