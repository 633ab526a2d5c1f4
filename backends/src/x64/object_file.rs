//! Writes the assembled code and the module's data as a relocatable ELF object.

use cranelift_entity::PrimaryMap;
use object::elf::{R_X86_64_64, R_X86_64_PC32};
use smallvec::SmallVec;
use tribunal_ir::{DataId, FuncId, Module, Symbol};

use super::batch::{Batch, CACHE_LINE};
use super::operand::Target;
use crate::elf::{ElfFile, SectionKind, relocation};
use crate::runtime::Routine;

/// The packed instructions that flip and clear sign bits read this much, aligned.
const CONSTANT_SIZE: u32 = 16;

/// `code` holds all the module's functions, in order.
pub(super) fn write(module: &Module, code: Batch) -> Vec<u8> {
    let padded = |&bits: &i64| u128::from(bits as u64).to_le_bytes();
    let mut constants = Vec::from_iter(code.pool.iter().flat_map(padded));
    let mut addresses = Vec::new();
    let mut data_extents = Vec::with_capacity(module.data.len());
    for data in module.data.values() {
        let (bytes, own_addresses) = data.image();
        let start = constants.len().next_multiple_of(8);
        constants.resize(start, 0);
        constants.extend_from_slice(&bytes);
        data_extents.push((start as u64, bytes.len() as u64));
        addresses.extend(
            own_addresses
                .into_iter()
                .map(|(offset, symbol)| ((start + offset) as u64, symbol)),
        );
    }

    let size = code.text.len() + constants.len() + 24 * (code.relocations.len() + addresses.len());
    let mut file = ElfFile::with_capacity(size, module.functions.len() + module.data.len());
    let text = file.add_section(SectionKind::TEXT, CACHE_LINE.into(), &code.text);
    let read_only = file.add_section(SectionKind::READ_ONLY, CONSTANT_SIZE.into(), &constants);

    let pool = file.add_symbol(b"", false, Some((read_only, 0, 0)));
    let data: PrimaryMap<DataId, u32> = (module.data.values().zip(data_extents))
        .map(|(data, (start, size))| {
            file.add_symbol(data.name.as_bytes(), false, Some((read_only, start, size)))
        })
        .collect();
    let main = module.main().expect("a verified module has a main");
    let mut define = |id: FuncId| {
        let range = &code.functions[id.as_u32() as usize];
        let definition = (text, range.start.into(), range.len() as u64);
        file.add_symbol(
            module.functions[id].name.as_bytes(),
            id == main,
            Some(definition),
        )
    };
    // `main` is global, so it goes after the rest.
    let mut functions: PrimaryMap<FuncId, u32> = module
        .functions
        .keys()
        .map(|id| if id == main { 0 } else { define(id) })
        .collect();
    functions[main] = define(main);
    let index = |symbol| match symbol {
        Symbol::Function(id) => functions[id],
        Symbol::Data(id) => data[id],
    };

    let mut imports: SmallVec<[(Routine, u32); 16]> = SmallVec::new();
    let mut import = |routine: Routine| {
        let known = imports.iter().find(|&&(known, _)| known == routine);
        known.map(|&(_, index)| index).unwrap_or_else(|| {
            imports.push((
                routine,
                file.add_symbol(routine.symbol().as_bytes(), true, None),
            ));
            imports[imports.len() - 1].1
        })
    };
    let in_text = Vec::from_iter(code.relocations.iter().map(|reference| {
        let (symbol, offset) = match reference.target {
            Target::Symbol(symbol) => (index(symbol), 0),
            Target::Routine(routine) => (import(routine), 0),
            Target::Constant(index) => (pool, index * CONSTANT_SIZE),
        };
        relocation(
            reference.offset.into(),
            R_X86_64_PC32,
            symbol,
            i64::from(offset) + i64::from(reference.addend),
        )
    }));
    let in_data = Vec::from_iter(
        addresses
            .into_iter()
            .map(|(offset, symbol)| relocation(offset, R_X86_64_64, index(symbol), 0)),
    );
    file.add_relocations(text, &in_text);
    file.add_relocations(read_only, &in_data);
    file.into_object()
}
