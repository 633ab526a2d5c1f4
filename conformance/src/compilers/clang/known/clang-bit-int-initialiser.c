/* clang-22 clang-bit-int-initialiser.c && ./a.out
   Right: it exits with 0. Wrong: SIGSEGV, after a memset of 696 bytes. */
int main(void) {
    unsigned _BitInt(257) a[16] = { 0, 0, 0, 0, 0, 0, 0, 0, 1 };
    return 0;
}
