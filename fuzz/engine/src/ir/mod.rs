//! Programs in the IR itself: their generator and their reduction.

mod generate;
mod reduce;

pub use generate::generate_module;
pub use reduce::ReducibleModule;
