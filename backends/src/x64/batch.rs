//! The code of consecutive functions, and how several such batches become one.

use std::ops::Range;

use rustc_hash::FxHashMap;
use tribunal_ir::{DataId, Symbol};

use super::operand::Target;

/// Each function starts at one, so that its loops lie alike in any batch.
pub(super) const CACHE_LINE: u32 = 64;

#[derive(Default)]
pub(super) struct Batch {
    pub(super) text: Vec<u8>,
    /// The constants that the code reads, each once.
    pub(super) pool: Vec<i64>,
    pub(super) functions: Vec<Range<u32>>,
    pub(super) relocations: Vec<Relocation>,
    pool_indices: FxHashMap<i64, u32>,
}

/// Four bytes of `text` that are to hold the distance from themselves to `target + addend`.
#[derive(Clone, Copy)]
pub(super) struct Relocation {
    pub(super) offset: u32,
    pub(super) target: Target,
    pub(super) addend: i32,
}

impl Batch {
    /// What one batch of all their functions would be.
    pub(super) fn join(mut batches: Vec<Self>) -> Self {
        if batches.len() == 1 {
            return batches.remove(0);
        }
        let mut whole = Self::default();
        let room = |batch: &Self| batch.text.len() + CACHE_LINE as usize;
        whole.text.reserve(batches.iter().map(room).sum());
        batches.into_iter().for_each(|batch| whole.append(batch));
        whole
    }

    fn append(&mut self, mut next: Self) {
        if next.functions.is_empty() {
            return;
        }
        let start = self.align_text();
        for range in &mut next.functions {
            *range = start + range.start..start + range.end;
        }
        let constants = Vec::from_iter(next.pool.iter().map(|&bits| self.constant(bits)));
        for relocation in &mut next.relocations {
            relocation.offset += start;
            if let Target::Constant(index) = relocation.target {
                relocation.target = constants[index as usize];
            }
        }
        self.text.append(&mut next.text);
        self.functions.append(&mut next.functions);
        self.relocations.append(&mut next.relocations);
    }

    /// Has each reference to data go to the id at that index of `ids`.
    pub(super) fn renumber_data(&mut self, ids: &[DataId]) {
        for relocation in &mut self.relocations {
            if let Target::Symbol(Symbol::Data(id)) = &mut relocation.target {
                *id = ids[id.as_u32() as usize];
            }
        }
    }

    /// Memory that holds `bits`.
    pub(super) fn constant(&mut self, bits: i64) -> Target {
        Target::Constant(*self.pool_indices.entry(bits).or_insert_with(|| {
            self.pool.push(bits);
            self.pool.len() as u32 - 1
        }))
    }

    /// Pads the code to where a function can start, and gives that offset.
    pub(super) fn align_text(&mut self) -> u32 {
        const INT3: u8 = 0xcc;
        let start = (self.text.len() as u32).next_multiple_of(CACHE_LINE);
        self.text.resize(start as usize, INT3);
        start
    }
}
