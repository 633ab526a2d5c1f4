//! The link step: a program's object and the runtime's become one static executable.

mod image;

use std::sync::OnceLock;

pub(crate) use image::{Image, Segment};

use crate::elf::{ElfFile, PAGE_SIZE, SectionKind};
use crate::runtime_object;

/// Why an object could not be linked.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// This build of Tribunal has no runtime.
    #[error("native code needs an x86-64 Linux host; on this one, use `--backend interp`")]
    UnsupportedHost,
    /// The object is not one that a backend should have made.
    #[error("cannot link the object: {0}")]
    BadObject(String),
}

impl LinkError {
    fn bad_object(reason: impl std::fmt::Display) -> Self {
        Self::BadObject(reason.to_string())
    }
}

/// Joins a backend's object to the runtime. The executable is static, and names its functions.
pub fn link(object: &[u8]) -> Result<Vec<u8>, LinkError> {
    let image = linked_image(object)?;
    let size = image.size(Segment::Text) + image.size(Segment::ReadOnly) + 4 * PAGE_SIZE;
    let mut file = ElfFile::with_capacity(size as usize, image.symbols.len());
    let sections = [
        (Segment::Text, SectionKind::TEXT),
        (Segment::ReadOnly, SectionKind::READ_ONLY),
        (Segment::Zeroed, SectionKind::ZEROED),
    ]
    .map(|(segment, kind)| {
        file.add_segment(
            kind,
            image.start(segment),
            image.size(segment),
            image.bytes(segment),
        )
    });
    for globals in [false, true] {
        for symbol in image
            .symbols
            .iter()
            .filter(|symbol| symbol.is_global == globals)
        {
            let section = sections[symbol.place.segment as usize];
            file.add_symbol(
                symbol.name,
                globals,
                Some((section, image.address(symbol.place), symbol.size)),
            );
        }
    }
    Ok(file.into_executable(image.entry_point()?))
}

pub(crate) fn linked_image(object: &[u8]) -> Result<Image<'_>, LinkError> {
    static RUNTIME: OnceLock<Result<Image<'static>, LinkError>> = OnceLock::new();
    let runtime = RUNTIME.get_or_init(|| Image::default().with(runtime_object()?));
    runtime.clone()?.with(object)?.relocated()
}
