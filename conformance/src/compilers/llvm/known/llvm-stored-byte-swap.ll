; clang version 23.1.3: clang -cc1 -triple s390x-unknown-linux-gnu -O2 -target-cpu z13 -vectorize-loops -vectorize-slp -mrelocation-model static -w -emit-obj llvm-stored-byte-swap.ll -o llvm-stored-byte-swap.o
; That is: opt -O2 -mtriple=s390x-unknown-linux-gnu -mcpu=z13 llvm-stored-byte-swap.ll -S -o - | llc -O2 -mtriple=s390x-unknown-linux-gnu -mcpu=z13 - -filetype=obj -o llvm-stored-byte-swap.o
; It does not compile: Cannot select bitcast
@f2.g3 = global <1 x i16> zeroinitializer
define <1 x i16> @f2(<1 x i16> %a1, <1 x i16> %v4) {
  %v2 = call <1 x i16> @llvm.bswap.v1i16(<1 x i16> %a1)
  store <1 x i16> %v2, ptr @f2.g3
  ret <1 x i16> %v4
}
