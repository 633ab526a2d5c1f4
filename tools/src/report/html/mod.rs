//! Reports as one HTML page each, with no script and nothing to fetch.

mod markup;
mod suite;

pub(crate) use suite::suite;
