//! Buffered output.

use core::fmt::{self, Write};

use crate::heap::Str;
use crate::{Global, process, system};

const CAPACITY: usize = 1 << 16;

static BUFFER: Global<[u8; CAPACITY]> = Global::new([0; CAPACITY]);
static LENGTH: Global<usize> = Global::new(0);
static FLUSHES_LINES: Global<bool> = Global::new(false);

pub fn flush_lines_on_a_terminal() {
    FLUSHES_LINES.set(system::is_terminal(system::STDOUT));
}

fn drain_to(file: usize) -> bool {
    // SAFETY: nothing writes to the buffer while the slice is in use.
    let buffer = unsafe { &*BUFFER.as_ptr() };
    system::write_all(file, &buffer[..LENGTH.take()])
}

/// Whether the output so far could be written.
pub fn flush() -> bool {
    drain_to(system::STDOUT)
}

pub fn flush_or_fail() {
    if !flush() {
        process::fail("cannot write output");
    }
}

/// Writes to standard error, through the buffer, which has been flushed for the last time.
pub fn last_words(words: fmt::Arguments<'_>) {
    FLUSHES_LINES.set(false);
    print(words);
    drain_to(system::STDERR);
}

fn write(bytes: &[u8]) {
    for piece in bytes.chunks(CAPACITY) {
        if LENGTH.get() + piece.len() > CAPACITY {
            flush_or_fail();
        }
        // SAFETY: no other reference to the buffer is alive.
        let buffer = unsafe { &mut *BUFFER.as_ptr() };
        buffer[LENGTH.get()..][..piece.len()].copy_from_slice(piece);
        LENGTH.set(LENGTH.get() + piece.len());
    }
    if FLUSHES_LINES.get() && bytes.contains(&b'\n') {
        flush_or_fail();
    }
}

struct Output;

impl Write for Output {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        write(text.as_bytes());
        Ok(())
    }
}

fn print(text: fmt::Arguments<'_>) {
    // `write_str` never fails.
    let _ = Output.write_fmt(text);
}

#[unsafe(export_name = "tribunal.rt.print_int")]
extern "C" fn print_int(value: i64) {
    print(format_args!("{value}"));
}

#[unsafe(export_name = "tribunal.rt.print_f32")]
extern "C" fn print_f32(value: f32) {
    print(format_args!("{value}"));
}

#[unsafe(export_name = "tribunal.rt.print_f64")]
extern "C" fn print_f64(value: f64) {
    print(format_args!("{value}"));
}

#[unsafe(export_name = "tribunal.rt.print_str")]
extern "C" fn print_str(text: Str) {
    write(text.bytes());
}
