//! Tests that compile, link and run programs.

#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

mod calls;
mod clif;
mod code_shape;
mod judges;
mod linking;
mod operations;
mod printing;
mod rust_arithmetic;
mod settings;
