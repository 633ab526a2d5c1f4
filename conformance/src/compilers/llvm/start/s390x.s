# A caller leaves 160 bytes above the stack pointer for its callee to use.
.globl _start, tribunal.rt.system_call, tribunal.rt.mmap, tribunal.rt.switch_stack
_start:
    lgr %r2, %r15
    aghi %r15, -160
    jg tribunal.rt.boot
tribunal.rt.system_call:
    lgr %r1, %r2
    lgr %r2, %r3
    lgr %r3, %r4
    lgr %r4, %r5
    lgr %r5, %r6
    svc 0
    br %r14
# This call takes its six arguments in memory.
tribunal.rt.mmap:
    stmg %r2, %r5, 16(%r15)
    mvghi 48(%r15), -1
    mvghi 56(%r15), 0
    la %r2, 16(%r15)
    svc 90
    br %r14
tribunal.rt.switch_stack:
    lay %r15, -160(%r2)
    br %r3
