//! How to ask a compiler which extensions it has.

/// The constructs that a compiler is free to lack, each with a program that exits with 0 under one that has all of it.
pub const EXTENSIONS: [(&str, &str); 8] = [
    ("half-floats", "_Float16 a = 1.5, b = 2; long long c; int main(void) { return (c = a * b) != 3; }"),
    (
        "vectors",
        "typedef int v __attribute__((vector_size(8))); v a = { 1, 2 };
        int main(void) { return __builtin_convertvector(__builtin_shufflevector(a, a + a, 2, 1), v)[0] - 2; }",
    ),
    ("wide-integers", "unsigned __int128 a = -1, b = 3; int main(void) { return a % b != 0 || sizeof a != 16; }"),
    ("bit-ints", "unsigned _BitInt(300) a = -1, b = 3; int main(void) { return a % b != 0 || (double)b != 3; }"),
    (
        "builtins",
        "__attribute__((noinline)) int f(int a) { return __builtin_mul_overflow(a, 2ull, &a) + __builtin_parityll(a); }
        int main(void) { return f(__builtin_bswap16(3)); }",
    ),
    (
        "wide-builtins",
        "unsigned _BitInt(200) a = 3;
        int main(void) { return __builtin_mul_overflow(a, -1, &a) + __builtin_clzg(a, 7) != 1; }",
    ),
    (
        "wide-bit-fields",
        "struct s { unsigned a : 29; unsigned _BitInt(401) b : 293; } x = { 1, 2 }; int main(void) { return x.b != 2; }",
    ),
    (
        "byte-copies",
        "int a, b; int main(void) { __builtin_memset(&a, 1, 2); __builtin_memmove(&b, &a, 3); return a != b; }",
    ),
];
