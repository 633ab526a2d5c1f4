//! x86-64, the host.

use object::{Architecture, elf};

use super::{Elf, Probe, Target};

pub(super) const TARGET: Target = Target {
    name: "x86_64",
    processors: &["max"],
    extensions: EXTENSIONS,
    faults: &[],
    default_extensions: &[
        "has_sse3",
        "has_ssse3",
        "has_sse41",
        "has_sse42",
        "has_popcnt",
        "has_cmpxchg16b",
    ],
    triple: "x86_64-unknown-linux-gnu",
    is_big_endian: false,
    elf: Elf {
        architecture: Architecture::X86_64,
        machine: elf::EM_X86_64,
        flags: 0,
        page_size: 0x1000,
        absolute: elf::R_X86_64_64,
        indirect: &[
            (elf::R_X86_64_GOTPCREL, elf::R_X86_64_PC32),
            (elf::R_X86_64_GOTPCRELX, elf::R_X86_64_PC32),
            (elf::R_X86_64_REX_GOTPCRELX, elf::R_X86_64_PC32),
        ],
        low_part: None,
        relocate,
    },
    reverses_instructions: false,
    return_instruction: &["c3 ret"],
    portable: None,
};

const EXTENSIONS: &[Probe] = &[
    Probe::extension("has_sse3", &["f20f7cc0 haddps xmm0, xmm0"]),
    Probe::extension("has_ssse3", &["660f3800c0 pshufb xmm0, xmm0"]),
    Probe::extension("has_sse41", &["660f3817c0 ptest xmm0, xmm0"]),
    Probe::extension("has_sse42", &["660f3837c0 pcmpgtq xmm0, xmm0"]),
    Probe::extension("has_popcnt", &["f30fb8c0 popcnt eax, eax"]),
    Probe::extension("has_cmpxchg16b", &["480fc74c24e8 cmpxchg16b [rsp - 24]"]),
    Probe::extension("has_avx", &["c5f9efc0 vpxor xmm0, xmm0, xmm0"]),
    Probe::extension("has_avx2", &["c4e27978c0 vpbroadcastb xmm0, xmm0"]),
    Probe::extension("has_fma", &["c4e2f9a9c0 vfmadd213sd xmm0, xmm0, xmm0"]),
    Probe::extension("has_bmi1", &["c4e278f2c0 andn eax, eax, eax"]),
    Probe::extension("has_bmi2", &["c4e279f7c0 shlx eax, eax, eax"]),
    // Without the extension this is `bsr`, which gives a divisor of zero.
    Probe::extension(
        "has_lzcnt",
        &[
            "b801000000 mov eax, 1",
            "f30fbdc0 lzcnt eax, eax",
            "f6f0 div al",
        ],
    ),
    Probe::extension(
        "has_avx_vnni",
        &["c4e27950c0 {vex} vpdpbusd xmm0, xmm0, xmm0"],
    ),
    Probe::extension("has_avx512f", &["62f2fd481fc0 vpabsq zmm0, zmm0"]),
    Probe::extension("has_avx512vl", &["62f2fd081fc0 vpabsq xmm0, xmm0"]),
    Probe::extension("has_avx512dq", &["62f2fd4840c0 vpmullq zmm0, zmm0, zmm0"]),
    Probe::extension("has_avx512bitalg", &["62f27d4854c0 vpopcntb zmm0, zmm0"]),
    Probe::extension(
        "has_avx512vbmi",
        &["62f27d4875c0 vpermi2b zmm0, zmm0, zmm0"],
    ),
    Probe::extension(
        "has_avx512vnni",
        &["62f27d4850c0 vpdpbusd zmm0, zmm0, zmm0"],
    ),
];

fn relocate(kind: u32, bytes: &mut [u8], place: i64, value: i64) -> Option<()> {
    let field = match kind {
        elf::R_X86_64_32 | elf::R_X86_64_32S => value,
        elf::R_X86_64_PC32 | elf::R_X86_64_PLT32 => value.wrapping_sub(place),
        _ => return None,
    };
    *bytes.first_chunk_mut()? = i32::try_from(field).ok()?.to_le_bytes();
    Some(())
}
