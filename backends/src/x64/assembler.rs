//! Assembles functions, and gives each jump the shortest form that reaches.
//!
//! A function's instructions are encoded as they come. Its jumps and labels are only noted, and are
//! spliced in at the end of the function, when their distances are known.

use std::num::NonZeroU32;

use iced_x86::{Code, OpKind};

use super::batch::{Batch, CACHE_LINE, Relocation};
use super::encoding::{Arg, Templates};
use super::opcodes::Cc;
use super::operand::{Address, Base, Target};

const SHORT_JUMP: u32 = 2;
const LOOP_ALIGNMENT: u32 = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(pub(super) u32);

/// Something that goes between two encoded instructions.
struct Splice {
    /// Where, among the encoded instructions.
    at: u32,
    size: u32,
    kind: SpliceKind,
}

#[derive(Clone, Copy)]
enum SpliceKind {
    /// Its size is the padding before it.
    Label(Label),
    Jump(Option<Cc>, Label),
}

#[derive(Clone, Copy, Default)]
struct LabelState {
    /// The number of the part that it is bound in, or zero until then.
    part: u8,
    /// Where it is among the encoded instructions, and among the splices.
    at: (u32, u32),
    /// About how many bytes lie between it and the last jump back to it, if there is one.
    loop_size: Option<NonZeroU32>,
    offset: u32,
}

pub(super) struct Assembler {
    templates: Templates,
    /// The instructions of the current function, but for its jumps.
    encoded: Vec<u8>,
    splices: Vec<Splice>,
    labels: Vec<LabelState>,
    part: u8,
    /// Where the current function's relocations start in the batch.
    first_relocation: usize,
    batch: Batch,
}

impl Assembler {
    pub(super) fn new() -> Self {
        Self {
            templates: Templates::new(),
            encoded: Vec::with_capacity(1024),
            splices: Vec::with_capacity(64),
            labels: Vec::with_capacity(32),
            part: 0,
            first_relocation: 0,
            batch: Batch::default(),
        }
    }

    pub(super) fn finish(self) -> Batch {
        self.batch
    }

    fn length(&self) -> u32 {
        self.encoded.len() as u32
    }

    fn here(&self) -> (u32, u32) {
        (self.length(), self.splices.len() as u32)
    }

    #[inline(always)]
    pub(super) fn emit<const N: usize>(&mut self, code: Code, args: [Arg; N]) {
        let offset = self.templates.encode(&mut self.encoded, code, args);
        for arg in args {
            if let Arg::Memory(address) = arg
                && let Base::Linked(target) = address.base
            {
                self.relocate(offset as u32, target, address.displacement);
            }
        }
    }

    /// Emits a call or a jump to something that the linker places.
    pub(super) fn branch_to(&mut self, code: Code, target: Target) {
        self.emit(code, [Arg::Immediate(OpKind::NearBranch64, 0)]);
        self.relocate(self.length() - 4, target, 0);
    }

    /// The processor measures from the end of the instruction, and the linker from the field.
    fn relocate(&mut self, offset: u32, target: Target, displacement: i32) {
        let addend = displacement - (self.length() - offset) as i32;
        self.batch.relocations.push(Relocation {
            offset,
            target,
            addend,
        });
    }

    /// Memory that holds `bits`.
    pub(super) fn constant(&mut self, bits: i64) -> Address {
        Address::of(self.batch.constant(bits), 0)
    }

    /// Starts a function, whose labels below `blocks` are for the caller to hand out.
    pub(super) fn start_function(&mut self, blocks: usize) {
        self.labels.clear();
        self.labels.resize(blocks, LabelState::default());
        self.first_relocation = self.batch.relocations.len();
        self.part = 1;
    }

    /// From here on, a jump back to the code so far is not taken to close a loop.
    pub(super) fn start_part(&mut self) {
        self.part += 1;
    }

    pub(super) fn new_label(&mut self) -> Label {
        self.labels.push(LabelState::default());
        Label(self.labels.len() as u32 - 1)
    }

    pub(super) fn bind(&mut self, label: Label) {
        let at = self.here();
        let state = &mut self.labels[label.0 as usize];
        (state.part, state.at) = (self.part, at);
        self.splices.push(Splice {
            at: self.length(),
            size: 0,
            kind: SpliceKind::Label(label),
        });
    }

    /// Jumps if `condition` holds, or always if there is none.
    pub(super) fn jump(&mut self, condition: impl Into<Option<Cc>>, label: Label) {
        let (bytes, splices) = self.here();
        let state = &mut self.labels[label.0 as usize];
        if state.part == self.part {
            // Half of the splices are taken to be jumps, and all of those to be short.
            let (label_bytes, label_splices) = state.at;
            let size = bytes - label_bytes + (splices - label_splices) + SHORT_JUMP;
            state.loop_size = NonZeroU32::new(size);
        }
        let kind = SpliceKind::Jump(condition.into(), label);
        self.splices.push(Splice {
            at: self.length(),
            size: SHORT_JUMP,
            kind,
        });
    }

    pub(super) fn finish_function(&mut self) {
        let start = self.batch.align_text();
        self.place_labels(start);
        while self.lengthen_jumps(start) {
            self.place_labels(start);
        }
        self.splice(start);
        self.batch
            .functions
            .push(start..self.batch.text.len() as u32);
    }

    fn place_labels(&mut self, start: u32) {
        let mut shift = start;
        for splice in &mut self.splices {
            if let SpliceKind::Label(label) = splice.kind {
                let (state, offset) = (&mut self.labels[label.0 as usize], splice.at + shift);
                state.offset = state
                    .loop_size
                    .map_or(offset, |it| loop_start(offset, it.get()));
                splice.size = state.offset - offset;
            }
            shift += splice.size;
        }
    }

    /// Whether any short jump fell short. Jumps only grow, so this cannot go on for ever.
    fn lengthen_jumps(&mut self, start: u32) -> bool {
        let (mut shift, mut grew) = (start, false);
        for splice in &mut self.splices {
            shift += splice.size;
            if let (SpliceKind::Jump(condition, label), SHORT_JUMP) = (splice.kind, splice.size) {
                let distance =
                    i64::from(self.labels[label.0 as usize].offset) - i64::from(splice.at + shift);
                if i8::try_from(distance).is_err() {
                    splice.size = if condition.is_some() { 6 } else { 5 };
                    grew = true;
                }
            }
        }
        grew
    }

    /// Moves the function to the batch, with its jumps and padding in place.
    fn splice(&mut self, start: u32) {
        let (encoded, text) = (&mut self.encoded, &mut self.batch.text);
        text.reserve(encoded.len() + 6 * self.splices.len());
        let mut relocations = self.batch.relocations[self.first_relocation..]
            .iter_mut()
            .peekable();
        let (mut copied, mut shift) = (0, start);

        for Splice { at, size, kind } in self.splices.drain(..).filter(|splice| splice.size > 0) {
            while let Some(relocation) = relocations.next_if(|relocation| relocation.offset < at) {
                relocation.offset += shift;
            }
            text.extend_from_slice(&encoded[copied..at as usize]);
            copied = at as usize;
            match kind {
                SpliceKind::Label(_) => pad(text, size as usize),
                SpliceKind::Jump(condition, label) => {
                    let to = self.labels[label.0 as usize].offset;
                    let distance = i64::from(to) - i64::from(at + shift + size);
                    let distance = Arg::Immediate(OpKind::NearBranch64, distance);
                    (self.templates).encode(text, jump_code(condition, size), [distance]);
                }
            }
            shift += size;
        }
        relocations.for_each(|relocation| relocation.offset += shift);
        text.extend_from_slice(&encoded[copied..]);
        encoded.clear();
    }
}

/// A loop of this `size` starts at or after `offset`, in one cache line if it fits in one.
fn loop_start(offset: u32, size: u32) -> u32 {
    let start = offset.next_multiple_of(LOOP_ALIGNMENT);
    match size <= CACHE_LINE && start % CACHE_LINE + size > CACHE_LINE {
        true => offset.next_multiple_of(CACHE_LINE),
        false => start,
    }
}

fn jump_code(condition: Option<Cc>, size: u32) -> Code {
    match (condition, size) {
        (None, SHORT_JUMP) => Code::Jmp_rel8_64,
        (None, _) => Code::Jmp_rel32_64,
        (Some(condition), SHORT_JUMP) => condition.forms().short_jump,
        (Some(condition), _) => condition.forms().long_jump,
    }
}

/// Adds `size` bytes of the long forms of `nop` that both Intel and AMD recommend.
fn pad(text: &mut Vec<u8>, mut size: usize) {
    const NOPS: [&[u8]; 8] = [
        b"\x90",
        b"\x66\x90",
        b"\x0f\x1f\x00",
        b"\x0f\x1f\x40\x00",
        b"\x0f\x1f\x44\x00\x00",
        b"\x66\x0f\x1f\x44\x00\x00",
        b"\x0f\x1f\x80\x00\x00\x00\x00",
        b"\x0f\x1f\x84\x00\x00\x00\x00\x00",
    ];
    while size > 0 {
        let nop = NOPS[size.min(NOPS.len()) - 1];
        text.extend_from_slice(nop);
        size -= nop.len();
    }
}
