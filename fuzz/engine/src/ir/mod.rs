//! Programs in the IR itself: their generator and their reduction.

mod generate;
mod kinds;
mod reduce;

pub(crate) use generate::generate_module;
pub(crate) use kinds::{is_arithmetic, is_print, operation_name, terminator_name};
pub(crate) use reduce::ReducibleModule;
