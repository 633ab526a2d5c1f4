//! Compiles the runtime into one relocatable object, with the `rustc` that is building this crate.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=runtime");
    let variable = |name| env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"));
    let out_dir = PathBuf::from(variable("OUT_DIR"));
    if variable("CARGO_CFG_TARGET_ARCH") != "x86_64" || variable("CARGO_CFG_TARGET_OS") != "linux" {
        // The rest of Tribunal still works on such a host, and the link step says why it cannot.
        fs::write(out_dir.join("runtime.o"), []).expect("OUT_DIR is writable");
        return;
    }
    let status = Command::new(variable("RUSTC"))
        .args([
            "runtime/runtime.rs",
            "--edition=2024",
            "--crate-type=staticlib",
        ])
        // Only when it also links does rustc merge `core` into the object.
        .arg("--emit=obj,link")
        .args([
            "-Copt-level=2",
            "-Clto",
            "-Ccodegen-units=1",
            "-Cpanic=abort",
        ])
        .args(["-Crelocation-model=static", "-Cforce-frame-pointers=yes"])
        .args(["--target", &variable("TARGET"), "--out-dir"])
        .arg(out_dir)
        .status()
        .expect("rustc starts");
    assert!(status.success(), "the runtime failed to compile");
}
