//! Tribunal's code generators, link step and runtime.
