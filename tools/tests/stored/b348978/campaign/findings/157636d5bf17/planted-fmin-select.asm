main:
    push    rbp
    mov     rbp, rsp
    xorps   xmm15, xmm15
    ucomisd xmm15, [4229472]  # 0x8000000000000000
    movsd   xmm0, [4229472]  # 0x8000000000000000
    ja      .L0
    xorps   xmm0, xmm0
.L0:
    call    tribunal.rt.print_f64
    mov     eax, 0
    pop     rbp
    ret
