//! Finds the ISLE rules that `cranelift-codegen` ships, from which the generators take shapes.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const CRATE: &str = "cranelift-codegen";

/// Names the crate's folder where cargo cannot, as with vendored sources.
const OVERRIDE: &str = "TRIBUNAL_CRANELIFT_SOURCE";

const FOLDERS: [&str; 6] = [
    "",
    "opts",
    "isa/x64",
    "isa/aarch64",
    "isa/riscv64",
    "isa/s390x",
];

fn main() {
    println!("cargo::rerun-if-env-changed={OVERRIDE}");
    let source = env::var_os(OVERRIDE).map(PathBuf::from).or_else(locate);
    let files = source
        .map(|it| rule_files(&it.join("src")))
        .unwrap_or_default();
    if files.is_empty() {
        println!(
            "cargo::warning=no shapes from Cranelift's rules: set {OVERRIDE} to {CRATE}'s folder"
        );
    }
    let entries = files.iter().map(|(name, path)| {
        println!("cargo::rerun-if-changed={}", path.display());
        format!("({name:?}, include_str!({path:?})),")
    });
    let out_dir = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let list = format!("&[{}]", entries.collect::<String>());
    fs::write(out_dir.join("rule_files.rs"), list).expect("OUT_DIR is writable");
}

/// The crate's folder: that of a patch, or else the one that cargo has unpacked.
fn locate() -> Option<PathBuf> {
    let description = describe().unwrap_or_default();
    let patch = description
        .split_once(" (")
        .map(|(_, path)| path.trim_end_matches(')'));
    if let Some(folder) = patch.map(PathBuf::from).filter(|it| it.is_dir()) {
        return Some(folder);
    }
    let version = description.split([' ', 'v']).nth(2).unwrap_or_default();
    let home = env::var_os("CARGO_HOME").map(PathBuf::from);
    let home = home.or_else(|| Some(env::home_dir()?.join(".cargo")))?;
    let unpacked = entries(&home.join("registry/src")).flat_map(|registry| entries(&registry));
    let rank = |folder: &Path| {
        let theirs = folder
            .file_name()?
            .to_str()?
            .strip_prefix(CRATE)?
            .strip_prefix('-')?;
        let patch_level: u32 = theirs.strip_prefix("0.135.")?.parse().ok()?;
        Some((theirs == version, patch_level))
    };
    let ranked = unpacked.filter_map(|folder| Some((rank(&folder)?, folder)));
    ranked.max().map(|(_, folder)| folder)
}

/// What cargo calls the crate in this workspace: `NAME vVERSION`, and for a patch ` (PATH)`.
fn describe() -> Option<String> {
    let manifest = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR")?);
    let lock = manifest
        .ancestors()
        .map(|it| it.join("Cargo.lock"))
        .find(|it| it.exists())?;
    println!("cargo::rerun-if-changed={}", lock.display());
    let output = Command::new(env::var_os("CARGO")?)
        .args([
            "tree",
            "--frozen",
            "--depth=0",
            "--color=never",
            "--package",
            CRATE,
        ])
        .output();
    Some(
        String::from_utf8(output.ok()?.stdout)
            .ok()?
            .trim()
            .to_owned(),
    )
}

fn rule_files(source: &Path) -> Vec<(String, PathBuf)> {
    let files = FOLDERS
        .iter()
        .flat_map(|folder| entries(&source.join(folder)));
    let mut files: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|it| it == "isle"))
        .filter_map(|path| {
            let name = path.strip_prefix(source).ok()?.to_str()?.to_owned();
            Some((name, path.canonicalize().ok()?))
        })
        .collect();
    files.sort();
    files
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.path())
}
