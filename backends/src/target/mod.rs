//! The machines that Cranelift compiles for. Each is data, in a file of its own.

mod aarch64;
mod probe;
mod riscv64;
mod s390x;
mod x86_64;

use object::elf::FileHeader64;
use object::read::elf::FileHeader;
use object::{Architecture, Endianness};

pub use probe::Probe;
#[doc(hidden)]
pub use s390x::SYSTEM_CALLS as S390X_SYSTEM_CALLS;

/// An architecture as Linux runs it, and what is needed to run its code under an emulator.
pub struct Target {
    /// One of [`Cranelift::ARCHITECTURES`](crate::Cranelift::ARCHITECTURES).
    pub name: &'static str,
    /// The processors to ask QEMU for, the best first. Which it knows depends on its version.
    #[doc(hidden)]
    pub processors: &'static [&'static str],
    /// A probe for each optional extension, named by Cranelift's flag. It crashes if that is absent.
    #[doc(hidden)]
    pub extensions: &'static [Probe],
    /// A probe for each fault that some version of QEMU has.
    #[doc(hidden)]
    pub faults: &'static [Probe],
    /// The extensions that are on while nothing is known of the machine that will run the code.
    #[doc(hidden)]
    pub default_extensions: &'static [&'static str],
    pub(crate) triple: &'static str,
    pub(crate) is_big_endian: bool,
    pub(crate) elf: Elf,
    /// Whether a listing's numbers are stored lowest byte first, and not as they are written.
    pub(crate) reverses_instructions: bool,
    pub(crate) return_instruction: Listing,
    /// Absent on x86-64, whose runtime is compiled from Rust.
    pub(crate) portable: Option<Portable>,
}

/// Machine code: for each instruction, its encoding as `objdump` prints it, and then its text.
pub(crate) type Listing = &'static [&'static str];

/// What the link step has to know.
pub(crate) struct Elf {
    pub(crate) architecture: Architecture,
    pub(crate) machine: u16,
    pub(crate) flags: u32,
    /// The largest page that a kernel may use.
    pub(crate) page_size: u64,
    /// The relocation for an address of eight bytes.
    pub(crate) absolute: u32,
    /// Each relocation that refers to an entry of the global offset table, and its direct form.
    pub(crate) indirect: &'static [(u32, u32)],
    /// A relocation whose symbol is the place of another, of which it fills in the low bits.
    pub(crate) low_part: Option<u32>,
    /// Applies any other relocation to the bytes at `place`, if it is known and `value` is in reach.
    pub(crate) relocate: fn(kind: u32, bytes: &mut [u8], place: i64, value: i64) -> Option<()>,
}

/// What the [portable runtime](crate::portable) has to know.
pub(crate) struct Portable {
    pub(crate) system_calls: &'static [(&'static str, u64)],
    /// Where a signal's `ucontext_t` holds the program counter.
    pub(crate) counter_offset: u64,
    /// How far that is beyond the address in Cranelift's trap table.
    pub(crate) counter_lead: u64,
    /// `_start` is followed by the address of the function `start`, to which it passes the stack.
    pub(crate) stubs: &'static [(&'static str, Listing)],
}

/// The numbers that Linux gives the system calls on its newer architectures.
pub(crate) const GENERIC_SYSTEM_CALLS: &[(&str, u64)] = &[
    ("ioctl", 29),
    ("close", 57),
    ("read", 63),
    ("write", 64),
    ("ppoll", 73),
    ("exit_group", 94),
    ("kill", 129),
    ("sigaltstack", 132),
    ("rt_sigaction", 134),
    ("rt_sigprocmask", 135),
    ("prctl", 167),
    ("getpid", 172),
    ("mprotect", 226),
];

impl std::fmt::Debug for Target {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

impl Target {
    /// Every target, x86-64 first.
    pub const ALL: [&'static Self; 4] = [
        &x86_64::TARGET,
        &aarch64::TARGET,
        &riscv64::TARGET,
        &s390x::TARGET,
    ];

    /// The target of every backend that is not told another.
    pub const X86_64: &'static Self = Self::ALL[0];

    /// The target with this [`name`](Self::name).
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::ALL.into_iter().find(|target| target.name == name)
    }

    /// The target of an object or an executable.
    pub fn of(file: &[u8]) -> Option<&'static Self> {
        let header = FileHeader64::<Endianness>::parse(file).ok()?;
        let machine = header.e_machine(header.endian().ok()?);
        (Self::ALL.into_iter()).find(|target| target.elf.machine == machine)
    }

    /// Whether it is [`X86_64`](Self::X86_64).
    pub fn is_x86_64(&self) -> bool {
        self.name == Self::X86_64.name
    }

    /// Its place in [`ALL`](Self::ALL).
    #[doc(hidden)]
    pub fn index(&self) -> usize {
        let others = Self::ALL.iter().take_while(|it| it.name != self.name);
        others.count()
    }

    pub(crate) fn byte_order(&self) -> Endianness {
        match self.is_big_endian {
            true => Endianness::Big,
            false => Endianness::Little,
        }
    }

    pub(crate) fn assemble(&self, listing: &[&str]) -> Vec<u8> {
        listing.iter().flat_map(|line| self.encode(line)).collect()
    }

    fn encode(&self, line: &str) -> Vec<u8> {
        let digits = line.split(' ').next().unwrap_or_default();
        let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).expect("a listing is in hex");
        let mut bytes: Vec<u8> = (0..digits.len()).step_by(2).map(byte).collect();
        if self.reverses_instructions {
            bytes.reverse();
        }
        bytes
    }
}

/// Adds `bits` to the little-endian instruction that `bytes` start with.
fn set_bits(bytes: &mut [u8], bits: u32) -> Option<()> {
    let word = bytes.first_chunk_mut()?;
    *word = (u32::from_le_bytes(*word) | bits).to_le_bytes();
    Some(())
}

/// The low `width` bits of `value`, if it is a signed number of that width.
fn signed_field(value: i64, width: u32) -> Option<u32> {
    matches!(value >> (width - 1), 0 | -1).then_some(value as u32 & u32::MAX >> (32 - width))
}
