/* gcc -O2 gcc-misaligned-bit-int.c && ./a.out
   Right: it prints 000000001. Wrong: SIGSEGV, at a movdqa from the stack in main. */
int printf(const char *, ...);
typedef long long vector __attribute__((vector_size(64)));

__attribute__((noinline)) void take(unsigned _BitInt(192) x) { printf("1\n"); }
__attribute__((noinline)) unsigned _BitInt(192) make(void) { return 0; }

int main(void) {
    vector v = { 0 };
    for (int i = 0; i < 8; i++) printf("%lld", v[i]);
    take(make());
    return 0;
}
