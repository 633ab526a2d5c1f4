//! The targets that LLVM is judged on, as data.

use tribunal_backends::llvm::System;

pub(super) struct Target {
    pub(super) name: &'static str,
    pub(super) triple: &'static str,
    /// The processor, the extensions and the ABI when no setting names others.
    pub(super) cpu: &'static str,
    pub(super) features: &'static [&'static str],
    pub(super) abi: Option<&'static str>,
    /// The settings that a campaign draws one of, with a comma between the words of each.
    pub(super) processors: &'static [&'static str],
    /// The other instruction selectors that it has.
    pub(super) selectors: &'static [&'static str],
    /// The processors to ask QEMU for, before those of [`tribunal_backends::Target`].
    pub(super) emulated: &'static [&'static str],
    pub(super) system: System,
}

const fn system(assembly: &'static str, system_calls: &'static [(&'static str, u64)]) -> System {
    System {
        is_big_endian: false,
        system_calls,
        needs_restorer: false,
        assembly,
    }
}

const X86_64_CALLS: &[(&str, u64)] = &[
    ("read", 0),
    ("write", 1),
    ("close", 3),
    ("mprotect", 10),
    ("rt_sigaction", 13),
    ("rt_sigprocmask", 14),
    ("ioctl", 16),
    ("getpid", 39),
    ("kill", 62),
    ("sigaltstack", 131),
    ("prctl", 157),
    ("exit_group", 231),
    ("ppoll", 271),
];

const PPC64_CALLS: &[(&str, u64)] = &[
    ("read", 3),
    ("write", 4),
    ("close", 6),
    ("getpid", 20),
    ("kill", 37),
    ("ioctl", 54),
    ("mprotect", 125),
    ("prctl", 171),
    ("rt_sigaction", 173),
    ("rt_sigprocmask", 174),
    ("sigaltstack", 185),
    ("exit_group", 234),
    ("ppoll", 281),
];

pub(super) const NAMES: [&str; 6] = {
    let (mut names, mut index) = ([""; 6], 0);
    while index < names.len() {
        names[index] = TARGETS[index].name;
        index += 1;
    }
    names
};

pub(super) const TARGETS: &[Target; 6] = &[
    Target {
        name: "x86_64",
        triple: "x86_64-unknown-linux-gnu",
        cpu: "x86-64",
        features: &[],
        abi: None,
        processors: &[
            "",
            "",
            "cpu=x86-64-v2",
            "cpu=sandybridge",
            "cpu=x86-64-v3",
            "cpu=x86-64-v3",
            "cpu=x86-64-v4",
            "cpu=icelake-server",
        ],
        selectors: &["fast-isel"],
        emulated: &[],
        system: System {
            needs_restorer: true,
            ..system(include_str!("start/x86_64.s"), X86_64_CALLS)
        },
    },
    Target {
        name: "aarch64",
        triple: "aarch64-unknown-linux-gnu",
        cpu: "generic",
        features: &["+neon"],
        abi: None,
        processors: &["", "", "", "+fullfp16,+dotprod", "+sve", "+sve2"],
        selectors: &["global-isel", "global-isel", "fast-isel"],
        emulated: &["max"],
        system: system(include_str!("start/aarch64.s"), &[]),
    },
    Target {
        name: "riscv64",
        triple: "riscv64-unknown-linux-gnu",
        cpu: "generic-rv64",
        features: &["+m", "+a", "+f", "+d", "+c"],
        abi: Some("lp64d"),
        processors: &[
            "",
            "+zba,+zbb,+zbs,+zfh",
            "+zbb,+zbkb,+zicond,+zfa",
            "+v",
            "+v",
            "+v,+zba,+zbb,+zfh,+zvfh,+zvbb",
        ],
        selectors: &["global-isel"],
        emulated: &[],
        system: system(include_str!("start/riscv64.s"), &[]),
    },
    Target {
        name: "s390x",
        triple: "s390x-unknown-linux-gnu",
        cpu: "z10",
        features: &[],
        abi: None,
        processors: &["", "cpu=z13", "cpu=z14", "cpu=z15", "cpu=z16"],
        selectors: &[],
        emulated: &[],
        system: System {
            is_big_endian: true,
            ..system(
                include_str!("start/s390x.s"),
                tribunal_backends::S390X_SYSTEM_CALLS,
            )
        },
    },
    Target {
        name: "ppc64le",
        triple: "powerpc64le-unknown-linux-gnu",
        cpu: "ppc64le",
        features: &[],
        abi: Some("elfv2"),
        processors: &["", "cpu=pwr9", "cpu=pwr10"],
        selectors: &["fast-isel"],
        emulated: &["power10"],
        system: system(include_str!("start/ppc64le.s"), PPC64_CALLS),
    },
    Target {
        name: "loongarch64",
        triple: "loongarch64-unknown-linux-gnu",
        cpu: "loongarch64",
        features: &["+64bit", "+f", "+d", "+ual", "-lsx"],
        abi: Some("lp64d"),
        processors: &["", "+lsx", "+lsx", "+lsx,+lasx", "+lsx,+lasx"],
        selectors: &[],
        emulated: &["max"],
        system: system(include_str!("start/loongarch64.s"), &[]),
    },
];
