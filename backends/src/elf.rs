//! Writes ELF files, from the `object` crate's definitions of the format.
//!
//! That crate's own writers hash and sort every name to share their suffixes. For a small program
//! the benchmark puts that at a fifth of the time to an object, and two thirds of that to an executable.

use object::LittleEndian as LE;
use object::elf::{self, FileHeader64, ProgramHeader64, Rela64, SectionHeader64, Sym64};
use object::pod::{bytes_of, bytes_of_slice};

use crate::target::Target;

/// Room for the file header, and the program headers of an executable.
const HEADERS_SIZE: usize = size_of::<FileHeader64<LE>>() + 6 * size_of::<ProgramHeader64<LE>>();

#[derive(Clone, Copy)]
pub(crate) struct SectionKind {
    name: &'static [u8],
    section_type: u32,
    flags: u32,
    symbol_type: u8,
}

impl SectionKind {
    pub(crate) const TEXT: Self = Self::new(
        b".text",
        elf::SHT_PROGBITS,
        elf::SHF_ALLOC | elf::SHF_EXECINSTR,
    );
    pub(crate) const READ_ONLY: Self = Self::new(b".rodata", elf::SHT_PROGBITS, elf::SHF_ALLOC);
    pub(crate) const ZEROED: Self =
        Self::new(b".bss", elf::SHT_NOBITS, elf::SHF_ALLOC | elf::SHF_WRITE);

    const fn new(name: &'static [u8], section_type: u32, flags: u32) -> Self {
        let symbol_type = if flags & elf::SHF_EXECINSTR != 0 {
            elf::STT_FUNC
        } else {
            elf::STT_OBJECT
        };
        Self {
            name,
            section_type,
            flags,
            symbol_type,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Section {
    index: u16,
    kind: SectionKind,
}

/// Where a symbol is defined: its section, its offset there or its address, and its size.
pub(crate) type Definition = (Section, u64, u64);

pub(crate) struct ElfFile {
    target: &'static Target,
    bytes: Vec<u8>,
    sections: Vec<SectionHeader64<LE>>,
    segments: Vec<ProgramHeader64<LE>>,
    symbols: Vec<Sym64<LE>>,
    /// The names of both sections and symbols.
    names: Vec<u8>,
}

/// The widths of the fields of each kind of record. All are built little-endian, and turned round
/// at the end for a target that is not.
const FILE_FIELDS: &[usize] = &[2, 2, 4, 8, 8, 8, 4, 2, 2, 2, 2, 2, 2];
const SEGMENT_FIELDS: &[usize] = &[4, 4, 8, 8, 8, 8, 8, 8];
const SECTION_FIELDS: &[usize] = &[4, 4, 8, 8, 8, 8, 4, 4, 8, 8];
const SYMBOL_FIELDS: &[usize] = &[4, 1, 1, 2, 8, 8];

/// The symbol table is always the first section, so that relocations can refer to it early.
const SYMBOL_TABLE: u32 = 1;

impl ElfFile {
    pub(crate) fn with_capacity(content_bytes: usize, symbols: usize) -> Self {
        let mut file = Self {
            target: Target::X86_64,
            bytes: Vec::with_capacity(content_bytes + 64 * symbols + 2048),
            sections: Vec::with_capacity(8),
            segments: Vec::new(),
            symbols: Vec::with_capacity(symbols + 8),
            names: Vec::with_capacity(16 * symbols + 256),
        };
        file.bytes.resize(HEADERS_SIZE, 0);
        file.add_symbol(b"", false, None);
        for _ in 0..=SYMBOL_TABLE {
            file.sections.push(section_header(
                0,
                SectionKind::new(b"", elf::SHT_NULL, 0),
                0..0,
                0,
            ));
        }
        file
    }

    /// This file for another target than x86-64. A big-endian one can have no relocations.
    pub(crate) fn for_target(self, target: &'static Target) -> Self {
        Self { target, ..self }
    }

    fn add_name(&mut self, parts: &[&[u8]]) -> u32 {
        let offset = self.names.len() as u32;
        parts
            .iter()
            .for_each(|part| self.names.extend_from_slice(part));
        self.names.push(0);
        offset
    }

    /// Pads the file to `alignment`, and gives its length.
    fn align(&mut self, alignment: u64) -> u64 {
        let offset = (self.bytes.len() as u64).next_multiple_of(alignment);
        self.bytes.resize(offset as usize, 0);
        offset
    }

    fn append(
        &mut self,
        name: u32,
        kind: SectionKind,
        alignment: u64,
        contents: &[u8],
    ) -> SectionHeader64<LE> {
        let offset = self.align(alignment);
        self.bytes.extend_from_slice(contents);
        section_header(name, kind, offset..self.bytes.len() as u64, alignment)
    }

    pub(crate) fn add_section(
        &mut self,
        kind: SectionKind,
        alignment: u64,
        contents: &[u8],
    ) -> Section {
        let name = self.add_name(&[kind.name]);
        let header = self.append(name, kind, alignment, contents);
        self.sections.push(header);
        Section {
            index: self.sections.len() as u16 - 1,
            kind,
        }
    }

    /// Adds a section that is loaded as a segment of its own, at the start of a page.
    pub(crate) fn add_segment(
        &mut self,
        kind: SectionKind,
        address: u64,
        size: u64,
        contents: &[u8],
    ) -> Section {
        let page_size = self.target.elf.page_size;
        let alignment = if contents.is_empty() { 8 } else { page_size };
        let section = self.add_section(kind, alignment, contents);
        let header = &mut self.sections[usize::from(section.index)];
        if contents.is_empty() {
            header.sh_offset = 0.into();
        }
        (header.sh_addr, header.sh_size) = (address.into(), size.into());
        let permit = |flag, permission| {
            if kind.flags & flag != 0 {
                permission
            } else {
                0
            }
        };
        self.segments.push(ProgramHeader64 {
            p_type: elf::PT_LOAD.into(),
            p_flags: (elf::PF_R
                | permit(elf::SHF_WRITE, elf::PF_W)
                | permit(elf::SHF_EXECINSTR, elf::PF_X))
            .into(),
            p_offset: header.sh_offset,
            p_vaddr: header.sh_addr,
            p_paddr: header.sh_addr,
            p_filesz: (contents.len() as u64).into(),
            p_memsz: header.sh_size,
            p_align: page_size.into(),
        });
        section
    }

    /// Gives the symbol's index. All local symbols must be added before any global one.
    pub(crate) fn add_symbol(
        &mut self,
        name: &[u8],
        is_global: bool,
        definition: Option<Definition>,
    ) -> u32 {
        let binding = if is_global {
            elf::STB_GLOBAL
        } else {
            elf::STB_LOCAL
        };
        let mut symbol = Sym64 {
            st_name: self.add_name(&[name]).into(),
            st_info: binding << 4,
            ..Sym64::default()
        };
        if let Some((section, value, size)) = definition {
            symbol.st_info |= if name.is_empty() {
                elf::STT_SECTION
            } else {
                section.kind.symbol_type
            };
            (symbol.st_shndx, symbol.st_value, symbol.st_size) =
                (section.index.into(), value.into(), size.into());
        }
        self.symbols.push(symbol);
        self.symbols.len() as u32 - 1
    }

    pub(crate) fn add_relocations(&mut self, section: Section, relocations: &[Rela64<LE>]) {
        let name = self.add_name(&[b".rela", section.kind.name]);
        let kind = SectionKind::new(b"", elf::SHT_RELA, elf::SHF_INFO_LINK);
        let header = SectionHeader64 {
            sh_link: SYMBOL_TABLE.into(),
            sh_info: u32::from(section.index).into(),
            sh_entsize: (size_of::<Rela64<LE>>() as u64).into(),
            ..self.append(name, kind, 8, bytes_of_slice(relocations))
        };
        self.sections.push(header);
    }

    pub(crate) fn into_object(mut self) -> Vec<u8> {
        // Tells a system linker that the stack need not be executable.
        self.add_section(
            SectionKind::new(b".note.GNU-stack", elf::SHT_PROGBITS, 0),
            1,
            &[],
        );
        self.finish(elf::ET_REL, 0)
    }

    pub(crate) fn into_executable(mut self, entry_point: u64) -> Vec<u8> {
        // Without this header, some kernels make all readable memory executable.
        let none = 0.into();
        self.segments.push(ProgramHeader64 {
            p_type: elf::PT_GNU_STACK.into(),
            p_flags: (elf::PF_R | elf::PF_W).into(),
            p_offset: none,
            p_vaddr: none,
            p_paddr: none,
            p_filesz: none,
            p_memsz: none,
            p_align: none,
        });
        self.finish(elf::ET_EXEC, entry_point)
    }

    fn add_tables(&mut self) {
        let (symbols_name, names_name) =
            (self.add_name(&[b".symtab"]), self.add_name(&[b".strtab"]));
        let (symbols, names) = (
            std::mem::take(&mut self.symbols),
            std::mem::take(&mut self.names),
        );
        self.sections[SYMBOL_TABLE as usize] = SectionHeader64 {
            sh_link: (self.sections.len() as u32).into(),
            sh_info: (symbols.partition_point(|symbol| symbol.st_bind() == elf::STB_LOCAL) as u32)
                .into(),
            sh_entsize: (size_of::<Sym64<LE>>() as u64).into(),
            ..self.append(
                symbols_name,
                SectionKind::new(b"", elf::SHT_SYMTAB, 0),
                8,
                bytes_of_slice(&symbols),
            )
        };
        let header = self.append(
            names_name,
            SectionKind::new(b"", elf::SHT_STRTAB, 0),
            1,
            &names,
        );
        self.sections.push(header);
    }

    fn finish(mut self, file_type: u16, entry_point: u64) -> Vec<u8> {
        self.add_tables();
        let header_size = size_of::<FileHeader64<LE>>();
        let header = FileHeader64::<LE> {
            e_ident: elf::Ident {
                magic: elf::ELFMAG,
                class: elf::ELFCLASS64,
                data: match self.target.is_big_endian {
                    true => elf::ELFDATA2MSB,
                    false => elf::ELFDATA2LSB,
                },
                version: elf::EV_CURRENT,
                os_abi: elf::ELFOSABI_NONE,
                abi_version: 0,
                padding: [0; 7],
            },
            e_type: file_type.into(),
            e_machine: self.target.elf.machine.into(),
            e_version: u32::from(elf::EV_CURRENT).into(),
            e_entry: entry_point.into(),
            e_phoff: if self.segments.is_empty() {
                0
            } else {
                header_size as u64
            }
            .into(),
            e_shoff: self.align(8).into(),
            e_flags: self.target.elf.flags.into(),
            e_ehsize: (header_size as u16).into(),
            e_phentsize: (size_of::<ProgramHeader64<LE>>() as u16).into(),
            e_phnum: (self.segments.len() as u16).into(),
            e_shentsize: (size_of::<SectionHeader64<LE>>() as u16).into(),
            e_shnum: (self.sections.len() as u16).into(),
            e_shstrndx: (self.sections.len() as u16 - 1).into(),
        };
        let segments = bytes_of_slice(&self.segments);
        self.bytes[..header_size].copy_from_slice(bytes_of(&header));
        self.bytes[header_size..HEADERS_SIZE][..segments.len()].copy_from_slice(segments);
        let sections_start = self.bytes.len();
        self.bytes.extend_from_slice(bytes_of_slice(&self.sections));
        if self.target.is_big_endian {
            let symbols = &self.sections[SYMBOL_TABLE as usize];
            let [start, size] = [symbols.sh_offset, symbols.sh_size].map(|it| it.get(LE) as usize);
            let bytes = &mut self.bytes;
            reverse_fields(
                &mut bytes[size_of::<elf::Ident>()..header_size],
                FILE_FIELDS,
            );
            reverse_fields(&mut bytes[header_size..HEADERS_SIZE], SEGMENT_FIELDS);
            reverse_fields(&mut bytes[start..][..size], SYMBOL_FIELDS);
            reverse_fields(&mut bytes[sections_start..], SECTION_FIELDS);
        }
        self.bytes
    }
}

fn reverse_fields(mut records: &mut [u8], widths: &[usize]) {
    for &width in widths.iter().cycle() {
        match records.split_off_mut(..width) {
            Some(field) => field.reverse(),
            None => return,
        }
    }
}

pub(crate) fn relocation(offset: u64, kind: u32, symbol: u32, addend: i64) -> Rela64<LE> {
    Rela64 {
        r_offset: offset.into(),
        r_info: Rela64::r_info(LE, false, symbol, kind),
        r_addend: addend.into(),
    }
}

fn section_header(
    name: u32,
    kind: SectionKind,
    extent: std::ops::Range<u64>,
    alignment: u64,
) -> SectionHeader64<LE> {
    SectionHeader64 {
        sh_name: name.into(),
        sh_type: kind.section_type.into(),
        sh_flags: u64::from(kind.flags).into(),
        sh_addr: 0.into(),
        sh_offset: extent.start.into(),
        sh_size: (extent.end - extent.start).into(),
        sh_link: 0.into(),
        sh_info: 0.into(),
        sh_addralign: alignment.into(),
        sh_entsize: 0.into(),
    }
}
