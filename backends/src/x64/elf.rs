//! Writes the assembled code and the module's data as a relocatable ELF object.

use cranelift_entity::{EntityRef, PrimaryMap};
use object::write::{self, Object, SectionId, SymbolId, SymbolSection};
use object::{
    Architecture, BinaryFormat, Endianness, RelocationFlags, SectionKind, SymbolFlags, SymbolKind,
    SymbolScope, elf,
};
use rustc_hash::FxHashMap;
use tribunal_ir::{DataId, FuncId, Module, Symbol};

use super::assembler::{Batch, CODE_ALIGNMENT, CONSTANT_SIZE};
use super::operand::Target;
use crate::CompileError;
use crate::runtime::Routine;

pub(super) fn write(module: &Module, batches: &[Batch]) -> Result<Vec<u8>, CompileError> {
    let mut object = Object::new(BinaryFormat::Elf, Architecture::X86_64, Endianness::Little);
    let text = object.section_id(write::StandardSection::Text);
    let constants = object.section_id(write::StandardSection::ReadOnlyData);
    // Tells a system linker that the stack need not be executable.
    object.add_section(Vec::new(), b".note.GNU-stack".into(), SectionKind::Other);
    let mut writer = Writer {
        object,
        functions: PrimaryMap::with_capacity(module.functions.len()),
        data: PrimaryMap::with_capacity(module.data.len()),
        routines: FxHashMap::default(),
    };

    let mut batch_starts = Vec::with_capacity(batches.len());
    for batch in batches {
        let code = writer
            .object
            .append_section_data(text, &batch.text, CODE_ALIGNMENT.into());
        let pool = writer
            .object
            .append_section_data(constants, &batch.pool, CONSTANT_SIZE as u64);
        batch_starts.push((code, pool));
        for range in &batch.functions {
            let name = &module.functions[FuncId::new(writer.functions.len())].name;
            let symbol = writer.define(
                name,
                SymbolKind::Text,
                text,
                code + u64::from(range.start),
                range.len(),
            );
            writer.functions.push(symbol);
        }
    }
    let mut data_addresses = Vec::new();
    for data in module.data.values() {
        let (bytes, addresses) = data.image();
        let start = writer.object.append_section_data(constants, &bytes, 8);
        let symbol = writer.define(&data.name, SymbolKind::Data, constants, start, bytes.len());
        writer.data.push(symbol);
        data_addresses.extend(
            addresses
                .into_iter()
                .map(|(offset, symbol)| (start + offset as u64, symbol)),
        );
    }

    for (batch, (code, pool)) in batches.iter().zip(batch_starts) {
        for relocation in &batch.relocations {
            let (symbol, base) = match relocation.target {
                Target::Symbol(symbol) => (writer.symbol(symbol), 0),
                Target::Routine(routine) => (writer.import(routine), 0),
                Target::Pool => (writer.object.section_symbol(constants), pool as i64),
            };
            let offset = code + u64::from(relocation.offset);
            writer.relocate(
                text,
                offset,
                elf::R_X86_64_PC32,
                symbol,
                base + i64::from(relocation.addend),
            )?;
        }
    }
    for (offset, symbol) in data_addresses {
        writer.relocate(
            constants,
            offset,
            elf::R_X86_64_64,
            writer.symbol(symbol),
            0,
        )?;
    }
    writer.object.write().map_err(CompileError::new)
}

struct Writer {
    object: Object<'static>,
    functions: PrimaryMap<FuncId, SymbolId>,
    data: PrimaryMap<DataId, SymbolId>,
    routines: FxHashMap<Routine, SymbolId>,
}

impl Writer {
    fn define(
        &mut self,
        name: &str,
        kind: SymbolKind,
        section: SectionId,
        offset: u64,
        size: usize,
    ) -> SymbolId {
        self.object.add_symbol(write::Symbol {
            name: name.into(),
            value: offset,
            size: size as u64,
            kind,
            scope: if name == "main" {
                SymbolScope::Dynamic
            } else {
                SymbolScope::Compilation
            },
            weak: false,
            section: SymbolSection::Section(section),
            flags: SymbolFlags::None,
        })
    }

    fn import(&mut self, routine: Routine) -> SymbolId {
        *self.routines.entry(routine).or_insert_with(|| {
            self.object.add_symbol(write::Symbol {
                name: routine.symbol().into(),
                value: 0,
                size: 0,
                kind: SymbolKind::Text,
                scope: SymbolScope::Dynamic,
                weak: false,
                section: SymbolSection::Undefined,
                flags: SymbolFlags::None,
            })
        })
    }

    fn symbol(&self, symbol: Symbol) -> SymbolId {
        match symbol {
            Symbol::Function(id) => self.functions[id],
            Symbol::Data(id) => self.data[id],
        }
    }

    fn relocate(
        &mut self,
        section: SectionId,
        offset: u64,
        r_type: u32,
        symbol: SymbolId,
        addend: i64,
    ) -> Result<(), CompileError> {
        let flags = RelocationFlags::Elf { r_type };
        let relocation = write::Relocation {
            offset,
            symbol,
            addend,
            flags,
        };
        self.object
            .add_relocation(section, relocation)
            .map_err(CompileError::new)
    }
}
