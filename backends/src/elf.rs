//! Starts a relocatable ELF object, which the `object` crate writes.

use object::elf::{STB_GLOBAL, STB_LOCAL};
use object::write::{Object, SectionId, Symbol, SymbolId, SymbolSection};
use object::{BinaryFormat, SectionKind, SymbolFlags, SymbolKind, SymbolScope};

use crate::target::Target;

pub(crate) fn new_object<'a>(target: &Target) -> Object<'a> {
    let (architecture, byte_order) = (target.elf.architecture, target.byte_order());
    let mut object = Object::new(BinaryFormat::Elf, architecture, byte_order);
    // Tells a system linker that the stack need not be executable.
    object.add_section(Vec::new(), b".note.GNU-stack".into(), SectionKind::Other);
    object
}

/// Defines a symbol of an `STT_` type for `size` bytes at `offset` in `section`. Only `main` is
/// exported.
pub(crate) fn define(
    object: &mut Object,
    name: &str,
    symbol_type: u8,
    (section, offset, size): (SectionId, u64, u64),
) -> SymbolId {
    let (scope, binding) = match name {
        "main" => (SymbolScope::Dynamic, STB_GLOBAL),
        _ => (SymbolScope::Compilation, STB_LOCAL),
    };
    object.add_symbol(Symbol {
        value: offset,
        size,
        // The flags have the type. A kind would have `object` index the name, which is slow.
        flags: SymbolFlags::Elf {
            st_info: binding << 4 | symbol_type,
            st_other: 0,
        },
        scope,
        section: SymbolSection::Section(section),
        ..undefined(name)
    })
}

pub(crate) fn undefined(name: &str) -> Symbol {
    Symbol {
        name: name.into(),
        value: 0,
        size: 0,
        kind: SymbolKind::Unknown,
        scope: SymbolScope::Dynamic,
        weak: false,
        section: SymbolSection::Undefined,
        flags: SymbolFlags::None,
    }
}
