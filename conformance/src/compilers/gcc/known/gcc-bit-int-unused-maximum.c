/* gcc -O2 gcc-bit-int-unused-maximum.c && ./a.out
   Right: 1. Wrong: 0. */
int printf(const char *, ...);

__attribute__((noinline)) int f(_BitInt(172) b, int c) {
    if ((c > b ? c : b) > 0 && (b ? (_BitInt(512))1 << 256 : b) < (c ? b : 0)) b = c;
    return (b ^ c) > b;
}

int main(void) {
    printf("%d\n", f(86, 1));
    return 0;
}
