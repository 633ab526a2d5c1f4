; clang version 23.1.3: clang -cc1 -triple x86_64-unknown-linux-gnu -O2 -target-cpu x86-64 -vectorize-loops -vectorize-slp -mrelocation-model static -w -emit-obj llvm-packed-store.ll -o llvm-packed-store.o
; That is: opt -O2 -mtriple=x86_64-unknown-linux-gnu llvm-packed-store.ll -S -o - | llc -O2 -mtriple=x86_64-unknown-linux-gnu - -filetype=obj -o llvm-packed-store.o
; Right: returned 0. Wrong: returned 1. %lane should be 1, and has bit 32 set too.
@ones = global <4 x i16> <i16 1, i16 1, i16 1, i16 1>
@callee = global ptr @widen
define <4 x i33> @widen(<4 x i13> %x) noinline {
  %wide = zext <4 x i13> %x to <4 x i33>
  ret <4 x i33> %wide
}
define i32 @main() {
  %ones = load volatile <4 x i16>, ptr @ones
  %narrow = trunc <4 x i16> %ones to <4 x i13>
  %callee = load volatile ptr, ptr @callee
  %result = call <4 x i33> %callee(<4 x i13> %narrow)
  %lane = extractelement <4 x i33> %result, i32 2
  %wrong = icmp ne i33 %lane, 1
  %status = zext i1 %wrong to i32
  ret i32 %status
}
