//! Tests of the `tribunal` binary, as a user runs it.

#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

mod building;
mod campaigns;
mod encodings;
mod fuzzing;
mod limits;
mod reporting;
mod running;
mod sandbox;
mod system;
mod targets;
mod testing;
mod usage;
