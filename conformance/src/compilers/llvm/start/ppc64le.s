# A function finds its table of contents from its own address in r12.
.globl _start, tribunal.rt.system_call, tribunal.rt.mmap, tribunal.rt.switch_stack
_start:
    mr 3, 1
    lis 4, tribunal.rt.boot@ha
    addi 4, 4, tribunal.rt.boot@l
    b 2f
tribunal.rt.system_call:
    mr 0, 3
    mr 3, 4
    mr 4, 5
    mr 5, 6
    mr 6, 7
    b 1f
tribunal.rt.mmap:
    li 7, -1
    li 8, 0
    li 0, 90
# A failure sets a flag, and gives a positive number.
1:  sc
    bnslr
    neg 3, 3
    blr
tribunal.rt.switch_stack:
    mr 1, 3
2:  clrrdi 1, 1, 4
    addi 1, 1, -128
    mr 12, 4
    mtctr 4
    bctr
