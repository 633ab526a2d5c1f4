//! Links for the targets with the [portable runtime](crate::portable), which is laid out once, by
//! itself. The program follows it in two segments of its own.

use std::sync::OnceLock;

use super::{Image, LinkError, Segment, executable};
use crate::portable::{self, PROGRAM, RUNTIME, STATE, STATE_SIZE};
use crate::runtime::{SYMBOL_PREFIX, TRAP_TABLE};
use crate::target::{Portable, Target};

pub(super) fn link(
    target: &'static Target,
    portable: &Portable,
    object: &[u8],
) -> Result<Vec<u8>, LinkError> {
    let runtime = runtime(target, portable)?;
    let mut program = Image::new(target, PROGRAM);
    // The header, and an empty trap table.
    program.bytes_mut(Segment::Text).resize(16, 0);
    program.bytes_mut(Segment::Data).resize(8, 0);
    let mut program = (program.with(object)?).relocated(|name| routine(runtime, name))?;
    let entry = program.export(b"main")?;
    let traps = program.export(TRAP_TABLE.as_bytes());
    let header = [entry, traps.unwrap_or(program.start(Segment::Data))];
    program.bytes_mut(Segment::Text)[..16]
        .copy_from_slice(header.map(u64::to_le_bytes).as_flattened());

    let mut state = Image::new(target, STATE);
    state.zeroed_size = STATE_SIZE;
    let images = [(&state, ""), (runtime, SYMBOL_PREFIX), (&program, "")];
    let start = runtime.lookup(b"_start").expect("the runtime has a start");
    executable::write(target, &images, start)
}

fn runtime(
    target: &'static Target,
    portable: &Portable,
) -> Result<&'static Image<'static>, LinkError> {
    type Linked = OnceLock<Result<Image<'static>, LinkError>>;
    static RUNTIMES: [Linked; Target::ALL.len()] = [const { OnceLock::new() }; _];
    let runtime = RUNTIMES[target.index()].get_or_init(|| {
        let image = Image::new(target, RUNTIME).with(portable::object(target, portable)?.leak())?;
        image.clone().relocated(|name| routine(&image, name))
    });
    runtime.as_ref().map_err(Clone::clone)
}

fn routine(runtime: &Image<'_>, symbol: &[u8]) -> Option<u64> {
    runtime.lookup(symbol.strip_prefix(SYMBOL_PREFIX.as_bytes())?)
}
