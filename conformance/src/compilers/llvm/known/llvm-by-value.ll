; clang version 23.1.3: clang -cc1 -triple riscv64-unknown-linux-gnu -O2 -target-cpu generic-rv64 -target-feature +m -target-feature +a -target-feature +f -target-feature +d -target-feature +c -target-abi lp64d -vectorize-loops -vectorize-slp -mllvm -global-isel -mllvm -global-isel-abort=0 -mrelocation-model static -w -emit-obj llvm-by-value.ll -o a.o
; That is: opt -O2 -mtriple=riscv64-unknown-linux-gnu -mattr=+m,+a,+f,+d,+c -target-abi=lp64d llvm-by-value.ll -S -o - | llc -O2 -mtriple=riscv64-unknown-linux-gnu -mattr=+m,+a,+f,+d,+c -target-abi=lp64d -global-isel -global-isel-abort=0 - -filetype=obj -o a.o
; Right: returned 0. Wrong: returned 1. %result should be 0x00000000, and was 0x67ffff88 in the run that found it.
@f37.g5 = global [2 x i64] zeroinitializer
define i32 @f37(i32 %a2, i32 %a3, i32 %a4) noinline {
  store i32 %a3, ptr @f37.g5
  %v6 = call i32 @f37.f1(i32 0, i32 %a2, i32 0, i32 0, i32 0, i32 %a3, i32 %a4, i32 0, i32 0, i1 false, i32 %a4, ptr byval([2 x i64]) align 8 @f37.g5)
  ret i32 %v6
}
define i32 @f37.f1(i32 %a1, i32 %a2, i32 %a3, i32 %a4, i32 %a5, i32 %a6, i32 %a7, i32 %a8, i32 %a9, i1 %a10, i32 %a11, ptr byval([2 x i64]) align 8 %a12) noinline {
  %v13 = load i32, ptr %a12
  %v14 = call i32 @llvm.umax.i32(i32 %a11, i32 %v13)
  ret i32 %v14
}
define i32 @main() {
  %result = call i32 @f37(i32 0, i32 0, i32 0)
  %wrong = icmp ne i32 0, %result
  %status = zext i1 %wrong to i32
  ret i32 %status
}
