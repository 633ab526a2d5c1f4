//! The [portable runtime](crate::portable) as LLVM IR, for programs that are linked without a C library.

use tribunal_ir::{Function, Trap};

use super::{Style, Unit};
use crate::portable::{self, PROGRAM, STATE, STATE_SIZE};
use crate::runtime::SYMBOL_PREFIX;

/// Where an executable has to start, to be clear of the runtime's memory.
pub const IMAGE_BASE: u64 = 0x1000_0000;

/// What the runtime has to know of a target.
pub struct System {
    /// Whether it has the most significant byte first.
    pub is_big_endian: bool,
    /// Linux's numbers, by name, where they are not those of its newer architectures.
    pub system_calls: &'static [(&'static str, u64)],
    /// Whether a signal's handler has to be said to have a way back.
    pub needs_restorer: bool,
    /// Defines `_start`, which passes the stack to `tribunal.rt.boot`, and the runtime's `system_call`,
    /// `mmap` and `switch_stack`.
    pub assembly: &'static str,
}

/// The functions that are written in assembly, or below.
const REPLACED: [&str; 6] = [
    "_start",
    "system_call",
    "mmap",
    "switch_stack",
    "jump",
    "end_if_trap",
];

/// The runtime, with `more` functions. Each has its name after `tribunal.rt.`.
pub fn runtime(system: &System, version: u32, more: impl IntoIterator<Item = Function>) -> String {
    let own = [
        ("is_big_endian", system.is_big_endian.into()),
        ("restorer_flag", u64::from(system.needs_restorer) << 26),
    ];
    let constants = [
        &own,
        system.system_calls,
        crate::target::GENERIC_SYSTEM_CALLS,
        &[("counter_offset", 0), ("counter_lead", 0)],
    ];
    let mut module = portable::module(&constants.concat()).expect("the runtime is valid");
    more.into_iter()
        .for_each(|it| _ = module.functions.push(it));
    let style = Style {
        version,
        is_big_endian: system.is_big_endian,
        is_unguarded: false,
    };
    let mut unit = Unit::new(&module, style, SYMBOL_PREFIX);
    let mut text = String::from_iter(
        system
            .assembly
            .lines()
            .map(|it| format!("module asm \"{it}\"\n")),
    );
    text += &unit.definitions(&REPLACED);
    text.extend(unit.declarations);
    text += include_str!("library.ll");
    let abort = Trap::Unreachable.code();
    // The header at `PROGRAM` is read, though it holds nothing. 50 asks for private zeros at just that place.
    text + &format!(
        "declare i64 @main()
declare i64 @tribunal.rt.system_call(i64, i64, i64, i64, i64)
declare i64 @tribunal.rt.mmap(i64, i64, i64, i64)
declare void @tribunal.rt.switch_stack(i64, i64)
define void @tribunal.rt.boot(i64 %stack) {{
  %state = call i64 @tribunal.rt.mmap(i64 {STATE}, i64 {STATE_SIZE}, i64 3, i64 50)
  %header = call i64 @tribunal.rt.mmap(i64 {PROGRAM}, i64 16, i64 1, i64 50)
  call void @tribunal.rt.start(i64 %stack)
  unreachable
}}
define i64 @tribunal.rt.jump(i64 %unused) {{
  %result = call i64 @main()
  ret i64 %result
}}
define void @tribunal.rt.end_if_trap(i64 %place) {{
  ret void
}}
define weak void @abort() {{
  call void @tribunal.rt.trap(i64 {abort})
  unreachable
}}
define weak signext i32 @memcmp(i64 %left, i64 %right, i64 %size) {{
  %order = call i32 @tribunal.rt.memcmp(i64 %left, i64 %right, i64 %size)
  ret i32 %order
}}
@bcmp = weak alias i32 (i64, i64, i64), ptr @tribunal.rt.memcmp
@memcpy = weak alias i64 (i64, i64, i64), ptr @tribunal.rt.memcpy
@memmove = weak alias i64 (i64, i64, i64), ptr @tribunal.rt.memmove
@memset = weak alias i64 (i64, i32, i64), ptr @tribunal.rt.memset
"
    )
}
