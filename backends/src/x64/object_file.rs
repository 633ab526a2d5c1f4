//! Writes the assembled code and the module's data as a relocatable ELF object.

use cranelift_entity::PrimaryMap;
use object::RelocationFlags;
use object::elf::{R_X86_64_64, R_X86_64_PC32, STT_FUNC, STT_OBJECT};
use object::write::{Relocation, StandardSection, SymbolId};
use rustc_hash::FxHashMap;
use tribunal_ir::{DataId, FuncId, Module, Symbol};

use super::batch::{Batch, CACHE_LINE};
use super::operand::Target;
use crate::elf;

/// The packed instructions that flip and clear sign bits read this much, aligned.
const CONSTANT_SIZE: u32 = 16;

/// `code` holds all the module's functions, in order.
pub(super) fn write(module: &Module, code: Batch) -> Vec<u8> {
    let mut object = elf::new_object(crate::Target::X86_64);
    let text = object.section_id(StandardSection::Text);
    let read_only = object.section_id(StandardSection::ReadOnlyData);
    object.set_section_data(text, code.text.as_slice(), CACHE_LINE.into());
    let padded = |&bits: &i64| u128::from(bits as u64).to_le_bytes();
    let constants = Vec::from_iter(code.pool.iter().flat_map(padded));
    object.set_section_data(read_only, constants, CONSTANT_SIZE.into());
    let pool = object.section_symbol(read_only);

    let (mut data, mut addresses) = (PrimaryMap::<DataId, SymbolId>::new(), Vec::new());
    for item in module.data.values() {
        let (bytes, symbols) = item.image();
        let start = object.append_section_data(read_only, &bytes, 8);
        let extent = (read_only, start, bytes.len() as u64);
        data.push(elf::define(&mut object, &item.name, STT_OBJECT, extent));
        addresses.extend(symbols.iter().map(|&(at, to)| (start + at as u64, to)));
    }
    let mut functions = PrimaryMap::<FuncId, SymbolId>::new();
    for (function, range) in module.functions.values().zip(&code.functions) {
        let (name, extent) = (
            &function.name,
            (text, range.start.into(), range.len() as u64),
        );
        functions.push(elf::define(&mut object, name, STT_FUNC, extent));
    }
    let symbol_id = |symbol| match symbol {
        Symbol::Function(id) => functions[id],
        Symbol::Data(id) => data[id],
    };
    let relocation = |r_type, offset, symbol, addend| Relocation {
        offset,
        symbol,
        addend,
        flags: RelocationFlags::Elf { r_type },
    };

    let mut imports = FxHashMap::default();
    for reference in &code.relocations {
        let (symbol, offset) = match reference.target {
            Target::Symbol(symbol) => (symbol_id(symbol), 0),
            Target::Routine(routine) => {
                let import = || object.add_symbol(elf::undefined(&routine.symbol()));
                (*imports.entry(routine).or_insert_with(import), 0)
            }
            Target::Constant(index) => (pool, index * CONSTANT_SIZE),
        };
        let addend = i64::from(offset) + i64::from(reference.addend);
        let relative = relocation(R_X86_64_PC32, reference.offset.into(), symbol, addend);
        object.add_relocation(text, relative).expect(WELL_FORMED);
    }
    for (offset, symbol) in addresses {
        let absolute = relocation(R_X86_64_64, offset, symbol_id(symbol), 0);
        (object.add_relocation(read_only, absolute)).expect(WELL_FORMED);
    }
    object.write().expect(WELL_FORMED)
}

const WELL_FORMED: &str = "ELF has these symbols and relocations";
