//! Rebuilds the library when a case changes, which `include_dir!` cannot arrange for itself.

fn main() {
    println!("cargo::rerun-if-changed=suite");
}
