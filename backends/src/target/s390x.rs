//! IBM Z, from the z14 upwards.

use object::{Architecture, elf};

use super::{Elf, Listing, Portable, Probe, Target};

pub(super) const TARGET: Target = Target {
    name: "s390x",
    processors: &["max"],
    extensions: EXTENSIONS,
    faults: &[],
    default_extensions: &["has_mie3", "has_vxrs_ext2"],
    triple: "s390x-unknown-linux-gnu",
    is_big_endian: true,
    elf: Elf {
        architecture: Architecture::S390x,
        machine: elf::EM_S390,
        flags: 0,
        page_size: 0x1000,
        absolute: elf::R_390_64,
        indirect: &[],
        low_part: None,
        relocate,
    },
    reverses_instructions: false,
    return_instruction: &["07fe br %r14"],
    portable: Some(Portable {
        system_calls: SYSTEM_CALLS,
        counter_offset: 48,
        // The counter is past the instruction, and the table names its last byte.
        counter_lead: 1,
        stubs: STUBS,
    }),
};

const EXTENSIONS: &[Probe] = &[
    Probe::extension("has_mie3", &["b9e52022 ncgrk %r2, %r2, %r2"]),
    Probe::extension("has_vxrs_ext2", &["e600f0003006 vlbrg %v0, 0(%r15)"]),
    Probe::extension("has_mie4", &["b9680022 clzg %r2, %r2"]),
    Probe::extension(
        "has_vxrs_ext3",
        &["e70000000088 veval %v0, %v0, %v0, %v0, 0"],
    ),
];

/// Linux's numbers for the system calls.
pub const SYSTEM_CALLS: &[(&str, u64)] = &[
    ("read", 3),
    ("write", 4),
    ("close", 6),
    ("getpid", 20),
    ("kill", 37),
    ("ioctl", 54),
    ("mprotect", 125),
    ("prctl", 172),
    ("rt_sigaction", 174),
    ("rt_sigprocmask", 175),
    ("sigaltstack", 186),
    ("exit_group", 248),
    ("ppoll", 302),
];

/// A caller leaves 160 bytes above the stack pointer for its callee to use.
const STUBS: &[(&str, Listing)] = &[
    (
        "_start",
        &[
            "b904002f lgr %r2, %r15",
            "a7fbff60 aghi %r15, -160",
            "c41800000004 lgrl %r1, .+8",
            "07f1 br %r1",
        ],
    ),
    (
        "system_call",
        &[
            "b9040012 lgr %r1, %r2",
            "b9040023 lgr %r2, %r3",
            "b9040034 lgr %r3, %r4",
            "b9040045 lgr %r4, %r5",
            "b9040056 lgr %r5, %r6",
            "0a00 svc 0",
            "07fe br %r14",
        ],
    ),
    // This call takes its six arguments in memory.
    (
        "mmap",
        &[
            "eb25f0100024 stmg %r2, %r5, 16(%r15)",
            "e548f030ffff mvghi 48(%r15), -1",
            "e548f0380000 mvghi 56(%r15), 0",
            "4120f010 la %r2, 16(%r15)",
            "0a5a svc 90",
            "07fe br %r14",
        ],
    ),
    (
        "switch_stack",
        &[
            "e3f02f60ff71 lay %r15, -160(%r2)",
            "a7e90000 lghi %r14, 0",
            "07f3 br %r3",
        ],
    ),
    ("jump", &["07f2 br %r2"]),
    (
        "fma",
        &[
            "b31e4002 madbr %f4, %f0, %f2",
            "2804 ldr %f0, %f4",
            "07fe br %r14",
        ],
    ),
    (
        "fmaf",
        &[
            "b30e4002 maebr %f4, %f0, %f2",
            "3804 ler %f0, %f4",
            "07fe br %r14",
        ],
    ),
];

fn relocate(kind: u32, bytes: &mut [u8], place: i64, value: i64) -> Option<()> {
    let distance = value.wrapping_sub(place);
    let is_relative = matches!(kind, elf::R_390_PC32DBL | elf::R_390_PLT32DBL);
    let halfwords = i32::try_from(distance / 2).ok();
    *bytes.first_chunk_mut()? = halfwords
        .filter(|_| is_relative && distance % 2 == 0)?
        .to_be_bytes();
    Some(())
}
