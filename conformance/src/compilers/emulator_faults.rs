//! The instructions that some versions of QEMU get wrong, and that would pass for faults of LLVM's or of a C compiler's.

use object::{Object, ObjectSection, SectionKind};
use regex_lite::Regex;

pub(super) struct EmulatorFault {
    pub(super) target: &'static str,
    pub(super) description: &'static str,
    /// The extensions that its probe needs.
    pub(super) settings: &'static [&'static str],
    /// Assembly that takes `operand` in `$1` and gives `right` in `$0`, which are registers of this class.
    assembly: &'static str,
    class: char,
    operand: u64,
    right: u64,
    /// The instruction, and the mask of its fixed bits.
    encoding: u32,
    mask: u32,
    /// What a program's LLVM IR has to match for the instruction to get such an operand.
    cause: &'static str,
}

/// Its operand is just above a tie as a `float`, and exactly on it once it has been a `double`.
const fn rounds_twice(
    description: &'static str,
    assembly: &'static str,
    encoding: u32,
) -> EmulatorFault {
    EmulatorFault {
        target: "ppc64le",
        description,
        settings: &[],
        assembly,
        class: 'd',
        operand: 0x4000_0040_0000_0001,
        right: 0x43d0_0000_2000_0000,
        encoding,
        mask: 0xfc1f_07fc,
        cause: r"itofp .*\bi(5[4-9]|[6-9]\d|\d{3})\b.* to .*(float|half)",
    }
}

#[rustfmt::skip]
pub(super) const EMULATOR_FAULTS: &[EmulatorFault] = &[
    rounds_twice("`xscvuxdsp` rounds twice", "xscvuxdsp $0, $1", 0xf000_04a0),
    rounds_twice("`xscvsxdsp` rounds twice", "xscvsxdsp $0, $1", 0xf000_04e0),
    rounds_twice("`xvcvuxdsp` rounds twice", "xvcvuxdsp $0, $1; xscvspdp $0, $0", 0xf000_06a0),
    rounds_twice("`xvcvsxdsp` rounds twice", "xvcvsxdsp $0, $1; xscvspdp $0, $0", 0xf000_06e0),
    EmulatorFault {
        target: "riscv64",
        description: "`ctzw` counts past the low 32 bits when they are all zero",
        settings: &["+zbb"],
        assembly: "ctzw $0, $1",
        class: 'r',
        operand: 1 << 47,
        right: 32,
        encoding: 0x6010_101b,
        mask: 0xfff0_707f,
        cause: "",
    },
];

impl EmulatorFault {
    /// A program that returns 1 under an emulator that has the fault.
    pub(super) fn probe_in_llvm(&self) -> String {
        let Self {
            assembly,
            class,
            operand,
            right,
            ..
        } = self;
        let ty = if *class == 'r' { "i64" } else { "double" };
        format!(
            "define i64 @main() {{
  %operand = bitcast i64 {operand} to {ty}
  %result = call {ty} asm \"{assembly}\", \"={class},{class}\"({ty} %operand)
  %bits = bitcast {ty} %result to i64
  %wrong = icmp ne i64 %bits, {right}
  %status = zext i1 %wrong to i64
  ret i64 %status
}}"
        )
    }

    /// The same in GNU C.
    pub(super) fn probe_in_c(&self) -> String {
        let Self {
            class,
            operand,
            right,
            ..
        } = self;
        let (assembly, member) = (
            self.assembly.replace('$', "%"),
            if *class == 'r' { "bits" } else { "real" },
        );
        format!(
            "union {{ unsigned long long bits; double real; }} it = {{ {operand}u }};
int main(void) {{
    __asm__(\"{assembly}\" : \"={class}\"(it.{member}) : \"{class}\"(it.{member}));
    return it.bits != {right}u;
}}\n"
        )
    }

    /// Whether the LLVM IR with this `text` and this `object` may meet the fault.
    pub(super) fn is_in(&self, text: &str, object: &[u8]) -> bool {
        self.is_in_code(object) && Regex::new(self.cause).expect("it is valid").is_match(text)
    }

    /// Whether an object or an executable has the instruction.
    pub(super) fn is_in_code(&self, object: &[u8]) -> bool {
        let Ok(file) = object::File::parse(object) else {
            return false;
        };
        let code = file.sections().filter(|it| it.kind() == SectionKind::Text);
        code.filter_map(|it| it.data().ok())
            .flat_map(|it| it.array_windows().step_by(2))
            .any(|&word| u32::from_le_bytes(word) & self.mask == self.encoding)
    }
}
