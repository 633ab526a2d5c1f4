//! Programs in the IR itself: their generator and their reduction.

mod generate;
mod kinds;
mod reduce;

pub(crate) use generate::generate_module;
#[cfg(feature = "rule-coverage")]
pub(crate) use generate::has_equal;
pub(crate) use kinds::{is_arithmetic, is_print, operation_name, terminator_name};
pub(crate) use reduce::{ReducibleModule, computes_any, computes_nan};
