//! 64-bit RISC-V, from RV64G upwards.

use object::{Architecture, elf};

use super::{Elf, GENERIC_SYSTEM_CALLS, Listing, Portable, Probe, Target, set_bits, signed_field};

pub(super) const TARGET: Target = Target {
    name: "riscv64",
    processors: &[
        "max,vlen=128",
        "rv64,v=true,vlen=128,vext_spec=v1.0,zba=true,zbb=true,zbc=true,zbs=true,zbkb=true,Zfh=true,Zfhmin=true",
        "rv64,v=true,vlen=128,vext_spec=v1.0,zba=true,zbb=true,zbs=true",
    ],
    extensions: EXTENSIONS,
    faults: FAULTS,
    default_extensions: &[
        "has_v",
        "has_zca",
        "has_zcd",
        "has_zba",
        "has_zbb",
        "has_zbc",
        "has_zbs",
        "has_zbkb",
        "has_zfhmin",
        "has_zfh",
    ],
    triple: "riscv64gc-unknown-linux-gnu",
    is_big_endian: false,
    elf: Elf {
        architecture: Architecture::Riscv64,
        machine: elf::EM_RISCV,
        flags: elf::EF_RISCV_FLOAT_ABI_DOUBLE | elf::EF_RISCV_RVC,
        page_size: 0x1000,
        absolute: elf::R_RISCV_64,
        indirect: &[(elf::R_RISCV_GOT_HI20, elf::R_RISCV_PCREL_HI20)],
        low_part: Some(elf::R_RISCV_PCREL_LO12_I),
        relocate,
    },
    reverses_instructions: true,
    return_instruction: &["00008067 ret"],
    portable: Some(Portable {
        system_calls: GENERIC_SYSTEM_CALLS,
        counter_offset: 176,
        counter_lead: 0,
        stubs: STUBS,
    }),
};

const EXTENSIONS: &[Probe] = &[
    Probe::extension("has_v", &["cd817057 vsetivli zero, 2, e64, m1, ta, ma"]),
    Probe::extension("has_zca", &["0505 c.addi a0, 1"]),
    Probe::extension("has_zcd", &["2002 c.fldsp f0, 0(sp)"]),
    Probe::extension("has_zcb", &["9d75 c.not a0"]),
    Probe::extension("has_zba", &["20a52533 sh1add a0, a0, a0"]),
    Probe::extension("has_zbb", &["60051513 clz a0, a0"]),
    Probe::extension("has_zbc", &["0aa52533 clmulr a0, a0, a0"]),
    Probe::extension("has_zbs", &["28a51533 bset a0, a0, a0"]),
    Probe::extension("has_zbkb", &["08a57533 packh a0, a0, a0"]),
    Probe::extension("has_zicond", &["0ea55533 czero.eqz a0, a0, a0"]),
    Probe::extension("has_zfa", &["f2180053 fli.d f0, 1.0"]),
    Probe::extension("has_zfhmin", &["f4050053 fmv.h.x f0, a0"]),
    Probe::extension("has_zfh", &["04007053 fadd.h f0, f0, f0"]),
    Probe::extension(
        "has_zvfh",
        &[
            "cc847057 vsetivli zero, 8, e16, m1, ta, ma",
            "021090d7 vfadd.vv v1, v1, v1",
        ],
    ),
    Probe::extension(
        "has_zvbb",
        &[
            "cd817057 vsetivli zero, 2, e64, m1, ta, ma",
            "4a1620d7 vclz.v v1, v1",
        ],
    ),
];

const FAULTS: &[Probe] = &[Probe::fault(
    "`ctzw` counts past the low 32 bits when they are all zero",
    Some("has_zbb"),
    &[("6010101b", "fff0707f")],
    &[
        "00100513 li a0, 1",
        "02f51513 slli a0, a0, 47",
        "6015151b ctzw a0, a0",
    ],
    32,
)];

const STUBS: &[(&str, Listing)] = &[
    (
        "_start",
        &[
            "00010513 mv a0, sp",
            "00000317 auipc t1, 0",
            "00c33303 ld t1, 12(t1)",
            "00030067 jr t1",
        ],
    ),
    (
        "system_call",
        &[
            "00050893 mv a7, a0",
            "00058513 mv a0, a1",
            "00060593 mv a1, a2",
            "00068613 mv a2, a3",
            "00070693 mv a3, a4",
            "00000073 ecall",
            "00008067 ret",
        ],
    ),
    (
        "mmap",
        &[
            "fff00713 li a4, -1",
            "00000793 li a5, 0",
            "0de00893 li a7, 222",
            "00000073 ecall",
            "00008067 ret",
        ],
    ),
    (
        "switch_stack",
        &[
            "ff050113 addi sp, a0, -16",
            "00000413 li s0, 0",
            "00000093 li ra, 0",
            "00058067 jr a1",
        ],
    ),
    ("jump", &["00050067 jr a0"]),
    (
        "fma",
        &["62b57543 fmadd.d fa0, fa0, fa1, fa2", "00008067 ret"],
    ),
    (
        "fmaf",
        &["60b57543 fmadd.s fa0, fa0, fa1, fa2", "00008067 ret"],
    ),
];

fn relocate(kind: u32, bytes: &mut [u8], place: i64, value: i64) -> Option<()> {
    let distance = value.wrapping_sub(place);
    // The low twelve bits are signed, so the rest is rounded to nearest.
    let high = signed_field(distance.wrapping_add(0x800) >> 12, 20)? << 12;
    let low = (distance as u32) << 20;
    match kind {
        elf::R_RISCV_CALL_PLT => set_bits(bytes, high).and(set_bits(bytes.get_mut(4..)?, low)),
        elf::R_RISCV_PCREL_HI20 => set_bits(bytes, high),
        elf::R_RISCV_PCREL_LO12_I => set_bits(bytes, low),
        _ => None,
    }
}
