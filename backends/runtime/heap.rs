//! The heap, which only grows, and the strings that live in it.
//!
//! It grows down from a guard page. So a load that is wider than it should be, which no value
//! would show, faults at the end of a program's first allocation.

use crate::{Global, process, system};

const HEAP_LIMIT: usize = 1 << 30;
/// How much a program allocates before it gets huge pages, which are slow to clear.
const SMALL: usize = 1 << 21;
const GUARD_SIZE: usize = 1 << 12;

static END: Global<usize> = Global::new(0);
static USED: Global<usize> = Global::new(0);

#[unsafe(export_name = "tribunal.rt.alloc")]
extern "C" fn alloc(size: usize) -> *mut u8 {
    let used_before = USED.get();
    USED.set(used_before + size.clamp(1, HEAP_LIMIT + 1).next_multiple_of(8));
    if USED.get() > HEAP_LIMIT {
        process::fail("out of memory");
    }
    if used_before == 0 {
        map_heap();
    }
    (END.get() - USED.get()) as *mut u8
}

#[cold]
fn map_heap() {
    let start = system::reserve(HEAP_LIMIT + GUARD_SIZE);
    let start = start.unwrap_or_else(|| process::fail("out of memory"));
    END.set(start + HEAP_LIMIT);
    system::prefer_huge_pages(start, HEAP_LIMIT - SMALL);
    // SAFETY: the guard is in the new mapping, past the heap.
    unsafe { system::forbid_access(END.get(), GUARD_SIZE) };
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
