//! Tables from an operation and a type to iced's name for the instruction.

use iced_x86::Code::{self, *};
use tribunal_ir::Type;

/// The forms of an integer instruction for 8, 16, 32 and 64 bits.
#[derive(Clone, Copy)]
pub(super) struct Integer([Code; 4]);

/// The forms of an SSE instruction for `f32` and `f64`.
#[derive(Clone, Copy)]
pub(super) struct Float([Code; 2]);

/// An instruction that has a form for each of several types.
pub(super) trait Opcode: Copy {
    fn at(self, ty: Type) -> Code;
}

impl Opcode for Integer {
    #[inline]
    fn at(self, ty: Type) -> Code {
        self.0[ty.bytes().ilog2() as usize]
    }
}

impl Opcode for Float {
    #[inline]
    fn at(self, ty: Type) -> Code {
        self.0[usize::from(ty.bytes() == 8)]
    }
}

impl Opcode for Code {
    #[inline]
    fn at(self, _: Type) -> Code {
        self
    }
}

/// An instruction of the classic two-operand kind, by where its operands are.
pub(super) struct Alu {
    pub(super) to_register: Integer,
    pub(super) to_memory: Integer,
    pub(super) immediate: Integer,
    pub(super) small_immediate: Integer,
}

/// A shift or rotation, by where its count is.
pub(super) struct Shift {
    pub(super) by_immediate: Integer,
    pub(super) by_cl: Integer,
}

pub(super) const ADD: Alu = Alu {
    to_register: Integer([Add_r8_rm8, Add_r16_rm16, Add_r32_rm32, Add_r64_rm64]),
    to_memory: Integer([Add_rm8_r8, Add_rm16_r16, Add_rm32_r32, Add_rm64_r64]),
    immediate: Integer([Add_rm8_imm8, Add_rm16_imm16, Add_rm32_imm32, Add_rm64_imm32]),
    small_immediate: Integer([Add_rm8_imm8, Add_rm16_imm8, Add_rm32_imm8, Add_rm64_imm8]),
};
pub(super) const SUB: Alu = Alu {
    to_register: Integer([Sub_r8_rm8, Sub_r16_rm16, Sub_r32_rm32, Sub_r64_rm64]),
    to_memory: Integer([Sub_rm8_r8, Sub_rm16_r16, Sub_rm32_r32, Sub_rm64_r64]),
    immediate: Integer([Sub_rm8_imm8, Sub_rm16_imm16, Sub_rm32_imm32, Sub_rm64_imm32]),
    small_immediate: Integer([Sub_rm8_imm8, Sub_rm16_imm8, Sub_rm32_imm8, Sub_rm64_imm8]),
};
pub(super) const AND: Alu = Alu {
    to_register: Integer([And_r8_rm8, And_r16_rm16, And_r32_rm32, And_r64_rm64]),
    to_memory: Integer([And_rm8_r8, And_rm16_r16, And_rm32_r32, And_rm64_r64]),
    immediate: Integer([And_rm8_imm8, And_rm16_imm16, And_rm32_imm32, And_rm64_imm32]),
    small_immediate: Integer([And_rm8_imm8, And_rm16_imm8, And_rm32_imm8, And_rm64_imm8]),
};
pub(super) const OR: Alu = Alu {
    to_register: Integer([Or_r8_rm8, Or_r16_rm16, Or_r32_rm32, Or_r64_rm64]),
    to_memory: Integer([Or_rm8_r8, Or_rm16_r16, Or_rm32_r32, Or_rm64_r64]),
    immediate: Integer([Or_rm8_imm8, Or_rm16_imm16, Or_rm32_imm32, Or_rm64_imm32]),
    small_immediate: Integer([Or_rm8_imm8, Or_rm16_imm8, Or_rm32_imm8, Or_rm64_imm8]),
};
pub(super) const XOR: Alu = Alu {
    to_register: Integer([Xor_r8_rm8, Xor_r16_rm16, Xor_r32_rm32, Xor_r64_rm64]),
    to_memory: Integer([Xor_rm8_r8, Xor_rm16_r16, Xor_rm32_r32, Xor_rm64_r64]),
    immediate: Integer([Xor_rm8_imm8, Xor_rm16_imm16, Xor_rm32_imm32, Xor_rm64_imm32]),
    small_immediate: Integer([Xor_rm8_imm8, Xor_rm16_imm8, Xor_rm32_imm8, Xor_rm64_imm8]),
};
pub(super) const CMP: Alu = Alu {
    to_register: Integer([Cmp_r8_rm8, Cmp_r16_rm16, Cmp_r32_rm32, Cmp_r64_rm64]),
    to_memory: Integer([Cmp_rm8_r8, Cmp_rm16_r16, Cmp_rm32_r32, Cmp_rm64_r64]),
    immediate: Integer([Cmp_rm8_imm8, Cmp_rm16_imm16, Cmp_rm32_imm32, Cmp_rm64_imm32]),
    small_immediate: Integer([Cmp_rm8_imm8, Cmp_rm16_imm8, Cmp_rm32_imm8, Cmp_rm64_imm8]),
};

pub(super) const SHL: Shift = Shift {
    by_immediate: Integer([Shl_rm8_imm8, Shl_rm16_imm8, Shl_rm32_imm8, Shl_rm64_imm8]),
    by_cl: Integer([Shl_rm8_CL, Shl_rm16_CL, Shl_rm32_CL, Shl_rm64_CL]),
};
pub(super) const SHR: Shift = Shift {
    by_immediate: Integer([Shr_rm8_imm8, Shr_rm16_imm8, Shr_rm32_imm8, Shr_rm64_imm8]),
    by_cl: Integer([Shr_rm8_CL, Shr_rm16_CL, Shr_rm32_CL, Shr_rm64_CL]),
};
pub(super) const SAR: Shift = Shift {
    by_immediate: Integer([Sar_rm8_imm8, Sar_rm16_imm8, Sar_rm32_imm8, Sar_rm64_imm8]),
    by_cl: Integer([Sar_rm8_CL, Sar_rm16_CL, Sar_rm32_CL, Sar_rm64_CL]),
};
pub(super) const ROL: Shift = Shift {
    by_immediate: Integer([Rol_rm8_imm8, Rol_rm16_imm8, Rol_rm32_imm8, Rol_rm64_imm8]),
    by_cl: Integer([Rol_rm8_CL, Rol_rm16_CL, Rol_rm32_CL, Rol_rm64_CL]),
};
pub(super) const ROR: Shift = Shift {
    by_immediate: Integer([Ror_rm8_imm8, Ror_rm16_imm8, Ror_rm32_imm8, Ror_rm64_imm8]),
    by_cl: Integer([Ror_rm8_CL, Ror_rm16_CL, Ror_rm32_CL, Ror_rm64_CL]),
};

pub(super) const LOAD: Integer = Integer([Mov_r8_rm8, Mov_r16_rm16, Mov_r32_rm32, Mov_r64_rm64]);
pub(super) const STORE: Integer = Integer([Mov_rm8_r8, Mov_rm16_r16, Mov_rm32_r32, Mov_rm64_r64]);
pub(super) const STORE_IMMEDIATE: Integer =
    Integer([Mov_rm8_imm8, Mov_rm16_imm16, Mov_rm32_imm32, Mov_rm64_imm32]);
pub(super) const TEST: Integer =
    Integer([Test_rm8_r8, Test_rm16_r16, Test_rm32_r32, Test_rm64_r64]);
pub(super) const TEST_IMMEDIATE: Integer = Integer([
    Test_rm8_imm8,
    Test_rm16_imm16,
    Test_rm32_imm32,
    Test_rm64_imm32,
]);
pub(super) const NEG: Integer = Integer([Neg_rm8, Neg_rm16, Neg_rm32, Neg_rm64]);
pub(super) const NOT: Integer = Integer([Not_rm8, Not_rm16, Not_rm32, Not_rm64]);
pub(super) const DIV: Integer = Integer([Div_rm8, Div_rm16, Div_rm32, Div_rm64]);
pub(super) const IDIV: Integer = Integer([Idiv_rm8, Idiv_rm16, Idiv_rm32, Idiv_rm64]);
pub(super) const IMUL: Integer = Integer([INVALID, Imul_r16_rm16, Imul_r32_rm32, Imul_r64_rm64]);
pub(super) const IMUL_IMMEDIATE: Integer = Integer([
    INVALID,
    Imul_r16_rm16_imm16,
    Imul_r32_rm32_imm32,
    Imul_r64_rm64_imm32,
]);
pub(super) const LEA: Integer = Integer([INVALID, Lea_r16_m, Lea_r32_m, Lea_r64_m]);
pub(super) const BSWAP: Integer = Integer([INVALID, INVALID, Bswap_r32, Bswap_r64]);
/// By the type of the source. The destination is a 64-bit register.
pub(super) const SIGN_EXTEND: Integer =
    Integer([Movsx_r64_rm8, Movsx_r64_rm16, Movsxd_r64_rm32, Mov_r64_rm64]);
/// By the type of the source. The destination is at least 32 bits, which clears the rest.
pub(super) const ZERO_EXTEND: Integer =
    Integer([Movzx_r32_rm8, Movzx_r32_rm16, Mov_r32_rm32, Mov_r64_rm64]);

pub(super) const FADD: Float = Float([Addss_xmm_xmmm32, Addsd_xmm_xmmm64]);
pub(super) const FSUB: Float = Float([Subss_xmm_xmmm32, Subsd_xmm_xmmm64]);
pub(super) const FMUL: Float = Float([Mulss_xmm_xmmm32, Mulsd_xmm_xmmm64]);
pub(super) const FDIV: Float = Float([Divss_xmm_xmmm32, Divsd_xmm_xmmm64]);
pub(super) const FMIN: Float = Float([Minss_xmm_xmmm32, Minsd_xmm_xmmm64]);
pub(super) const FMAX: Float = Float([Maxss_xmm_xmmm32, Maxsd_xmm_xmmm64]);
pub(super) const FSQRT: Float = Float([Sqrtss_xmm_xmmm32, Sqrtsd_xmm_xmmm64]);
pub(super) const FCOMPARE: Float = Float([Ucomiss_xmm_xmmm32, Ucomisd_xmm_xmmm64]);
pub(super) const FROUND: Float = Float([Roundss_xmm_xmmm32_imm8, Roundsd_xmm_xmmm64_imm8]);
pub(super) const FLOAD: Float = Float([Movss_xmm_xmmm32, Movsd_xmm_xmmm64]);
pub(super) const FSTORE: Float = Float([Movss_xmmm32_xmm, Movsd_xmmm64_xmm]);
pub(super) const FROM_I64: Float = Float([Cvtsi2ss_xmm_rm64, Cvtsi2sd_xmm_rm64]);
pub(super) const BITS_TO_FLOAT: Float = Float([Movd_xmm_rm32, Movq_xmm_rm64]);
pub(super) const FLOAT_TO_BITS: Float = Float([Movd_rm32_xmm, Movq_rm64_xmm]);

/// A condition on the flags.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cc {
    Below,
    AboveOrEqual,
    Equal,
    NotEqual,
    BelowOrEqual,
    Above,
    Sign,
    NoSign,
    Parity,
    NoParity,
    Less,
    GreaterOrEqual,
    LessOrEqual,
    Greater,
}

pub(super) struct Conditional {
    pub(super) short_jump: Code,
    pub(super) long_jump: Code,
    pub(super) set: Code,
    pub(super) move_32: Code,
    pub(super) move_64: Code,
}

impl Cc {
    #[inline]
    pub(super) fn forms(self) -> Conditional {
        let [short_jump, long_jump, set, move_32, move_64] = match self {
            Self::Below => [
                Jb_rel8_64,
                Jb_rel32_64,
                Setb_rm8,
                Cmovb_r32_rm32,
                Cmovb_r64_rm64,
            ],
            Self::AboveOrEqual => [
                Jae_rel8_64,
                Jae_rel32_64,
                Setae_rm8,
                Cmovae_r32_rm32,
                Cmovae_r64_rm64,
            ],
            Self::Equal => [
                Je_rel8_64,
                Je_rel32_64,
                Sete_rm8,
                Cmove_r32_rm32,
                Cmove_r64_rm64,
            ],
            Self::NotEqual => [
                Jne_rel8_64,
                Jne_rel32_64,
                Setne_rm8,
                Cmovne_r32_rm32,
                Cmovne_r64_rm64,
            ],
            Self::BelowOrEqual => [
                Jbe_rel8_64,
                Jbe_rel32_64,
                Setbe_rm8,
                Cmovbe_r32_rm32,
                Cmovbe_r64_rm64,
            ],
            Self::Above => [
                Ja_rel8_64,
                Ja_rel32_64,
                Seta_rm8,
                Cmova_r32_rm32,
                Cmova_r64_rm64,
            ],
            Self::Sign => [
                Js_rel8_64,
                Js_rel32_64,
                Sets_rm8,
                Cmovs_r32_rm32,
                Cmovs_r64_rm64,
            ],
            Self::NoSign => [
                Jns_rel8_64,
                Jns_rel32_64,
                Setns_rm8,
                Cmovns_r32_rm32,
                Cmovns_r64_rm64,
            ],
            Self::Parity => [
                Jp_rel8_64,
                Jp_rel32_64,
                Setp_rm8,
                Cmovp_r32_rm32,
                Cmovp_r64_rm64,
            ],
            Self::NoParity => [
                Jnp_rel8_64,
                Jnp_rel32_64,
                Setnp_rm8,
                Cmovnp_r32_rm32,
                Cmovnp_r64_rm64,
            ],
            Self::Less => [
                Jl_rel8_64,
                Jl_rel32_64,
                Setl_rm8,
                Cmovl_r32_rm32,
                Cmovl_r64_rm64,
            ],
            Self::GreaterOrEqual => [
                Jge_rel8_64,
                Jge_rel32_64,
                Setge_rm8,
                Cmovge_r32_rm32,
                Cmovge_r64_rm64,
            ],
            Self::LessOrEqual => [
                Jle_rel8_64,
                Jle_rel32_64,
                Setle_rm8,
                Cmovle_r32_rm32,
                Cmovle_r64_rm64,
            ],
            Self::Greater => [
                Jg_rel8_64,
                Jg_rel32_64,
                Setg_rm8,
                Cmovg_r32_rm32,
                Cmovg_r64_rm64,
            ],
        };
        Conditional {
            short_jump,
            long_jump,
            set,
            move_32,
            move_64,
        }
    }

    pub(super) fn opposite(self) -> Self {
        match self {
            Self::Below => Self::AboveOrEqual,
            Self::AboveOrEqual => Self::Below,
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::BelowOrEqual => Self::Above,
            Self::Above => Self::BelowOrEqual,
            Self::Sign => Self::NoSign,
            Self::NoSign => Self::Sign,
            Self::Parity => Self::NoParity,
            Self::NoParity => Self::Parity,
            Self::Less => Self::GreaterOrEqual,
            Self::GreaterOrEqual => Self::Less,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
        }
    }
}
