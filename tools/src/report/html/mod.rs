//! Reports as one HTML page each, with no script and nothing to fetch.

mod campaign;
mod chart;
mod finding;
mod markup;
mod suite;

pub(crate) use campaign::campaign;
pub(crate) use markup::is_own;
pub(crate) use suite::suite;
