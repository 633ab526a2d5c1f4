/* gcc -O1 gcc-bit-int-shift-crash.c
   internal compiler error: in trunc_int_for_mode */
int printf(const char *, ...);
__attribute__((noinline)) void first(_BitInt(192) x) { printf("%lld\n", 9223372036854775807ll); }
void second(unsigned _BitInt(192) x) { printf("%lld\n", (long long)x >> 1); }
__attribute__((noinline)) _BitInt(192) a(void) { return 0; }
__attribute__((noinline)) unsigned _BitInt(192) b(void) { return 0; }

int main(void) {
    first(a());
    second(b());
    return 0;
}
