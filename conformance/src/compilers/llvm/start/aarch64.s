.globl _start, tribunal.rt.system_call, tribunal.rt.mmap, tribunal.rt.switch_stack
_start:
    mov x0, sp
    b tribunal.rt.boot
tribunal.rt.system_call:
    mov x8, x0
    mov x0, x1
    mov x1, x2
    mov x2, x3
    mov x3, x4
    svc #0
    ret
tribunal.rt.mmap:
    mov x4, #-1
    mov x5, #0
    mov x8, #222
    svc #0
    ret
tribunal.rt.switch_stack:
    mov sp, x0
    br x1
