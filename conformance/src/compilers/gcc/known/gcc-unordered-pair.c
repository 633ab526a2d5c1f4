/* gcc -O2 gcc-unordered-pair.c && ./a.out
   Right: 1. Wrong: 0. */
int printf(const char *, ...);

__attribute__((noipa)) long f(float a, float b, long c) {
    long order = a < b ? c : b < a ? 3 * c : a == b ? 7 : 0;
    signed char differ = a != b;
    return order + differ + (long)(differ ? a : 0.0f);
}

int main(void) {
    printf("%ld\n", f(0, __builtin_nanf(""), 0));
}
