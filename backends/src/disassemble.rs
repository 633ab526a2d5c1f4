//! Shows any backend's code as assembly. It decodes the linked bytes, so it shows what runs.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::ops::Range;

use iced_x86::{
    Decoder, DecoderOptions, Formatter, Instruction, IntelFormatter, MemorySizeOptions, Mnemonic,
    NumberBase, OpKind, SymbolResolver, SymbolResult,
};

use crate::LinkError;
use crate::link::{Image, Segment, linked_image};

/// The functions of a backend's object in Intel syntax, with labels and the names of symbols.
pub fn disassemble(object: &[u8]) -> Result<String, LinkError> {
    let image = linked_image(object)?;
    let name = |bytes| String::from_utf8_lossy(bytes).into_owned();
    let mut names: BTreeMap<u64, String> = (image.symbols.iter())
        .map(|symbol| (image.address(symbol.place), name(symbol.name)))
        .collect();

    let mut functions: Vec<Listing> = (image.symbols[image.last_symbols.clone()].iter())
        .filter(|symbol| symbol.place.segment == Segment::Text)
        .map(|symbol| {
            let start = image.address(symbol.place);
            Listing::new(&image, start..start + symbol.size)
        })
        .collect();
    functions.sort_by_key(|function| function.range.start);
    let labels = functions.iter().flat_map(|function| &function.labels);
    for (number, &address) in labels.enumerate() {
        names
            .entry(address)
            .or_insert_with(|| format!(".L{number}"));
    }

    let mut formatter = formatter(names.clone());
    let mut text = String::new();
    for function in &functions {
        for (&address, line) in &function.lines {
            if let Some(name) = names.get(&address) {
                let gap = if address == function.range.start && !text.is_empty() {
                    "\n"
                } else {
                    ""
                };
                _ = writeln!(text, "{gap}{name}:");
            }
            text.push_str("    ");
            match line {
                Line::Data(word) => _ = write!(text, ".long   {word:#010x}"),
                Line::Code(instruction) => {
                    formatter.format(instruction, &mut text);
                    describe_constant(&image, instruction, &mut text);
                }
            }
            text.push('\n');
        }
    }
    Ok(text)
}

enum Line {
    Code(Instruction),
    Data(u32),
}

struct Listing {
    range: Range<u64>,
    lines: BTreeMap<u64, Line>,
    labels: BTreeSet<u64>,
}

impl Listing {
    /// Cranelift keeps constants and jump tables among its code, always after their first use.
    fn new(image: &Image<'_>, range: Range<u64>) -> Self {
        let mut listing = Self {
            range: range.clone(),
            lines: BTreeMap::new(),
            labels: BTreeSet::new(),
        };
        let (mut constants, mut tables) = (BTreeSet::new(), BTreeSet::new());
        let mut address = range.start;
        while address < range.end {
            if constants.contains(&address) || tables.contains(&address) {
                address = listing.data(image, address, tables.contains(&address));
                continue;
            }
            let bytes = bytes_at(image, Segment::Text, address).unwrap_or_default();
            let instruction = Decoder::with_ip(64, bytes, address, DecoderOptions::NONE).decode();
            let is_inside = |target: &u64| (range.start + 1..range.end).contains(target);
            listing
                .labels
                .extend(Some(instruction.near_branch_target()).filter(is_inside));
            if let Some(target) = referenced(&instruction).filter(is_inside) {
                listing.labels.insert(target);
                let is_table = instruction.mnemonic() == Mnemonic::Lea;
                if is_table {
                    &mut tables
                } else {
                    &mut constants
                }
                .insert(target);
            }
            listing.lines.insert(address, Line::Code(instruction));
            // Padding before a label need not decode to whole instructions.
            let next = instruction.next_ip().max(address + 1);
            address = listing
                .labels
                .range(address + 1..next)
                .next()
                .copied()
                .unwrap_or(next);
        }
        listing
    }

    /// Lists words from `start` up to the next label, which it gives.
    fn data(&mut self, image: &Image<'_>, start: u64, is_table: bool) -> u64 {
        let mut address = start;
        loop {
            let end = self
                .labels
                .range(start + 1..)
                .next()
                .copied()
                .unwrap_or(self.range.end);
            let word = bytes_at(image, Segment::Text, address).and_then(<[u8]>::first_chunk);
            let Some(word) = word
                .filter(|_| address < end)
                .map(|&word| u32::from_le_bytes(word))
            else {
                return end;
            };
            let target = start.wrapping_add_signed((word as i32).into());
            if is_table && self.range.contains(&target) {
                self.labels.insert(target);
            }
            self.lines.insert(address, Line::Data(word));
            address += 4;
        }
    }
}

fn referenced(instruction: &Instruction) -> Option<u64> {
    (instruction.is_ip_rel_memory_operand()).then(|| instruction.ip_rel_memory_address())
}

fn bytes_at<'a>(image: &'a Image<'_>, segment: Segment, address: u64) -> Option<&'a [u8]> {
    image
        .bytes(segment)
        .get(address.checked_sub(image.start(segment))? as usize..)
}

/// Adds a comment with the bits that the instruction reads from constant data.
fn describe_constant(image: &Image<'_>, instruction: &Instruction, text: &mut String) {
    let bytes = referenced(instruction).and_then(|address| bytes_at(image, Segment::Data, address));
    let size = instruction.memory_size().size().min(8);
    if let Some(bytes @ [_, ..]) = bytes.and_then(|bytes| bytes.get(..size)) {
        let bits = bytes
            .iter()
            .rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
        _ = write!(text, "  # {bits:#x}");
    }
}

fn formatter(names: BTreeMap<u64, String>) -> IntelFormatter {
    let mut formatter = IntelFormatter::with_options(Some(Box::new(Names(names))), None);
    let options = formatter.options_mut();
    options.set_first_operand_char_index(8);
    options.set_space_after_operand_separator(true);
    options.set_number_base(NumberBase::Decimal);
    options.set_signed_immediate_operands(true);
    options.set_show_branch_size(false);
    options.set_memory_size_options(MemorySizeOptions::Default);
    formatter
}

struct Names(BTreeMap<u64, String>);

impl SymbolResolver for Names {
    fn symbol(
        &mut self,
        instruction: &Instruction,
        _: u32,
        operand: Option<u32>,
        address: u64,
        _: u32,
    ) -> Option<SymbolResult<'_>> {
        // Any other number that equals an address does so by chance.
        let is_address = match instruction.op_kind(operand?) {
            OpKind::NearBranch64 | OpKind::Immediate64 => true,
            OpKind::Memory => instruction.is_ip_rel_memory_operand(),
            _ => false,
        };
        let name = self.0.get(&address).filter(|_| is_address)?;
        Some(SymbolResult::with_str(address, name))
    }
}
