; clang version 23.1.3: clang -cc1 -triple aarch64-unknown-linux-gnu -O2 -target-cpu generic -target-feature +neon -vectorize-loops -vectorize-slp -mllvm -global-isel -mllvm -global-isel-abort=0 -mrelocation-model static -w -emit-obj llvm-one-lane-insertion.ll -o llvm-one-lane-insertion.o
; That is: opt -O2 -mtriple=aarch64-unknown-linux-gnu -mattr=+neon llvm-one-lane-insertion.ll -S -o - | llc -O2 -mtriple=aarch64-unknown-linux-gnu -mattr=+neon -global-isel -global-isel-abort=0 - -filetype=obj -o llvm-one-lane-insertion.o
; It does not compile: SIGSEGV in InstructionSelect
define <1 x i129> @f32(<1 x i129> %a1, i129 %a2) {
  %v3 = insertelement <1 x i129> %a1, i129 %a2, i32 0
  ret <1 x i129> %v3
}
