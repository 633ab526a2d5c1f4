.globl _start, tribunal.rt.system_call, tribunal.rt.mmap, tribunal.rt.switch_stack
_start:
    move $a0, $sp
    b tribunal.rt.boot
tribunal.rt.system_call:
    move $a7, $a0
    move $a0, $a1
    move $a1, $a2
    move $a2, $a3
    move $a3, $a4
    syscall 0
    jr $ra
tribunal.rt.mmap:
    addi.d $a4, $zero, -1
    move $a5, $zero
    ori $a7, $zero, 222
    syscall 0
    jr $ra
tribunal.rt.switch_stack:
    move $sp, $a0
    jr $a1
