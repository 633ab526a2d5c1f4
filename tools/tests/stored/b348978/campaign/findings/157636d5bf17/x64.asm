main:
    push    rbp
    mov     rbp, rsp
    xorps   xmm0, xmm0
    movsd   xmm14, [4229472]  # 0x8000000000000000
    ucomisd xmm0, xmm14
    jne     .L1
    jp      .L0
    orps    xmm0, xmm14
    jmp     .L2
.L0:
    addsd   xmm0, xmm14
    jmp     .L2
.L1:
    minsd   xmm0, xmm14
.L2:
    call    tribunal.rt.print_f64
    mov     eax, 0
    pop     rbp
    ret
