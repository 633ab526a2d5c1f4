//! The `@main` that makes a module's invocations when LLVM compiles it, and the reading of its output.
//!
//! It is a loop over a table, with a trampoline for each signature. Arguments and results lie in memory
//! with each lane widened to a power of two, and the results are written out as raw bytes.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::print::list;
use super::{Bits, Function, Module, Scalar, Type};
use crate::lanes::float_format::Format;

/// Each argument starts at a multiple of this.
const ALIGN: usize = 16;

const TRAMPOLINE_PARAMS: &str = "ptr %callee, ptr %args, ptr %result";

fn widened(ty: &Type) -> Type {
    match ty.element() {
        Some(scalar @ Scalar::Int(_)) => ty.with_element(Scalar::Int(scalar.container())),
        _ => ty.clone(),
    }
}

fn bytes(ty: &Type) -> usize {
    widened(ty).bits().unwrap_or(0) as usize / 8
}

/// The body of a function of `%callee`, `%args` and `%result`.
fn trampoline(
    Function {
        params,
        result,
        passing,
        ..
    }: &Function,
) -> String {
    let (mut text, mut offset) = (String::new(), 0);
    let convert = |name, from: &Type, to: &Type| if from == to { "bitcast" } else { name };
    for (index, ty) in params.iter().map(|it| &it.ty).enumerate() {
        let wide = widened(ty);
        _ = writeln!(
            text,
            "  %p{index} = getelementptr i8, ptr %args, i64 {offset}"
        );
        _ = writeln!(
            text,
            "  %w{index} = load {wide}, ptr %p{index}, align {ALIGN}"
        );
        _ = writeln!(
            text,
            "  %a{index} = {} {wide} %w{index} to {ty}",
            convert("trunc", &wide, ty)
        );
        offset += bytes(ty).next_multiple_of(ALIGN);
    }
    let args = list(
        params
            .iter()
            .enumerate()
            .map(|(index, it)| format!("{} {}%a{index}", it.ty, it.passing)),
    );
    let wide = widened(result);
    _ = writeln!(text, "  %r = call {passing}{result} %callee({args})");
    _ = writeln!(
        text,
        "  %w = {} {result} %r to {wide}",
        convert("zext", result, &wide)
    );
    text + &format!("  store {wide} %w, ptr %result, align {ALIGN}\n  ret void\n")
}

impl Module {
    /// What is added to its text to make a program of its run lines. That calls the runtime's `print_str`.
    pub fn driver(&self, is_big_endian: bool) -> String {
        let functions = FxHashMap::from_iter(
            self.functions
                .iter()
                .map(|it| (&it.name, (it, trampoline(it)))),
        );
        let (mut text, mut trampolines, mut rows, mut most) =
            (String::new(), FxHashMap::default(), Vec::new(), 0);
        for (index, invocation) in self.invocations.iter().enumerate() {
            let ((function, body), next) = (&functions[&invocation.function], trampolines.len());
            let number = *trampolines.entry(body).or_insert_with(|| {
                _ = write!(text, "define internal void @tribunal.call{next}({TRAMPOLINE_PARAMS}) noinline {{\n{body}}}\n");
                next
            });
            let mut data = Vec::new();
            for arg in &invocation.args {
                for bits in arg.lanes().unwrap_or_default() {
                    let start = data.len();
                    data.extend(
                        bits.unwrap_or_default()
                            .0
                            .iter()
                            .flat_map(|it| it.to_le_bytes())
                            .take(bytes(&arg.ty) / arg.ty.lanes()),
                    );
                    if is_big_endian {
                        data[start..].reverse();
                    }
                }
                data.resize(data.len().next_multiple_of(ALIGN), 0);
            }
            let escaped = String::from_iter(data.iter().map(|it| format!("\\{it:02X}")));
            _ = writeln!(
                text,
                "@tribunal.args{index} = internal global [{} x i8] c\"{escaped}\", align {ALIGN}",
                data.len()
            );
            // The length of a string of the runtime's is little-endian.
            let size = bytes(&function.result) as i64;
            let length = if is_big_endian {
                size.swap_bytes()
            } else {
                size
            };
            rows.push(format!("%tribunal.row {{ ptr @tribunal.call{number}, ptr @{}, ptr @tribunal.args{index}, i64 {length} }}", function.name));
            most = most.max(size);
        }
        let (count, rows, room) = (rows.len(), rows.join(",\n"), most + ALIGN as i64);
        text + &format!(
            "%tribunal.row = type {{ ptr, ptr, ptr, i64 }}
@tribunal.table = global [{count} x %tribunal.row] [{rows}]
@tribunal.buffer = global [{room} x i8] zeroinitializer, align {ALIGN}
declare void @tribunal.rt.print_str(i64)
define i64 @main() noinline optnone {{
entry:
  %string = getelementptr i8, ptr @tribunal.buffer, i64 8
  %result = getelementptr i8, ptr @tribunal.buffer, i64 {ALIGN}
  %address = ptrtoint ptr %string to i64
  br label %loop
loop:
  %index = phi i64 [ 0, %entry ], [ %next, %loop ]
  %place = getelementptr %tribunal.row, ptr @tribunal.table, i64 %index
  %row = load %tribunal.row, ptr %place
  %trampoline = extractvalue %tribunal.row %row, 0
  %callee = extractvalue %tribunal.row %row, 1
  %args = extractvalue %tribunal.row %row, 2
  %length = extractvalue %tribunal.row %row, 3
  call void %trampoline(ptr %callee, ptr %args, ptr %result)
  store i64 %length, ptr %string
  call void @tribunal.rt.print_str(i64 %address)
  %next = add i64 %index, 1
  %is_done = icmp eq i64 %next, {count}
  br i1 %is_done, label %done, label %loop
done:
  ret i64 0
}}
"
        )
    }

    /// For each function that it invokes, the text of the one through which the driver does so.
    pub fn callers(&self) -> impl Iterator<Item = String> {
        let is_invoked =
            |it: &&Function| self.invocations.iter().any(|run| run.function == it.name);
        let caller = |it| {
            format!(
                "define void @caller({TRAMPOLINE_PARAMS}) {{\n{}}}\n",
                trampoline(it)
            )
        };
        self.functions.iter().filter(is_invoked).map(caller)
    }

    /// The length of all that its [`driver`](Self::driver) prints.
    pub fn output_bytes(&self) -> usize {
        let sizes = self
            .functions
            .iter()
            .map(|it| (&it.name, bytes(&it.result)));
        let sizes = FxHashMap::from_iter(sizes);
        self.invocations.iter().map(|it| sizes[&it.function]).sum()
    }

    /// The `raw` output of its [`driver`](Self::driver), as its lowering would print it. A lane is `?` where
    /// it is in the `reference`.
    pub fn render(&self, mut raw: &[u8], is_big_endian: bool, reference: &str) -> String {
        let results = FxHashMap::from_iter(self.functions.iter().map(|it| (&it.name, &it.result)));
        let (mut text, mut counts, mut right) =
            (String::new(), FxHashMap::default(), reference.lines());
        for invocation in &self.invocations {
            let (ty, count) = (
                results[&invocation.function],
                counts.entry(&invocation.function).or_insert(0),
            );
            let (Some(data), Some(scalar)) = (raw.split_off(..bytes(ty)), ty.element()) else {
                break;
            };
            let mut right = right
                .next()
                .and_then(|it| it.rsplit_once(" = "))
                .map_or("", |(_, lanes)| lanes)
                .split(' ');
            _ = write!(text, "@{}({count}) =", invocation.function);
            for lane in data.chunks(data.len() / ty.lanes()) {
                let (mut bits, format) = (Bits::default(), Format::of_width(scalar.bits()));
                for (index, &byte) in lane.iter().enumerate() {
                    let place = if is_big_endian {
                        lane.len() - 1 - index
                    } else {
                        index
                    };
                    bits.0[place / 8] |= u64::from(byte) << (place % 8 * 8);
                }
                _ = match right.next() {
                    Some("?") => write!(text, " ?"),
                    _ if scalar.is_float()
                        && i128::from(bits.low()) & format.magnitude_mask() > format.infinity() =>
                    {
                        write!(text, " nan")
                    }
                    // Bits beyond the width are the trampoline's fault, and have to show.
                    _ if bits != bits.truncated(scalar.bits()) => {
                        write!(text, " {}", bits.hex(scalar.container()))
                    }
                    _ => write!(text, " {}", bits.hex(scalar.bits())),
                };
            }
            text.push('\n');
            *count += 1;
        }
        text
    }
}
