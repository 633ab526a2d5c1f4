//! Encodes instructions with iced, once for each form.
//!
//! A form is an instruction without its numbers. Those are its last bytes, so the rest can be kept
//! and copied, which takes a tenth of iced's time.

use std::cell::Cell;

use iced_x86::{Code, Encoder, Instruction, OpKind, Register};
use rustc_hash::FxHashMap;

use super::operand::{Address, Base, Reg};

/// An operand as it is encoded.
#[derive(Clone, Copy)]
pub(super) enum Arg {
    /// A register, and how many of its bytes.
    Register(Reg, u32),
    Memory(Address),
    /// A number, or the distance of a jump from its end.
    Immediate(OpKind, i64),
}

/// An instruction's code, and then 16 bits for each operand.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Form(u64);

/// What the instructions of one form share.
#[derive(Clone, Copy)]
struct Template {
    /// The prefixes, the opcode, and the ModRM and SIB bytes.
    head: [u8; 8],
    head_size: u8,
    displacement_size: u8,
    immediate_size: u8,
}

thread_local! {
    /// The templates outlast their [`Templates`], since most modules are too small to repeat a form.
    static KEPT: Cell<FxHashMap<Form, Template>> = Cell::default();
}

pub(super) struct Templates(FxHashMap<Form, Template>);

impl Templates {
    pub(super) fn new() -> Self {
        Self(KEPT.take())
    }

    /// Appends an instruction to `text`, and gives the offset of its displacement.
    #[inline(always)]
    pub(super) fn encode<const N: usize>(
        &mut self,
        text: &mut Vec<u8>,
        code: Code,
        args: [Arg; N],
    ) -> usize {
        const { assert!(N <= 3) };
        let (mut form, mut displacement, mut immediate) = (code as u64, 0, 0);
        for arg in args {
            let bits = match arg {
                // The code implies the size.
                Arg::Register(register, _) => register.0.into(),
                Arg::Immediate(kind, bits) => {
                    immediate = bits;
                    1 << 14 | kind as u64
                }
                Arg::Memory(address) => {
                    displacement = own_displacement(address);
                    2 << 14 | addressing_mode(address)
                }
            };
            form = form << 16 | bits;
        }
        let start = text.len();
        let offset = self.fill(text, Form(form), (displacement, immediate));
        let offset = offset.unwrap_or_else(|| self.encode_new_form(text, Form(form), code, &args));
        debug_assert_eq!(
            text[start..],
            encode_with_iced(code, &args, text.len() - start).0
        );
        offset
    }

    fn fill(
        &self,
        text: &mut Vec<u8>,
        form: Form,
        (displacement, immediate): (i32, i64),
    ) -> Option<usize> {
        let template = self.0.get(&form)?;
        let start = text.len();
        let [second, third] = [
            template.head_size,
            template.head_size + template.displacement_size,
        ]
        .map(|it| usize::from(it & 15));
        // A copy of a fixed size is one store, and the next covers what it writes too much.
        text.extend_from_slice(&[0; 24]);
        let room: &mut [u8; 24] = text.last_chunk_mut()?;
        room[..8].copy_from_slice(&template.head);
        room[second..][..4].copy_from_slice(&displacement.to_le_bytes());
        room[third..][..8].copy_from_slice(&immediate.to_le_bytes());
        text.truncate(start + third + usize::from(template.immediate_size));
        Some(start + second)
    }

    #[cold]
    fn encode_new_form(
        &mut self,
        text: &mut Vec<u8>,
        form: Form,
        code: Code,
        args: &[Arg],
    ) -> usize {
        let length = encode_with_iced(code, args, 0).0.len();
        let (bytes, template) = encode_with_iced(code, args, length);
        self.0.insert(form, template);
        text.extend_from_slice(&bytes);
        text.len() - length + usize::from(template.head_size)
    }
}

impl Drop for Templates {
    fn drop(&mut self) {
        KEPT.set(std::mem::take(&mut self.0));
    }
}

/// That of a linked address goes into its relocation.
#[inline]
fn own_displacement(address: Address) -> i32 {
    match address.base {
        Base::Reg(_) => address.displacement,
        Base::Linked(_) => 0,
    }
}

/// All of an address that decides the bytes before its displacement.
#[inline]
fn addressing_mode(address: Address) -> u64 {
    let Base::Reg(base) = address.base else {
        return 0;
    };
    let width = match address.displacement {
        0 => 1,
        -128..128 => 2,
        _ => 3,
    };
    let index = (address.index).map_or(0, |(index, shift)| 1 << 6 | shift << 4 | index.0);
    width << 12 | u64::from(index) << 4 | u64::from(base.0)
}

/// The bytes of an instruction and their template. A jump's distance and a linked displacement are
/// right only if the instruction has this `length`.
fn encode_with_iced(code: Code, args: &[Arg], length: usize) -> (Vec<u8>, Template) {
    let mut instruction = Instruction::new();
    instruction.set_code(code);
    // It is placed so as to end at 0, from where iced measures both.
    let address = (length as u64).wrapping_neg();
    for (index, &arg) in (0..).zip(args) {
        match arg {
            Arg::Register(it, bytes) => instruction.set_op_register(index, it.part(bytes)),
            Arg::Immediate(OpKind::NearBranch64, distance) => {
                instruction.set_op_kind(index, OpKind::NearBranch64);
                instruction.set_near_branch64(if length > 0 { distance as u64 } else { 0 });
            }
            Arg::Immediate(kind, bits) => {
                instruction.set_op_kind(index, kind);
                instruction.set_immediate_i64(index, bits);
            }
            Arg::Memory(address) => {
                instruction.set_op_kind(index, OpKind::Memory);
                set_address(&mut instruction, address);
            }
        }
    }
    let mut encoder = Encoder::new(64);
    if let Err(error) = encoder.encode(&instruction, address) {
        panic!("cannot encode {code:?}: {error}");
    }
    let (numbers, bytes) = (encoder.get_constant_offsets(), encoder.take_buffer());
    let head_size = bytes.len() - numbers.displacement_size() - numbers.immediate_size();
    let mut head = [0; 8];
    head[..head_size].copy_from_slice(&bytes[..head_size]);
    let template = Template {
        head,
        head_size: head_size as u8,
        displacement_size: numbers.displacement_size() as u8,
        immediate_size: numbers.immediate_size() as u8,
    };
    (bytes, template)
}

fn set_address(instruction: &mut Instruction, address: Address) {
    let Base::Reg(base) = address.base else {
        instruction.set_memory_base(Register::RIP);
        return instruction.set_memory_displ_size(8);
    };
    instruction.set_memory_base(base.part(8));
    instruction.set_memory_displacement64(i64::from(address.displacement) as u64);
    // To iced, a size of 1 means the smallest that fits.
    instruction.set_memory_displ_size((address.displacement != 0).into());
    if let Some((index, shift)) = address.index {
        instruction.set_memory_index(index.part(8));
        instruction.set_memory_index_scale(1 << shift);
    }
}
