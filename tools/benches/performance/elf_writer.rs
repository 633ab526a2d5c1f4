//! What it would cost to write ELF with the `object` crate, and not with Tribunal's own writer.

use std::path::Path;

use object::write::{self, SymbolSection};
use object::{Architecture, BinaryFormat, Endianness, Object, ObjectSymbol, SymbolFlags};
use tribunal_backends::{backend, link};

use crate::kernel::{Kernel, lower};
use crate::large;
use crate::measure::{race_in_turns_of, rival};
use crate::table::Column::{Ratio, Time};
use crate::table::Table;

/// Writes a file with the symbols of `file` and nothing else, which is the least that `object` would
/// have to do.
fn symbols_alone(file: &[u8]) -> impl Fn() -> Vec<u8> {
    let file = object::File::parse(file).unwrap();
    let symbols: Vec<_> = file
        .symbols()
        .map(|it| (it.name_bytes().unwrap().to_vec(), it.address()))
        .collect();
    move || {
        let mut object =
            write::Object::new(BinaryFormat::Elf, Architecture::X86_64, Endianness::Little);
        let text = object.section_id(write::StandardSection::Text);
        for (name, value) in symbols.iter().cloned() {
            object.add_symbol(write::Symbol {
                name,
                value,
                size: 0,
                kind: write::SymbolKind::Text,
                scope: write::SymbolScope::Compilation,
                weak: false,
                section: SymbolSection::Section(text),
                flags: SymbolFlags::None,
            });
        }
        object.write().unwrap()
    }
}

pub(crate) fn report(scratch: &Path) {
    let columns = [
        ("IR to object", Time(0)),
        ("its symbols by `object` / that", Ratio(1, 0)),
        ("source to executable", Time(2)),
        ("its symbols by `object` / that", Ratio(3, 2)),
    ];
    let mut table = Table::new("Writing ELF", &columns);
    let measure = |kernel: &Kernel| {
        let (x64, module) = (backend("x64").unwrap(), lower(&kernel.source));
        let object = x64.compile(&module).unwrap();
        let executable = link(&object).unwrap();
        race_in_turns_of(
            4,
            [
                rival(|| x64.compile(&module).unwrap()),
                rival(symbols_alone(&object)),
                rival(|| link(&x64.compile(&lower(&kernel.source)).unwrap()).unwrap()),
                rival(symbols_alone(&executable)),
            ],
        )
    };
    Kernel::all()
        .iter()
        .for_each(|kernel| table.row(&kernel.name, &measure(kernel)));
    table.means();
    for large in large::kernels(scratch) {
        table.row(&large.name, &measure(&large));
    }
}
