.globl _start, tribunal.rt.system_call, tribunal.rt.mmap, tribunal.rt.switch_stack
_start:
    movq %rsp, %rdi
    andq $-16, %rsp
    call tribunal.rt.boot
tribunal.rt.system_call:
    movq %rdi, %rax
    movq %rsi, %rdi
    movq %rdx, %rsi
    movq %rcx, %rdx
    movq %r8, %r10
    syscall
    ret
tribunal.rt.mmap:
    movq %rcx, %r10
    movq $-1, %r8
    xorl %r9d, %r9d
    movl $9, %eax
    syscall
    ret
tribunal.rt.switch_stack:
    movq %rdi, %rsp
    call *%rsi
