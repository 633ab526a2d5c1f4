//! The heap, which only grows, and the strings that live in it.
//!
//! It takes address space a chunk at a time, since a cluster may allow little. Each chunk fills
//! downwards from a guard page. So a load that is wider than it should be, which no value would
//! show, faults at the end of a program's first allocation.

use crate::system::Access;
use crate::{Global, process, system};

const HEAP_LIMIT: usize = 1 << 30;
/// A larger chunk gets huge pages, which are slow to clear.
const SMALLEST_CHUNK: usize = 1 << 21;
/// Unless one allocation needs more.
const LARGEST_CHUNK: usize = 1 << 26;
const GUARD_SIZE: usize = 1 << 12;

static CHUNK: Global<usize> = Global::new(0);
static ROOM: Global<usize> = Global::new(0);
static USED: Global<usize> = Global::new(0);

#[unsafe(export_name = "tribunal.rt.alloc")]
extern "C" fn alloc(size: usize) -> *mut u8 {
    let size = size.clamp(1, HEAP_LIMIT + 1).next_multiple_of(8);
    USED.set(USED.get() + size);
    if USED.get() > HEAP_LIMIT {
        process::fail("out of memory");
    }
    if size > ROOM.get() {
        map_chunk(size);
    }
    ROOM.set(ROOM.get() - size);
    (CHUNK.get() + ROOM.get()) as *mut u8
}

#[cold]
fn map_chunk(least: usize) {
    let size = (4 * USED.get()).min(LARGEST_CHUNK).max(least);
    let size = size.next_multiple_of(SMALLEST_CHUNK);
    let start = system::reserve(size + GUARD_SIZE);
    let start = start.unwrap_or_else(|| process::fail("out of memory"));
    CHUNK.set(start);
    ROOM.set(size);
    if size > SMALLEST_CHUNK {
        system::prefer_huge_pages(start, size);
    }
    // SAFETY: the guard is in the new mapping, past the chunk.
    unsafe { system::protect(start + size, GUARD_SIZE, Access::None) };
}

/// Unmaps the heap at a program's end, unless it has outgrown its first chunk.
pub fn release() -> bool {
    let is_small = USED.get() <= SMALLEST_CHUNK;
    if is_small && USED.get() > 0 {
        // SAFETY: nothing reads the heap again.
        unsafe { system::release(CHUNK.get(), SMALLEST_CHUNK + GUARD_SIZE) };
    }
    is_small
}

/// The address of a length that so many bytes follow. Only generated code and `concat` make one.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Str(*const usize);

impl Str {
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: a program that passes anything else makes a bad access, which is unspecified.
        unsafe { core::slice::from_raw_parts(self.0.add(1).cast(), self.0.read_unaligned()) }
    }
}

#[unsafe(export_name = "tribunal.rt.concat")]
extern "C" fn concat(left: Str, right: Str) -> Str {
    let (left, right) = (left.bytes(), right.bytes());
    let length = left.len() + right.len();
    let joined = alloc(8 + length);
    // SAFETY: the allocation is new, aligned, and just this large.
    unsafe {
        joined.cast::<usize>().write(length);
        joined
            .add(8)
            .copy_from_nonoverlapping(left.as_ptr(), left.len());
        (joined.add(8 + left.len())).copy_from_nonoverlapping(right.as_ptr(), right.len());
    }
    Str(joined.cast())
}

#[unsafe(export_name = "tribunal.rt.compare")]
extern "C" fn compare(left: Str, right: Str) -> i64 {
    left.bytes().iter().cmp(right.bytes()) as i64
}
