//! 64-bit Arm.

use object::{Architecture, elf};

use super::{Elf, GENERIC_SYSTEM_CALLS, Listing, Portable, Probe, Target, set_bits, signed_field};

pub(super) const TARGET: Target = Target {
    name: "aarch64",
    // Cranelift uses no scalable vectors, and the architected hash for pointers is slow to emulate.
    processors: &["max,sve=off,pauth-impdef=on", "max"],
    extensions: EXTENSIONS,
    faults: &[],
    default_extensions: &[
        "has_lse",
        "has_pauth",
        "has_fp16",
        "has_dotprod",
        "has_i8mm",
    ],
    triple: "aarch64-unknown-linux-gnu",
    is_big_endian: false,
    elf: Elf {
        architecture: Architecture::Aarch64,
        machine: elf::EM_AARCH64,
        flags: 0,
        page_size: 0x1_0000,
        absolute: elf::R_AARCH64_ABS64,
        indirect: &[
            (elf::R_AARCH64_ADR_GOT_PAGE, elf::R_AARCH64_ADR_PREL_PG_HI21),
            (
                elf::R_AARCH64_LD64_GOT_LO12_NC,
                elf::R_AARCH64_LDST64_ABS_LO12_NC,
            ),
        ],
        low_part: None,
        relocate,
    },
    reverses_instructions: true,
    return_instruction: &["d65f03c0 ret"],
    portable: Some(Portable {
        system_calls: GENERIC_SYSTEM_CALLS,
        counter_offset: 440,
        counter_lead: 0,
        stubs: STUBS,
    }),
};

const EXTENSIONS: &[Probe] = &[
    Probe::extension("has_lse", &["f83f03e0 ldadd xzr, x0, [sp]"]),
    Probe::extension("has_pauth", &["9ac03000 pacga x0, x0, x0"]),
    Probe::extension("has_fp16", &["1ee02800 fadd h0, h0, h0"]),
    Probe::extension("has_dotprod", &["4e809400 sdot v0.4s, v0.16b, v0.16b"]),
    Probe::extension("has_i8mm", &["4e809c00 usdot v0.4s, v0.16b, v0.16b"]),
];

const STUBS: &[(&str, Listing)] = &[
    (
        "_start",
        &[
            "910003e0 mov x0, sp",
            "58000061 ldr x1, #12",
            "d61f0020 br x1",
            "d503201f nop",
        ],
    ),
    (
        "system_call",
        &[
            "aa0003e8 mov x8, x0",
            "aa0103e0 mov x0, x1",
            "aa0203e1 mov x1, x2",
            "aa0303e2 mov x2, x3",
            "aa0403e3 mov x3, x4",
            "d4000001 svc #0",
            "d65f03c0 ret",
        ],
    ),
    (
        "mmap",
        &[
            "92800004 mov x4, #-1",
            "d2800005 mov x5, #0",
            "d2801bc8 mov x8, #222",
            "d4000001 svc #0",
            "d65f03c0 ret",
        ],
    ),
    (
        "switch_stack",
        &[
            "d100401f sub sp, x0, #16",
            "d280001d mov x29, #0",
            "d280001e mov x30, #0",
            "d61f0020 br x1",
        ],
    ),
    ("jump", &["d61f0000 br x0"]),
    ("fma", &["1f410800 fmadd d0, d0, d1, d2", "d65f03c0 ret"]),
    ("fmaf", &["1f010800 fmadd s0, s0, s1, s2", "d65f03c0 ret"]),
];

fn relocate(kind: u32, bytes: &mut [u8], place: i64, value: i64) -> Option<()> {
    let within_page = value as u32 & 0xfff;
    let bits = match kind {
        elf::R_AARCH64_CALL26 | elf::R_AARCH64_JUMP26 => {
            signed_field(value.wrapping_sub(place) >> 2, 26)?
        }
        elf::R_AARCH64_ADR_PREL_PG_HI21 => {
            let pages = signed_field((value >> 12) - (place >> 12), 21)?;
            (pages & 3) << 29 | (pages >> 2) << 5
        }
        elf::R_AARCH64_ADD_ABS_LO12_NC => within_page << 10,
        elf::R_AARCH64_LDST64_ABS_LO12_NC => (within_page >> 3) << 10,
        _ => return None,
    };
    set_bits(bytes, bits)
}
