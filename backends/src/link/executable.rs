//! Writes linked images as an executable, with a section and a segment for each part of each.

use std::borrow::Cow;

use object::elf;
use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, Sym, Writer};

use super::{Image, LinkError, Segment};
use crate::target::Target;

/// Each image comes with a prefix for the names of its symbols.
pub(super) fn write(
    target: &Target,
    images: &[(&Image<'_>, &str)],
    entry_point: u64,
) -> Result<Vec<u8>, LinkError> {
    let page_size = target.elf.page_size;
    let mut symbols = Vec::new();
    for (index, &(image, prefix)) in images.iter().enumerate() {
        for symbol in &image.symbols {
            let name = match prefix {
                "" => Cow::Borrowed(symbol.name),
                _ => Cow::Owned([prefix.as_bytes(), symbol.name].concat()),
            };
            symbols.push((index, symbol, name));
        }
    }
    // ELF wants the local symbols first.
    symbols.sort_by_key(|(_, symbol, _)| symbol.is_global);

    let mut bytes = Vec::new();
    let mut writer = Writer::new(target.byte_order(), true, &mut bytes);
    let segments = (0..images.len()).flat_map(|index| Segment::ALL.map(|it| (index, it)));
    let segments = segments.filter(|&(index, segment)| images[index].0.size(segment) > 0);
    writer.reserve_file_header();
    writer.reserve_program_headers(segments.clone().count() as u32 + 1);
    let mut section_indices = vec![[None; Segment::ALL.len()]; images.len()];
    let mut sections = Vec::new();
    for (index, segment) in segments {
        let (image, _) = images[index];
        let (name, sh_type, flags) = match segment {
            Segment::Text => (".text", elf::SHT_PROGBITS, elf::SHF_EXECINSTR),
            Segment::Data if image.has_variables => (".data", elf::SHT_PROGBITS, elf::SHF_WRITE),
            Segment::Data => (".rodata", elf::SHT_PROGBITS, 0),
            Segment::Zeroed => (".bss", elf::SHT_NOBITS, elf::SHF_WRITE),
        };
        let contents = image.bytes(segment);
        section_indices[index][segment as usize] = Some(writer.reserve_section_index());
        let header = SectionHeader {
            name: Some(writer.add_section_name(name.as_bytes())),
            sh_type,
            sh_flags: (elf::SHF_ALLOC | flags).into(),
            sh_addr: image.start(segment),
            sh_offset: match contents.len() {
                0 => 0,
                length => writer.reserve(length, page_size as usize) as u64,
            },
            sh_size: image.size(segment),
            sh_link: 0,
            sh_info: 0,
            sh_addralign: page_size,
            sh_entsize: 0,
        };
        sections.push((header, contents));
    }
    let entries = Vec::from_iter(symbols.iter().map(|(index, symbol, name)| {
        let section = section_indices[*index][symbol.place.segment as usize];
        writer.reserve_symbol_index(section);
        let kind = match symbol.place.segment {
            Segment::Text => elf::STT_FUNC,
            _ => elf::STT_OBJECT,
        };
        Sym {
            name: Some(writer.add_string(name)),
            section,
            st_info: (u8::from(symbol.is_global) * elf::STB_GLOBAL) << 4 | kind,
            st_other: 0,
            st_shndx: 0,
            st_value: images[*index].0.address(symbol.place),
            st_size: symbol.size,
        }
    }));
    writer.reserve_symtab_section_index();
    writer.reserve_strtab_section_index();
    writer.reserve_shstrtab_section_index();
    writer.reserve_symtab();
    writer.reserve_strtab();
    writer.reserve_shstrtab();
    writer.reserve_section_headers();

    let header = FileHeader {
        os_abi: elf::ELFOSABI_NONE,
        abi_version: 0,
        e_type: elf::ET_EXEC,
        e_machine: target.elf.machine,
        e_entry: entry_point,
        e_flags: target.elf.flags,
    };
    (writer.write_file_header(&header)).map_err(LinkError::bad_object)?;
    for (section, contents) in &sections {
        writer.write_program_header(&loading(section, contents));
    }
    writer.write_program_header(&STACK);
    for (section, contents) in sections.iter().filter(|(_, contents)| !contents.is_empty()) {
        writer.pad_until(section.sh_offset as usize);
        writer.write(contents);
    }
    writer.write_null_symbol();
    entries.iter().for_each(|it| writer.write_symbol(it));
    writer.write_strtab();
    writer.write_shstrtab();
    writer.write_null_section_header();
    (sections.iter()).for_each(|(header, _)| writer.write_section_header(header));
    let locals = entries.partition_point(|it| it.st_info >> 4 == elf::STB_LOCAL);
    writer.write_symtab_section_header(1 + locals as u32);
    writer.write_strtab_section_header();
    writer.write_shstrtab_section_header();
    Ok(bytes)
}

/// Without this header, some kernels make all readable memory executable.
const STACK: ProgramHeader = ProgramHeader {
    p_type: elf::PT_GNU_STACK,
    p_flags: elf::PF_R | elf::PF_W,
    p_offset: 0,
    p_vaddr: 0,
    p_paddr: 0,
    p_filesz: 0,
    p_memsz: 0,
    p_align: 0,
};

fn loading(section: &SectionHeader, contents: &[u8]) -> ProgramHeader {
    let has = |flag: u32| u32::from(section.sh_flags & u64::from(flag) != 0);
    ProgramHeader {
        p_type: elf::PT_LOAD,
        p_flags: elf::PF_R
            | (has(elf::SHF_WRITE) * elf::PF_W)
            | (has(elf::SHF_EXECINSTR) * elf::PF_X),
        p_offset: section.sh_offset,
        p_vaddr: section.sh_addr,
        p_paddr: section.sh_addr,
        p_filesz: contents.len() as u64,
        p_memsz: section.sh_size,
        p_align: section.sh_addralign,
    }
}
