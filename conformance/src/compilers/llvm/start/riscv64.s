.globl _start, tribunal.rt.system_call, tribunal.rt.mmap, tribunal.rt.switch_stack
_start:
    mv a0, sp
    tail tribunal.rt.boot
tribunal.rt.system_call:
    mv a7, a0
    mv a0, a1
    mv a1, a2
    mv a2, a3
    mv a3, a4
    ecall
    ret
tribunal.rt.mmap:
    li a4, -1
    li a5, 0
    li a7, 222
    ecall
    ret
tribunal.rt.switch_stack:
    mv sp, a0
    jr a1
