//! Lays the sections of objects out in memory, and resolves their relocations.

use std::ops::Range;

use object::read::elf::{FileHeader, Rela, SectionHeader, Sym};
use object::{LittleEndian as LE, SectionIndex, SymbolIndex, elf};

use super::LinkError;
use crate::elf::PAGE_SIZE;

/// Where the code is loaded. Each later segment starts on a page of its own.
const TEXT_ADDRESS: u64 = 0x40_1000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Segment {
    Text,
    ReadOnly,
    /// Writable and all zero, so it takes no room in the file.
    Zeroed,
}

#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub(crate) segment: Segment,
    offset: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Symbol<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) place: Place,
    pub(crate) size: u64,
    pub(super) is_global: bool,
}

#[derive(Clone, Copy)]
enum Target<'a> {
    Defined(Place),
    Imported(&'a [u8]),
}

#[derive(Clone, Copy)]
struct Relocation<'a> {
    at: Place,
    kind: u32,
    target: Target<'a>,
    addend: i64,
}

#[derive(Clone, Default)]
pub(crate) struct Image<'a> {
    text: Vec<u8>,
    read_only: Vec<u8>,
    zeroed_size: u64,
    pub(crate) symbols: Vec<Symbol<'a>>,
    /// The part of `symbols` that the last object defined.
    pub(crate) last_symbols: Range<usize>,
    relocations: Vec<Relocation<'a>>,
}

impl From<object::read::Error> for LinkError {
    fn from(error: object::read::Error) -> Self {
        Self::bad_object(error)
    }
}

impl<'a> Image<'a> {
    /// This image with one more object in it.
    pub(super) fn with(mut self, object: &'a [u8]) -> Result<Self, LinkError> {
        let header = elf::FileHeader64::<LE>::parse(object)?;
        if header.e_machine(LE) != elf::EM_X86_64 {
            return Err(LinkError::bad_object("it is for another machine"));
        }
        let sections = header.sections(LE, object)?;
        let symbols = sections.symbols(LE, object, elf::SHT_SYMTAB)?;
        let starts = (sections.iter())
            .map(|section| self.add_section(section, object))
            .collect::<Result<Vec<_>, _>>()?;
        let place = |section: SectionIndex, offset: u64| {
            let start = (*starts.get(section.0)?)?;
            Some(Place {
                offset: start.offset.wrapping_add(offset),
                ..start
            })
        };

        let first_symbol = self.symbols.len();
        let mut targets = Vec::with_capacity(symbols.len());
        for (index, symbol) in symbols.enumerate() {
            let name = symbols.symbol_name(LE, symbol)?;
            let section = symbols.symbol_section(LE, symbol, index)?;
            let place = section.and_then(|section| place(section, symbol.st_value(LE)));
            // A later object's definition replaces a weak one.
            let is_final = |_: &Place| !symbol.is_weak();
            targets.push((place.filter(is_final)).map_or(Target::Imported(name), Target::Defined));
            if let Some(place) = place.filter(|_| !name.is_empty()) {
                let (size, is_global) = (symbol.st_size(LE), !symbol.is_local());
                self.symbols.push(Symbol {
                    name,
                    place,
                    size,
                    is_global,
                });
            }
        }
        self.last_symbols = first_symbol..self.symbols.len();

        for section in sections.iter() {
            let patched = section.info_link(LE);
            let Some((relocations, _)) = section.rela(LE, object)? else {
                continue;
            };
            for relocation in relocations {
                let Some(at) = place(patched, relocation.r_offset(LE)) else {
                    break;
                };
                let SymbolIndex(symbol) = relocation.symbol(LE, false).unwrap_or(SymbolIndex(0));
                self.add_relocation(Relocation {
                    at,
                    kind: relocation.r_type(LE, false),
                    target: *targets
                        .get(symbol)
                        .ok_or_else(|| LinkError::bad_object("no such symbol"))?,
                    addend: relocation.r_addend(LE),
                });
            }
        }
        Ok(self)
    }

    /// Where the section starts, unless a running program has no use for it.
    fn add_section(
        &mut self,
        section: &elf::SectionHeader64<LE>,
        object: &[u8],
    ) -> Result<Option<Place>, LinkError> {
        const INT3: u8 = 0xcc;
        let has = |flag: u32| section.sh_flags(LE) & u64::from(flag) != 0;
        let alignment = section.sh_addralign(LE).clamp(1, PAGE_SIZE);
        let (segment, bytes, padding) = match section.sh_type(LE) {
            elf::SHT_NOBITS => {
                let offset = self.zeroed_size.next_multiple_of(alignment);
                self.zeroed_size = offset + section.sh_size(LE);
                return Ok(Some(Place {
                    segment: Segment::Zeroed,
                    offset,
                }));
            }
            elf::SHT_PROGBITS if has(elf::SHF_EXECINSTR) => (Segment::Text, &mut self.text, INT3),
            // Data that holds addresses is marked writable, but only for the linker's sake.
            elf::SHT_PROGBITS if has(elf::SHF_ALLOC) => (Segment::ReadOnly, &mut self.read_only, 0),
            _ => return Ok(None),
        };
        let offset = (bytes.len() as u64).next_multiple_of(alignment);
        bytes.resize(offset as usize, padding);
        bytes.extend_from_slice(section.data(LE, object)?);
        Ok(Some(Place { segment, offset }))
    }

    /// A reference through the global offset table gets an entry of its own among the constants.
    fn add_relocation(&mut self, mut relocation: Relocation<'a>) {
        if let elf::R_X86_64_GOTPCREL | elf::R_X86_64_GOTPCRELX | elf::R_X86_64_REX_GOTPCRELX =
            relocation.kind
        {
            let offset = self.read_only.len().next_multiple_of(8);
            self.read_only.resize(offset + 8, 0);
            let entry = Place {
                segment: Segment::ReadOnly,
                offset: offset as u64,
            };
            self.relocations.push(Relocation {
                at: entry,
                kind: elf::R_X86_64_64,
                addend: 0,
                ..relocation
            });
            relocation.kind = elf::R_X86_64_PC32;
            relocation.target = Target::Defined(entry);
        }
        self.relocations.push(relocation);
    }

    /// This image with every reference filled in.
    pub(super) fn relocated(mut self) -> Result<Self, LinkError> {
        let exports: Vec<Symbol<'a>> = self
            .symbols
            .iter()
            .filter(|symbol| symbol.is_global)
            .copied()
            .collect();
        for relocation in std::mem::take(&mut self.relocations) {
            let target = match relocation.target {
                Target::Defined(place) => place,
                Target::Imported(name) => find(&exports, name)?,
            };
            let value = (self.address(target) as i64).wrapping_add(relocation.addend);
            self.patch(relocation, value).ok_or_else(|| {
                LinkError::bad_object(format!(
                    "cannot apply a relocation of type {}",
                    relocation.kind
                ))
            })?;
        }
        Ok(self)
    }

    fn patch(&mut self, Relocation { at, kind, .. }: Relocation<'_>, value: i64) -> Option<()> {
        let distance = value.wrapping_sub(self.address(at) as i64);
        let bytes = match at.segment {
            Segment::Text => self.text.get_mut(at.offset as usize..)?,
            Segment::ReadOnly => self.read_only.get_mut(at.offset as usize..)?,
            Segment::Zeroed => return None,
        };
        match kind {
            elf::R_X86_64_64 => *bytes.first_chunk_mut()? = value.to_le_bytes(),
            elf::R_X86_64_32 | elf::R_X86_64_32S => {
                *bytes.first_chunk_mut()? = i32::try_from(value).ok()?.to_le_bytes()
            }
            elf::R_X86_64_PC32 | elf::R_X86_64_PLT32 => {
                *bytes.first_chunk_mut()? = i32::try_from(distance).ok()?.to_le_bytes()
            }
            _ => return None,
        }
        Some(())
    }

    pub(super) fn entry_point(&self) -> Result<u64, LinkError> {
        Ok(self.address(find(&self.symbols, b"_start")?))
    }

    /// What the file holds of a segment.
    pub(crate) fn bytes(&self, segment: Segment) -> &[u8] {
        match segment {
            Segment::Text => &self.text,
            Segment::ReadOnly => &self.read_only,
            Segment::Zeroed => &[],
        }
    }

    pub(super) fn size(&self, segment: Segment) -> u64 {
        match segment {
            Segment::Zeroed => self.zeroed_size,
            _ => self.bytes(segment).len() as u64,
        }
    }

    pub(crate) fn start(&self, segment: Segment) -> u64 {
        let after = |before| (self.start(before) + self.size(before)).next_multiple_of(PAGE_SIZE);
        match segment {
            Segment::Text => TEXT_ADDRESS,
            Segment::ReadOnly => after(Segment::Text),
            Segment::Zeroed => after(Segment::ReadOnly),
        }
    }

    pub(crate) fn address(&self, place: Place) -> u64 {
        self.start(place.segment).wrapping_add(place.offset)
    }
}

fn find(symbols: &[Symbol<'_>], name: &[u8]) -> Result<Place, LinkError> {
    let found = symbols
        .iter()
        .rfind(|symbol| symbol.is_global && symbol.name == name);
    let missing = || LinkError::bad_object(format!("`{}` is not defined", name.escape_ascii()));
    Ok(found.ok_or_else(missing)?.place)
}
