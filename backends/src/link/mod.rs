//! The link step: a program's object and the runtime's become one static executable.

mod executable;
mod image;
mod portable;
mod resident;

use std::sync::OnceLock;

pub(crate) use image::{Image, Segment};
use object::Endianness;
use object::elf::{FileHeader64, PF_W, PT_LOAD};
use object::read::elf::{FileHeader, ProgramHeader};
pub use resident::{resident_executable, resident_request};

use crate::runtime_object;
use crate::target::Target;

/// Where the code is loaded on x86-64.
const TEXT_ADDRESS: u64 = 0x40_1000;

/// Why an object could not be linked.
#[derive(Clone, Debug, thiserror::Error)]
pub enum LinkError {
    /// This build of Tribunal has no runtime.
    #[error("native code needs an x86-64 Linux host; on this one, use `--backend interp`")]
    UnsupportedHost,
    /// The object is not one that a backend should have made.
    #[error("cannot link the object: {0}")]
    BadObject(String),
    /// The object is for this architecture, and only x86-64 can be disassembled.
    #[error("Tribunal cannot disassemble {0} code; build the executable, and use `objdump -d`")]
    NoDisassembler(&'static str),
}

impl LinkError {
    pub(crate) fn bad_object(reason: impl std::fmt::Display) -> Self {
        Self::BadObject(reason.to_string())
    }
}

/// Joins a backend's object to the runtime of its target. The executable is static, and names its
/// functions.
pub fn link(object: &[u8]) -> Result<Vec<u8>, LinkError> {
    let target = target_of(object)?;
    if let Some(runtime) = &target.portable {
        return portable::link(target, runtime, object);
    }
    let image = linked_image(object)?;
    executable::write(target, &[(&image, "")], image.export(b"_start")?)
}

fn target_of(object: &[u8]) -> Result<&'static Target, LinkError> {
    Target::of(object).ok_or_else(|| LinkError::bad_object("it is not ELF for a known machine"))
}

/// An object for x86-64, joined to the runtime.
pub(crate) fn linked_image(object: &[u8]) -> Result<Image<'_>, LinkError> {
    let target = target_of(object)?;
    if !target.is_x86_64() {
        return Err(LinkError::NoDisassembler(target.name));
    }
    let runtime = runtime_image(target)?;
    runtime.clone().with(object)?.relocated(|_| None)
}

fn runtime_image(x86_64: &'static Target) -> Result<&'static Image<'static>, LinkError> {
    static RUNTIME: OnceLock<Result<Image<'static>, LinkError>> = OnceLock::new();
    let runtime = RUNTIME.get_or_init(|| Image::new(x86_64, TEXT_ADDRESS).with(runtime_object()?));
    runtime.as_ref().map_err(Clone::clone)
}

/// A segment of an executable, which is zero beyond its bytes.
pub(crate) struct Loaded<'a> {
    address: u64,
    size: u64,
    is_writable: bool,
    pub(crate) bytes: &'a [u8],
}

/// The segments of `executable` from `address` on, if they are as many as expected.
pub(crate) fn segments<const N: usize>(executable: &[u8], address: u64) -> Option<[Loaded<'_>; N]> {
    let header = FileHeader64::<Endianness>::parse(executable).ok()?;
    let endian = header.endian().ok()?;
    let segments = (header.program_headers(endian, executable).ok()?.iter())
        .filter(|it| it.p_type(endian) == PT_LOAD && it.p_vaddr(endian) >= address)
        .map(|it| {
            Some(Loaded {
                address: it.p_vaddr(endian),
                size: it.p_memsz(endian),
                is_writable: it.p_flags(endian) & PF_W != 0,
                bytes: it.data(endian, executable).ok()?,
            })
        });
    segments.collect::<Option<Vec<_>>>()?.try_into().ok()
}
