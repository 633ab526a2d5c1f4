; clang version 23.1.3: clang -cc1 -triple x86_64-unknown-linux-gnu -O2 -target-cpu x86-64 -disable-llvm-passes -mrelocation-model static -w -emit-obj llvm-one-lane-doubling.ll -o llvm-one-lane-doubling.o
; That is: llc -O2 -mtriple=x86_64-unknown-linux-gnu llvm-one-lane-doubling.ll -filetype=obj -o llvm-one-lane-doubling.o
; It does not compile: the compiler hung
define <1 x i128> @f2(<1 x i128> %a1) {
  %v2 = add <1 x i128> %a1, %a1
  ret <1 x i128> %v2
}
