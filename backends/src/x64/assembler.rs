//! Encodes instructions with iced, and gives each jump the shortest form that reaches.
//!
//! A function's instructions are encoded as they come. Its jumps and labels are only noted, and are
//! spliced in at the end of the function, when their distances are known.

use iced_x86::{Code, Encoder, Instruction, OpKind, Register};
use rustc_hash::FxHashMap;

use super::opcodes::Cc;
use super::operand::{Address, Base, Target};

pub(super) const CODE_ALIGNMENT: u32 = 16;
/// The packed instructions that flip and clear sign bits read this much, aligned.
pub(super) const CONSTANT_SIZE: usize = 16;

const SHORT_JUMP: u32 = 2;

/// The code of consecutive functions, with the constants that it reads.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) text: Vec<u8>,
    pub(super) pool: Vec<u8>,
    pub(super) functions: Vec<std::ops::Range<u32>>,
    pub(super) relocations: Vec<Relocation>,
}

impl Batch {
    pub(super) fn join(mut batches: Vec<Self>) -> Self {
        if batches.len() == 1 {
            return batches.remove(0);
        }
        let mut whole = Self::default();
        let room = |batch: &Self| batch.text.len() + CODE_ALIGNMENT as usize;
        whole.text.reserve(batches.iter().map(room).sum());
        batches.into_iter().for_each(|batch| whole.append(batch));
        whole
    }

    fn append(&mut self, mut next: Self) {
        let (start, pool_start) = (self.align_text(), self.pool.len() as i32);
        for range in &mut next.functions {
            *range = start + range.start..start + range.end;
        }
        for relocation in &mut next.relocations {
            relocation.offset += start;
            if relocation.target == Target::Pool {
                relocation.addend += pool_start;
            }
        }
        self.text.append(&mut next.text);
        self.pool.append(&mut next.pool);
        self.functions.append(&mut next.functions);
        self.relocations.append(&mut next.relocations);
    }

    /// Pads the code to where a function can start, and gives that offset.
    fn align_text(&mut self) -> u32 {
        const INT3: u8 = 0xcc;
        let start = (self.text.len() as u32).next_multiple_of(CODE_ALIGNMENT);
        self.text.resize(start as usize, INT3);
        start
    }
}

/// Four bytes of `text` that are to hold the distance from themselves to `target + addend`.
#[derive(Clone, Copy)]
pub(super) struct Relocation {
    pub(super) offset: u32,
    pub(super) target: Target,
    pub(super) addend: i32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Label(pub(super) u32);

/// An operand as it is encoded.
#[derive(Clone, Copy)]
pub(super) enum Arg {
    Register(Register),
    Memory(Address),
    Immediate(OpKind, i64),
}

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
    is_bound: bool,
    starts_loop: bool,
    offset: u32,
}

pub(super) struct Assembler {
    encoder: Encoder,
    /// The number of bytes in the encoder.
    length: u32,
    splices: Vec<Splice>,
    labels: Vec<LabelState>,
    constants: FxHashMap<i64, i32>,
    /// Where the current function's relocations start in the batch.
    first_relocation: usize,
    batch: Batch,
}

impl Assembler {
    pub(super) fn new() -> Self {
        Self {
            encoder: Encoder::try_with_capacity(64, 1024).expect("64 is a valid bitness"),
            length: 0,
            splices: Vec::with_capacity(64),
            labels: Vec::with_capacity(32),
            constants: FxHashMap::default(),
            first_relocation: 0,
            batch: Batch::default(),
        }
    }

    pub(super) fn finish(self) -> Batch {
        self.batch
    }

    #[inline]
    pub(super) fn emit(&mut self, code: Code, args: &[Arg]) {
        let mut instruction = Instruction::new();
        instruction.set_code(code);
        let mut linked = None;
        for (index, &arg) in (0..).zip(args) {
            match arg {
                Arg::Register(register) => instruction.set_op_register(index, register),
                Arg::Immediate(kind, bits) => {
                    instruction.set_op_kind(index, kind);
                    instruction.set_immediate_i64(index, bits);
                }
                Arg::Memory(address) => {
                    instruction.set_op_kind(index, OpKind::Memory);
                    linked = set_address(&mut instruction, address);
                }
            }
        }
        let start = self.length;
        self.length += encode(&mut self.encoder, &instruction, 0);
        if let Some((target, displacement)) = linked {
            let offset = start + self.encoder.get_constant_offsets().displacement_offset() as u32;
            self.relocate(offset, target, displacement);
        }
    }

    /// Emits a call or a jump to something that the linker places.
    pub(super) fn branch_to(&mut self, code: Code, target: Target) {
        self.length += encode(&mut self.encoder, &branch(code, 0), 0);
        self.relocate(self.length - 4, target, 0);
    }

    /// The processor measures from the end of the instruction, and the linker from the field.
    fn relocate(&mut self, offset: u32, target: Target, displacement: i32) {
        let addend = displacement - (self.length - offset) as i32;
        self.batch.relocations.push(Relocation {
            offset,
            target,
            addend,
        });
    }

    /// Memory that holds `bits`.
    pub(super) fn constant(&mut self, bits: i64) -> Address {
        let pool = &mut self.batch.pool;
        let offset = *self.constants.entry(bits).or_insert_with(|| {
            pool.extend(u128::from(bits as u64).to_le_bytes());
            (pool.len() - CONSTANT_SIZE) as i32
        });
        Address::of(Target::Pool, offset)
    }

    /// Starts a function, whose labels below `blocks` are for the caller to hand out.
    pub(super) fn start_function(&mut self, blocks: usize) {
        self.labels.clear();
        self.labels.resize(blocks, LabelState::default());
        self.first_relocation = self.batch.relocations.len();
    }

    pub(super) fn new_label(&mut self) -> Label {
        self.labels.push(LabelState::default());
        Label(self.labels.len() as u32 - 1)
    }

    pub(super) fn bind(&mut self, label: Label) {
        self.labels[label.0 as usize].is_bound = true;
        self.splices.push(Splice {
            at: self.length,
            size: 0,
            kind: SpliceKind::Label(label),
        });
    }

    /// Jumps if `condition` holds, or always if there is none.
    pub(super) fn jump(&mut self, condition: impl Into<Option<Cc>>, label: Label) {
        let state = &mut self.labels[label.0 as usize];
        state.starts_loop |= state.is_bound;
        let kind = SpliceKind::Jump(condition.into(), label);
        self.splices.push(Splice {
            at: self.length,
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
                state.offset = if state.starts_loop {
                    offset.next_multiple_of(CODE_ALIGNMENT)
                } else {
                    offset
                };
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
        let mut encoded = self.encoder.take_buffer();
        let mut text = std::mem::take(&mut self.batch.text);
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
                SpliceKind::Label(_) => pad(&mut text, size as usize),
                SpliceKind::Jump(condition, label) => {
                    let jump = branch(
                        jump_code(condition, size),
                        self.labels[label.0 as usize].offset,
                    );
                    self.encoder.set_buffer(text);
                    encode(&mut self.encoder, &jump, at + shift);
                    text = self.encoder.take_buffer();
                }
            }
            shift += size;
        }
        relocations.for_each(|relocation| relocation.offset += shift);
        text.extend_from_slice(&encoded[copied..]);

        self.batch.text = text;
        encoded.clear();
        self.encoder.set_buffer(encoded);
        self.length = 0;
    }
}

#[inline]
fn encode(encoder: &mut Encoder, instruction: &Instruction, address: u32) -> u32 {
    match encoder.encode(instruction, address.into()) {
        Ok(length) => length as u32,
        Err(error) => panic!("cannot encode {:?}: {error}", instruction.code()),
    }
}

/// Gives what the linker has to add, if anything.
#[inline]
fn set_address(instruction: &mut Instruction, address: Address) -> Option<(Target, i32)> {
    match address.base {
        Base::Linked(target) => {
            instruction.set_memory_base(Register::RIP);
            instruction.set_memory_displ_size(8);
            Some((target, address.displacement))
        }
        Base::Reg(base) => {
            instruction.set_memory_base(base.part(8));
            instruction.set_memory_displacement64(i64::from(address.displacement) as u64);
            // To iced, a size of 1 means the smallest that fits.
            instruction.set_memory_displ_size((address.displacement != 0).into());
            if let Some((index, shift)) = address.index {
                instruction.set_memory_index(index.part(8));
                instruction.set_memory_index_scale(1 << shift);
            }
            None
        }
    }
}

fn branch(code: Code, target: u32) -> Instruction {
    let mut instruction = Instruction::new();
    instruction.set_code(code);
    instruction.set_op0_kind(OpKind::NearBranch64);
    instruction.set_near_branch64(target.into());
    instruction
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
