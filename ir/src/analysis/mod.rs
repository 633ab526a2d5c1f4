//! Facts about a function's control flow. Each covers the reachable blocks only, takes close to
//! linear time, and holds until an edge changes.

mod cfg;
mod dominators;
mod loops;

pub use cfg::Cfg;
pub use dominators::Dominators;
pub use loops::{Loop, Loops};
