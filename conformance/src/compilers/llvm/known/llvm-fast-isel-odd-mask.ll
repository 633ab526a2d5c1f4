; clang version 23.1.3: clang -cc1 -triple aarch64-unknown-linux-gnu -O2 -target-cpu generic -target-feature +neon -disable-llvm-passes -mllvm -fast-isel -mllvm -global-isel=0 -mrelocation-model static -w -emit-obj llvm-fast-isel-odd-mask.ll -o llvm-fast-isel-odd-mask.o
; That is: llc -O2 -mtriple=aarch64-unknown-linux-gnu -mattr=+neon -fast-isel -global-isel=0 llvm-fast-isel-odd-mask.ll -filetype=obj -o llvm-fast-isel-odd-mask.o
; It does not compile: SIGSEGV
define <3 x i1> @f75(<16 x half> %a1, <16 x half> %a2, <3 x double> %a5, <3 x float> %a7, <3 x float> %a8) {
  %v3 = shufflevector <16 x half> %a1, <16 x half> %a2, <3 x i32> zeroinitializer
  %v4 = fcmp ult <3 x half> %v3, zeroinitializer
  %v6 = call <3 x i1> @llvm.fptoui.sat.v3i1.v3f64(<3 x double> %a5)
  %v9 = fcmp ult <3 x float> %a7, %a8
  %v10 = icmp eq <3 x i1> %v6, %v9
  %v11 = call <3 x i1> @llvm.fshl.v3i1(<3 x i1> %v4, <3 x i1> %v10, <3 x i1> zeroinitializer)
  ret <3 x i1> %v11
}
