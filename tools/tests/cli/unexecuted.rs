//! Code that never runs may do anything.
