//! What a compiler has left at `{output}`, where that is no program.
//!
//! The kernel refuses such a file, and a shell then reads it as a script. An empty one exits with 0,
//! and assembly text fails with a message, so either could pass a case.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use object::read::elf::FileHeader;
use object::{Endianness, elf};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flaw {
    Missing,
    Folder,
    Empty,
    Object,
    Assembly,
    Text,
    NoExecuteBit,
}

impl Flaw {
    /// What is wrong with the file at `path` as a program, and whether it has the execute bit.
    pub(super) fn of(path: &Path) -> Option<(Self, bool)> {
        let Ok(metadata) = path.metadata() else {
            return Some((Self::Missing, false));
        };
        let has_exec_bit = metadata.is_file() && metadata.permissions().mode() & 0o111 != 0;
        let mut start = Vec::new();
        _ = File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
        let flaw = match &start[..] {
            _ if metadata.is_dir() => Self::Folder,
            _ if metadata.len() == 0 => Self::Empty,
            bytes if is_object(bytes) => Self::Object,
            bytes if bytes.is_empty() || bytes.starts_with(b"#!") || bytes.contains(&0) => {
                return (!has_exec_bit).then_some((Self::NoExecuteBit, false));
            }
            text if is_assembly(&String::from_utf8_lossy(text)) => Self::Assembly,
            _ => Self::Text,
        };
        Some((flaw, has_exec_bit))
    }

    /// Completes "it exited with 0, but ...".
    pub(super) fn words(self) -> &'static str {
        match self {
            Self::Missing => "wrote nothing to {output}",
            Self::Folder => "{output} is a folder",
            Self::Empty => "{output} is an empty file",
            Self::Object => "{output} is an object file that has not been linked",
            Self::Assembly => "{output} is assembly text",
            Self::Text => "{output} is text without a `#!` line",
            Self::NoExecuteBit => "{output} lacks the execute bit",
        }
    }
}

fn is_object(start: &[u8]) -> bool {
    let header = elf::FileHeader64::<Endianness>::parse(start);
    header.is_ok_and(|it| {
        it.endian()
            .is_ok_and(|endian| it.e_type(endian) == elf::ET_REL)
    })
}

fn is_assembly(text: &str) -> bool {
    const STARTS: [&str; 12] = [
        ".text",
        ".globl",
        ".global",
        ".file",
        ".section",
        ".intel_syntax",
        "section",
        "main:",
        "_start:",
        "mov",
        "movq",
        "movl",
    ];
    let mut first_words = text.lines().filter_map(|it| it.split_whitespace().next());
    first_words.any(|word| STARTS.contains(&word))
}
