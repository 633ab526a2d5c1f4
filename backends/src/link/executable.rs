//! Writes a linked image as an ELF executable.

use object::write::elf::{FileHeader, ProgramHeader, SectionHeader, Sym, Writer};
use object::{Endianness, elf};

use super::image::{BASE_ADDRESS, PAGE_SIZE};
use super::{Image, LinkError, Segment};

/// How a segment appears to the loader, and as a section to a debugger.
struct Appearance {
    segment: Segment,
    permissions: u32,
    name: &'static [u8],
    section_type: u32,
    section_flags: u32,
    symbol_type: u8,
}

const SEGMENTS: [Appearance; 3] = [
    Appearance {
        segment: Segment::Text,
        permissions: elf::PF_R | elf::PF_X,
        name: b".text",
        section_type: elf::SHT_PROGBITS,
        section_flags: elf::SHF_ALLOC | elf::SHF_EXECINSTR,
        symbol_type: elf::STT_FUNC,
    },
    Appearance {
        segment: Segment::ReadOnly,
        permissions: elf::PF_R,
        name: b".rodata",
        section_type: elf::SHT_PROGBITS,
        section_flags: elf::SHF_ALLOC,
        symbol_type: elf::STT_OBJECT,
    },
    Appearance {
        segment: Segment::Zeroed,
        permissions: elf::PF_R | elf::PF_W,
        name: b".bss",
        section_type: elf::SHT_NOBITS,
        section_flags: elf::SHF_ALLOC | elf::SHF_WRITE,
        symbol_type: elf::STT_OBJECT,
    },
];

pub(super) fn write(image: &Image<'_>) -> Result<Vec<u8>, LinkError> {
    let file_offset = |segment| image.start(segment) - BASE_ADDRESS;
    let mut bytes = Vec::new();
    let mut writer = Writer::new(Endianness::Little, true, &mut bytes);

    // The writer is first told the size of everything, and then given it in the same order.
    writer.reserve_file_header();
    writer.reserve_program_headers(SEGMENTS.len() as u32 + 1);
    writer.reserve_until(file_offset(Segment::Zeroed) as usize);
    let sections = SEGMENTS.each_ref().map(|appearance| {
        (
            writer.add_section_name(appearance.name),
            writer.reserve_section_index(),
        )
    });
    let mut symbols: Vec<_> = (image.symbols.iter())
        .map(|symbol| {
            let segment = symbol.place.segment as usize;
            let binding = if symbol.is_global {
                elf::STB_GLOBAL
            } else {
                elf::STB_LOCAL
            };
            writer.reserve_symbol_index(Some(sections[segment].1));
            Sym {
                name: Some(writer.add_string(symbol.name)),
                section: Some(sections[segment].1),
                st_info: binding << 4 | SEGMENTS[segment].symbol_type,
                st_other: 0,
                st_shndx: 0,
                st_value: image.address(symbol.place),
                st_size: symbol.size,
            }
        })
        .collect();
    let is_global = |symbol: &Sym| symbol.st_info >> 4 == elf::STB_GLOBAL;
    symbols.sort_by_key(is_global);
    writer.reserve_symtab_section_index();
    writer.reserve_strtab_section_index();
    writer.reserve_shstrtab_section_index();
    writer.reserve_symtab();
    writer.reserve_strtab();
    writer.reserve_shstrtab();
    writer.reserve_section_headers();

    write_headers(&mut writer, image)?;
    for Appearance { segment, .. } in SEGMENTS {
        writer.pad_until(file_offset(segment) as usize);
        writer.write(image.bytes(segment));
    }
    writer.write_null_symbol();
    symbols
        .iter()
        .for_each(|symbol| writer.write_symbol(symbol));
    writer.write_strtab();
    writer.write_shstrtab();
    writer.write_null_section_header();
    for (appearance, (name, _)) in SEGMENTS.iter().zip(sections) {
        writer.write_section_header(&SectionHeader {
            name: Some(name),
            sh_type: appearance.section_type,
            sh_flags: appearance.section_flags.into(),
            sh_addr: image.start(appearance.segment),
            sh_offset: file_offset(appearance.segment),
            sh_size: image.size(appearance.segment),
            sh_link: 0,
            sh_info: 0,
            sh_addralign: PAGE_SIZE,
            sh_entsize: 0,
        });
    }
    writer.write_symtab_section_header(
        1 + symbols.partition_point(|symbol| !is_global(symbol)) as u32,
    );
    writer.write_strtab_section_header();
    writer.write_shstrtab_section_header();
    Ok(bytes)
}

fn write_headers(writer: &mut Writer<'_>, image: &Image<'_>) -> Result<(), LinkError> {
    let header = FileHeader {
        os_abi: elf::ELFOSABI_NONE,
        abi_version: 0,
        e_type: elf::ET_EXEC,
        e_machine: elf::EM_X86_64,
        e_entry: image.entry_point()?,
        e_flags: 0,
    };
    writer
        .write_file_header(&header)
        .map_err(LinkError::bad_object)?;
    writer.write_align_program_headers();
    for Appearance {
        segment,
        permissions,
        ..
    } in SEGMENTS
    {
        writer.write_program_header(&ProgramHeader {
            p_type: elf::PT_LOAD,
            p_flags: permissions,
            p_offset: image.start(segment) - BASE_ADDRESS,
            p_vaddr: image.start(segment),
            p_paddr: image.start(segment),
            p_filesz: image.bytes(segment).len() as u64,
            p_memsz: image.size(segment),
            p_align: PAGE_SIZE,
        });
    }
    // Without this header, some kernels make all readable memory executable.
    writer.write_program_header(&ProgramHeader {
        p_type: elf::PT_GNU_STACK,
        p_flags: elf::PF_R | elf::PF_W,
        p_offset: 0,
        p_vaddr: 0,
        p_paddr: 0,
        p_filesz: 0,
        p_memsz: 0,
        p_align: 0,
    });
    Ok(())
}
