//! What compilers expect of a C library: `rustc` for the runtime itself, and Cranelift when it is
//! told not to use SSE4.1.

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

    floor "tribunal.rt.floor" ["roundsd xmm0, xmm0, 9"]
    floorf "tribunal.rt.floorf" ["roundss xmm0, xmm0, 9"]
    ceil "tribunal.rt.ceil" ["roundsd xmm0, xmm0, 10"]
    ceilf "tribunal.rt.ceilf" ["roundss xmm0, xmm0, 10"]
    trunc "tribunal.rt.trunc" ["roundsd xmm0, xmm0, 11"]
    truncf "tribunal.rt.truncf" ["roundss xmm0, xmm0, 11"]
    nearbyint "tribunal.rt.nearbyint" ["roundsd xmm0, xmm0, 8"]
    nearbyintf "tribunal.rt.nearbyintf" ["roundss xmm0, xmm0, 8"]

    // `fprem` is exact. It works in steps, and sets bit 10 of the status word until it is done.
    fmod "tribunal.rt.fmod" [
        "movsd [rsp - 8], xmm1", "fld qword ptr [rsp - 8]",
        "movsd [rsp - 8], xmm0", "fld qword ptr [rsp - 8]",
        "2:", "fprem", "fnstsw ax", "test ah, 4", "jnz 2b",
        "fstp qword ptr [rsp - 8]", "fstp st(0)", "movsd xmm0, [rsp - 8]",
    ]
}
