; clang version 23.1.3: clang -cc1 -triple s390x-unknown-linux-gnu -O2 -target-cpu z14 -vectorize-loops -vectorize-slp -mrelocation-model static -w -emit-obj llvm-half-shuffle.ll -o llvm-half-shuffle.o
; That is: opt -O2 -mtriple=s390x-unknown-linux-gnu -mcpu=z14 llvm-half-shuffle.ll -S -o - | llc -O2 -mtriple=s390x-unknown-linux-gnu -mcpu=z14 - -filetype=obj -o llvm-half-shuffle.o
; It does not compile: Cannot select bitcast
define <32 x half> @f61(<32 x half> %a1) {
  %v2 = frem <32 x half> %a1, %a1
  %v3 = shufflevector <32 x half> %v2, <32 x half> %a1, <32 x i32> <i32 5, i32 31, i32 17, i32 63, i32 34, i32 poison, i32 39, i32 25, i32 35, i32 poison, i32 poison, i32 18, i32 23, i32 58, i32 10, i32 54, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0, i32 0>
  %v4 = call <32 x half> @llvm.minnum.v32f16(<32 x half> %v3, <32 x half> zeroinitializer)
  ret <32 x half> %v4
}
