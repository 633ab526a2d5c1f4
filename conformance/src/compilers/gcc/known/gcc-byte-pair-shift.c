/* gcc -Os gcc-byte-pair-shift.c && ./a.out
   Right: 0. Wrong: 1. */
int printf(const char *, ...);
typedef signed char pair __attribute__((vector_size(2)));
typedef signed char vector __attribute__((vector_size(32)));

__attribute__((noipa)) int f(int n, int unused, int stale, vector v) {
    v[26] -= 1 - (n | 1);
    return ((pair)(unsigned short)v[26] >> 1)[1];
}

int main(void) {
    printf("%d\n", f(0, 0, 0x200, (vector){ 0 }));
    return 0;
}
