//! Programs in the IR itself: their generator and their reduction.

mod generate;

pub use generate::generate_module;
