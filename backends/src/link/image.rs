//! Lays the sections of objects out in memory, and resolves their relocations.

use std::ops::Range;

use object::read::elf::{FileHeader, Rela, SectionHeader, Sym};
use object::{Endian, Endianness, SectionIndex, SymbolIndex, elf};
use rustc_hash::FxHashMap;

use super::LinkError;
use crate::target::Target;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Segment {
    Text,
    /// Read-only, unless the image [`has_variables`](Image::has_variables).
    Data,
    /// Writable and all zero, so it takes no room in the file.
    Zeroed,
}

impl Segment {
    pub(super) const ALL: [Self; 3] = [Self::Text, Self::Data, Self::Zeroed];
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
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

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Referent<'a> {
    Defined(Place),
    Imported(&'a [u8]),
}

#[derive(Clone, Copy)]
struct Relocation<'a> {
    at: Place,
    kind: u32,
    referent: Referent<'a>,
    addend: i64,
}

#[derive(Clone)]
pub(crate) struct Image<'a> {
    target: &'static Target,
    /// Where the code is loaded. Each later segment starts on a page of its own.
    base: u64,
    text: Vec<u8>,
    data: Vec<u8>,
    pub(super) zeroed_size: u64,
    /// Whether an object has a `.data` section. Other data is writable only for the linker's sake.
    pub(super) has_variables: bool,
    pub(crate) symbols: Vec<Symbol<'a>>,
    /// The part of `symbols` that the last object defined.
    pub(crate) last_symbols: Range<usize>,
    relocations: Vec<Relocation<'a>>,
    /// The entries of the global offset table, which lie among the constants.
    table: FxHashMap<Referent<'a>, Place>,
}

impl From<object::read::Error> for LinkError {
    fn from(error: object::read::Error) -> Self {
        Self::bad_object(error)
    }
}

impl<'a> Image<'a> {
    pub(super) fn new(target: &'static Target, base: u64) -> Self {
        Self {
            target,
            base,
            text: Vec::new(),
            data: Vec::new(),
            zeroed_size: 0,
            has_variables: false,
            symbols: Vec::new(),
            last_symbols: 0..0,
            relocations: Vec::new(),
            table: FxHashMap::default(),
        }
    }

    /// This image with one more object in it.
    pub(super) fn with(mut self, object: &'a [u8]) -> Result<Self, LinkError> {
        let header = elf::FileHeader64::<Endianness>::parse(object)?;
        let endian = header.endian()?;
        let sections = header.sections(endian, object)?;
        let symbols = sections.symbols(endian, object, elf::SHT_SYMTAB)?;
        self.has_variables |= sections.section_by_name(endian, b".data").is_some();
        let starts = (sections.iter())
            .map(|section| self.add_section(section, endian, object))
            .collect::<Result<Vec<_>, _>>()?;
        let place = |section: SectionIndex, offset: u64| {
            let start = (*starts.get(section.0)?)?;
            Some(Place {
                offset: start.offset.wrapping_add(offset),
                ..start
            })
        };

        let first_symbol = self.symbols.len();
        let mut referents = Vec::with_capacity(symbols.len());
        for (index, symbol) in symbols.enumerate() {
            let name = symbols.symbol_name(endian, symbol)?;
            let section = symbols.symbol_section(endian, symbol, index)?;
            let place = section.and_then(|section| place(section, symbol.st_value(endian)));
            // A later object's definition replaces a weak one.
            let is_final = |_: &Place| !symbol.is_weak();
            referents
                .push((place.filter(is_final)).map_or(Referent::Imported(name), Referent::Defined));
            let is_label = symbol.is_local() && symbol.st_type() == elf::STT_NOTYPE;
            if let Some(place) = place.filter(|_| !name.is_empty() && !is_label) {
                let (size, is_global) = (symbol.st_size(endian), !symbol.is_local());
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
            let patched = section.info_link(endian);
            let Some((relocations, _)) = section.rela(endian, object)? else {
                continue;
            };
            for relocation in relocations {
                let Some(at) = place(patched, relocation.r_offset(endian)) else {
                    break;
                };
                let SymbolIndex(symbol) =
                    relocation.symbol(endian, false).unwrap_or(SymbolIndex(0));
                self.add_relocation(Relocation {
                    at,
                    kind: relocation.r_type(endian, false),
                    referent: *referents
                        .get(symbol)
                        .ok_or_else(|| LinkError::bad_object("no such symbol"))?,
                    addend: relocation.r_addend(endian),
                });
            }
        }
        Ok(self)
    }

    /// Where the section starts, unless a running program has no use for it.
    fn add_section(
        &mut self,
        section: &elf::SectionHeader64<Endianness>,
        endian: Endianness,
        object: &[u8],
    ) -> Result<Option<Place>, LinkError> {
        // `int3` on x86-64. Elsewhere zeros are no instruction.
        let filler = if self.target.is_x86_64() { 0xcc } else { 0 };
        let has = |flag: u32| section.sh_flags(endian) & u64::from(flag) != 0;
        let alignment = section
            .sh_addralign(endian)
            .clamp(1, self.target.elf.page_size);
        let (segment, bytes, padding) = match section.sh_type(endian) {
            elf::SHT_NOBITS => {
                let offset = self.zeroed_size.next_multiple_of(alignment);
                self.zeroed_size = offset + section.sh_size(endian);
                return Ok(Some(Place {
                    segment: Segment::Zeroed,
                    offset,
                }));
            }
            elf::SHT_PROGBITS if has(elf::SHF_EXECINSTR) => (Segment::Text, &mut self.text, filler),
            elf::SHT_PROGBITS if has(elf::SHF_ALLOC) => (Segment::Data, &mut self.data, 0),
            _ => return Ok(None),
        };
        let offset = (bytes.len() as u64).next_multiple_of(alignment);
        bytes.resize(offset as usize, padding);
        bytes.extend_from_slice(section.data(endian, object)?);
        Ok(Some(Place { segment, offset }))
    }

    fn add_relocation(&mut self, mut relocation: Relocation<'a>) {
        let mut indirect = self.target.elf.indirect.iter();
        if let Some(&(_, direct)) = indirect.find(|(kind, _)| *kind == relocation.kind) {
            relocation.kind = direct;
            relocation.referent = Referent::Defined(self.table_entry(relocation.referent));
        }
        self.relocations.push(relocation);
    }

    fn table_entry(&mut self, referent: Referent<'a>) -> Place {
        *self.table.entry(referent).or_insert_with(|| {
            let offset = self.data.len().next_multiple_of(8);
            self.data.resize(offset + 8, 0);
            let at = Place {
                segment: Segment::Data,
                offset: offset as u64,
            };
            self.relocations.push(Relocation {
                at,
                kind: self.target.elf.absolute,
                referent,
                addend: 0,
            });
            at
        })
    }

    /// This image with every reference filled in. `outside` has the addresses that it imports.
    pub(super) fn relocated(
        mut self,
        outside: impl Fn(&[u8]) -> Option<u64>,
    ) -> Result<Self, LinkError> {
        let exports: Vec<Symbol<'a>> = (self.symbols.iter().copied())
            .filter(|symbol| symbol.is_global)
            .collect();
        let low_part = self.target.elf.low_part;
        let mut high_parts = FxHashMap::default();
        for relocation in std::mem::take(&mut self.relocations) {
            let address = match relocation.referent {
                Referent::Defined(place) => self.address(place),
                Referent::Imported(name) => match outside(name) {
                    Some(address) => address,
                    None => self.address(find(&exports, name)?),
                },
            };
            let place = self.address(relocation.at) as i64;
            let value = (address as i64).wrapping_add(relocation.addend);
            let operands = match low_part {
                Some(kind) if kind == relocation.kind => {
                    high_parts.get(&value).map(|&it| (value, it))
                }
                Some(_) => {
                    high_parts.insert(place, value);
                    Some((place, value))
                }
                None => Some((place, value)),
            };
            let patched = operands.and_then(|(place, value)| self.patch(relocation, place, value));
            patched.ok_or_else(|| {
                let kind = relocation.kind;
                LinkError::bad_object(format!("cannot apply a relocation of type {kind}"))
            })?;
        }
        Ok(self)
    }

    fn patch(&mut self, relocation: Relocation<'_>, place: i64, value: i64) -> Option<()> {
        let (target, Relocation { at, kind, .. }) = (self.target, relocation);
        if at.segment == Segment::Zeroed {
            return None;
        }
        let bytes = self.bytes_mut(at.segment).get_mut(at.offset as usize..)?;
        if kind != target.elf.absolute {
            return (target.elf.relocate)(kind, bytes, place, value);
        }
        *bytes.first_chunk_mut()? = target.byte_order().write_i64(value);
        Some(())
    }

    /// The address of a global symbol.
    pub(super) fn export(&self, name: &[u8]) -> Result<u64, LinkError> {
        Ok(self.address(find(&self.symbols, name)?))
    }

    /// The address of a symbol, local or global.
    pub(super) fn lookup(&self, name: &[u8]) -> Option<u64> {
        let symbol = self.symbols.iter().find(|symbol| symbol.name == name)?;
        Some(self.address(symbol.place))
    }

    /// The code, or else the constants.
    pub(super) fn bytes_mut(&mut self, segment: Segment) -> &mut Vec<u8> {
        match segment {
            Segment::Text => &mut self.text,
            _ => &mut self.data,
        }
    }

    /// What the file holds of a segment.
    pub(crate) fn bytes(&self, segment: Segment) -> &[u8] {
        match segment {
            Segment::Text => &self.text,
            Segment::Data => &self.data,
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
        let after = |before| {
            (self.start(before) + self.size(before)).next_multiple_of(self.target.elf.page_size)
        };
        match segment {
            Segment::Text => self.base,
            Segment::Data => after(Segment::Text),
            Segment::Zeroed => after(Segment::Data),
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
