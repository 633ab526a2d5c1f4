//! Tests of the `tribunal` binary, as a user runs it.

#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

mod building;
mod c_compilers;
mod campaigns;
mod clif_reference;
mod corpus;
mod encodings;
mod escaping;
mod fuzzing;
mod innocence;
mod known;
mod legibility;
mod limits;
mod llvm;
mod many_faults;
mod novelty;
mod reporting;
mod running;
mod sandbox;
mod stored;
mod system;
mod targets;
mod testing;
mod unexecuted;
mod unfinished;
mod unjudged;
mod usage;
mod versions;
mod working_down;
mod wrappers;
mod written_c;
