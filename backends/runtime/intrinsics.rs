//! What compilers expect of a C library: `rustc` for the runtime itself, and Cranelift for its
//! libcalls. None of it needs an extension of x86-64.

use core::arch::naked_asm;

/// Defines functions with the System V convention, each from its symbol and its instructions.
macro_rules! assembly {
    ($($name:ident $symbol:literal [$($line:literal),* $(,)?])*) => {$(
        #[unsafe(naked)]
        #[unsafe(export_name = $symbol)]
        unsafe extern "C" fn $name() {
            naked_asm!($($line,)* "ret")
        }
    )*};
}

assembly! {
    copy "memcpy" ["mov rax, rdi", "mov rcx, rdx", "rep movsb"]
    fill "memset" ["mov r8, rdi", "mov eax, esi", "mov rcx, rdx", "rep stosb", "mov rax, r8"]

    memcpy "tribunal.rt.memcpy" ["mov rax, rdi", "mov rcx, rdx", "rep movsb"]
    memset "tribunal.rt.memset" [
        "mov r8, rdi", "mov eax, esi", "mov rcx, rdx", "rep stosb", "mov rax, r8",
    ]
    // Backwards, if the destination starts inside the source.
    memmove "tribunal.rt.memmove" [
        "mov rax, rdi", "mov rcx, rdx", "mov r8, rdi", "sub r8, rsi", "cmp r8, rdx", "jae 2f",
        "lea rsi, [rsi + rdx - 1]", "lea rdi, [rdi + rdx - 1]", "std",
        "2:", "rep movsb", "cld",
    ]
    // -1, 0 or 1.
    memcmp "tribunal.rt.memcmp" [
        "xchg rsi, rdi", "mov rcx, rdx", "xor eax, eax", "repe cmpsb", "seta al", "sbb eax, 0",
    ]

    // Touches each page of the rax bytes below the caller's stack, and keeps every register.
    probestack "tribunal.rt.__cranelift_probestack" [
        "push rax", "push rcx", "lea rcx, [rsp + 24]",
        "2:", "cmp rax, 4096", "jb 3f",
        "sub rcx, 4096", "sub rax, 4096", "test [rcx], al", "jmp 2b",
        "3:", "pop rcx", "pop rax",
    ]

    // The bytes of xmm0 that those of xmm1 choose, or zero where one has its top bit set.
    pshufb "tribunal.rt.__cranelift_x86_pshufb" [
        "movdqu [rsp - 16], xmm0", "movdqu [rsp - 32], xmm1", "mov ecx, 15",
        "2:", "movsx edx, byte ptr [rsp + rcx - 32]", "mov eax, edx", "and eax, 15",
        "movzx eax, byte ptr [rsp + rax - 16]", "sar edx, 7", "not edx", "and eax, edx",
        "mov [rsp + rcx - 32], al", "dec ecx", "jns 2b",
        "movdqu xmm0, [rsp - 32]",
    ]

    // `fprem` is exact. It works in steps, and sets bit 10 of the status word until it is done.
    fmod "tribunal.rt.fmod" [
        "movsd [rsp - 8], xmm1", "fld qword ptr [rsp - 8]",
        "movsd [rsp - 8], xmm0", "fld qword ptr [rsp - 8]",
        "2:", "fprem", "fnstsw ax", "test ah, 4", "jnz 2b",
        "fstp qword ptr [rsp - 8]", "fstp st(0)", "movsd xmm0, [rsp - 8]",
    ]
}
