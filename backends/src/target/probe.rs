//! Tiny programs that ask an emulator what it can do.

use object::elf::STT_FUNC;
use object::write::StandardSection;

use super::{Listing, Target};
use crate::link::segments;
use crate::portable::PROGRAM;
use crate::{LinkError, elf, link};

/// A few instructions that show whether an emulator has an extension, or has a fault.
#[doc(hidden)]
pub struct Probe {
    /// Cranelift's flag for the extension, or a sentence about the fault.
    pub name: &'static str,
    /// What the instruction set says that the program returns, where that is the question.
    pub result: Option<i64>,
    /// The extension that a fault's probe needs.
    pub needs: Option<&'static str>,
    code: Listing,
    /// The encodings that have the fault: each an instruction, and the mask of its fixed bits.
    patterns: &'static [(&'static str, &'static str)],
}

impl Probe {
    /// The program that only returns.
    pub const NOTHING: Self = Self::extension("nothing", &[]);

    pub(super) const fn extension(name: &'static str, code: Listing) -> Self {
        Self {
            name,
            result: None,
            needs: None,
            code,
            patterns: &[],
        }
    }

    pub(super) const fn fault(
        name: &'static str,
        needs: Option<&'static str>,
        patterns: &'static [(&'static str, &'static str)],
        code: Listing,
        result: i64,
    ) -> Self {
        Self {
            name,
            result: Some(result),
            needs,
            code,
            patterns,
        }
    }

    /// The probe, which is one of `target`'s, as a program.
    pub fn executable(&self, target: &'static Target) -> Result<Vec<u8>, LinkError> {
        let code = target.assemble(&[self.code, target.return_instruction].concat());
        let mut object = elf::new_object(target);
        let text = object.section_id(StandardSection::Text);
        object.set_section_data(text, &code, 8);
        let extent = (text, 0, code.len() as u64);
        elf::define(&mut object, "main", STT_FUNC, extent);
        link(&object.write().map_err(LinkError::bad_object)?)
    }

    /// Whether the program in `executable` may hold an instruction with this fault. Constants lie
    /// among the code, so it looks wherever an instruction could start.
    pub fn is_in(&self, executable: &[u8]) -> bool {
        let (Some(target), Some([text, _])) =
            (Target::of(executable), segments(executable, PROGRAM))
        else {
            return false;
        };
        self.patterns.iter().any(|(instruction, mask)| {
            let (instruction, mask) = (target.encode(instruction), target.encode(mask));
            let matches = |bytes: &[u8]| {
                let differences = bytes.iter().zip(&instruction).map(|(a, b)| a ^ b);
                differences.zip(&mask).all(|(bits, mask)| bits & mask == 0)
            };
            text.bytes.windows(mask.len()).step_by(2).any(matches)
        })
    }
}
