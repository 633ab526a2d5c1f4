; clang version 23.1.3: clang -cc1 -triple aarch64-unknown-linux-gnu -O0 -target-cpu generic -target-feature +neon -target-feature +sve -vectorize-loops -vectorize-slp -mrelocation-model static -w -emit-obj llvm-odd-bitcast-hang.ll -o llvm-odd-bitcast-hang.o
; That is: llc -O0 -mtriple=aarch64-unknown-linux-gnu -mattr=+neon,+sve llvm-odd-bitcast-hang.ll -filetype=obj -o llvm-odd-bitcast-hang.o
; It does not compile: the compiler hung
define <4 x i24> @f67(<3 x i32> %v2) {
  %v3 = bitcast <3 x i32> %v2 to <4 x i24>
  ret <4 x i24> %v3
}
