//! The machines that Cranelift compiles for. Each is data, in a file of its own.

mod aarch64;
mod riscv64;
mod s390x;
mod x86_64;

/// An architecture, as Linux runs it.
pub(crate) struct Target {
    pub(crate) name: &'static str,
    pub(crate) triple: &'static str,
    pub(crate) is_big_endian: bool,
    pub(crate) extensions: &'static [Extension],
}

/// An optional part of an instruction set.
pub(crate) struct Extension {
    /// Cranelift's flag for it.
    pub(crate) name: &'static str,
    /// Whether it is on while nothing is known of the machine that will run the code.
    pub(crate) is_default: bool,
}

impl Target {
    pub(crate) const ALL: [&'static Self; 4] = [
        &x86_64::TARGET,
        &aarch64::TARGET,
        &riscv64::TARGET,
        &s390x::TARGET,
    ];

    pub(crate) const X86_64: &'static Self = Self::ALL[0];

    pub(crate) fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.into_iter().find(|target| target.name == name)
    }

    pub(crate) fn is_x86_64(&self) -> bool {
        self.name == Self::X86_64.name
    }
}

const fn extension(name: &'static str, is_default: bool) -> Extension {
    Extension { name, is_default }
}
