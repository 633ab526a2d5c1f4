//! Tests of the judges and the runner, through the library's public interface.

#![cfg(all(target_arch = "x86_64", target_os = "linux"))]

mod blessing;
mod c_backend;
mod clif;
mod external;
mod faulty_backends;
mod formats;
mod suite;
