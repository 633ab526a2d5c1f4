//! A [resident process](crate::REPORT_VARIABLE), and the requests that it takes.

use std::sync::LazyLock;

use super::{Image, TEXT_ADDRESS, executable, runtime_image, segments};
use crate::portable::PROGRAM;
use crate::runtime_object;
use crate::target::Target;

/// Where the resident's own code lies on x86-64, clear of any program's.
const RESIDENT_ADDRESS: u64 = 0x1000_0000;

/// What to start as the resident for programs like `executable`.
#[doc(hidden)]
pub fn resident_executable(executable: &[u8]) -> Option<&[u8]> {
    static X86_64: LazyLock<Option<Vec<u8>>> = LazyLock::new(|| {
        let object = runtime_object().ok()?;
        let target = Target::of(object)?;
        let image = Image::new(target, RESIDENT_ADDRESS).with(object).ok()?;
        // It has no `main`, and calls none.
        let image = image.relocated(|_| Some(0)).ok()?;
        let start = image.export(b"tribunal.rt.resident").ok()?;
        executable::write(target, &[(&image, "")], start).ok()
    });
    match Target::of(executable)?.portable {
        Some(_) => Some(executable),
        None => X86_64.as_deref(),
    }
}

/// What to send to a resident to have it run the program in `executable`, byte for byte and at the
/// same addresses.
#[doc(hidden)]
pub fn resident_request(executable: &[u8]) -> Option<Vec<u8>> {
    let target = Target::of(executable)?;
    if target.portable.is_some() {
        let [text, data] = segments(executable, PROGRAM)?;
        let header = [
            text.size,
            data.address - PROGRAM,
            data.size,
            data.is_writable.into(),
        ];
        return Some(
            [
                header.map(u64::to_le_bytes).as_flattened(),
                text.bytes,
                data.bytes,
            ]
            .concat(),
        );
    }
    let guest = runtime_image(target)
        .ok()?
        .export(b"tribunal.rt.guest")
        .ok()?;
    let all @ [text, constants, _] = &segments(executable, TEXT_ADDRESS)?;
    let [a, b, c] = all.each_ref().map(|it| it.address + it.size);
    let header = [guest, a, b, c].map(u64::to_le_bytes);
    Some([header.as_flattened(), text.bytes, constants.bytes].concat())
}
