/* gcc -O2 gcc-nan-threading.c && ./a.out
   Right: 0. Wrong: -9223372036854775808. */
void *memcpy(void *, const void *, unsigned long);
static inline float rt_f32(unsigned bits) { union { unsigned u; float f; } x; x.u = bits; return x.f; }
static inline unsigned rt_bits_f32(float f) { union { unsigned u; float f; } x; x.f = f; return x.u; }
int printf(const char *, ...);
char data0_d0[] = "\000\000\000\000\000\000\300\177";

unsigned long fn0_main(void) {
    unsigned long v0 = (unsigned long)(data0_d0);
    float v1; memcpy(&v1, (char *)(v0), 4);
    float v2; memcpy(&v2, (char *)(v0 + 4u), 4);
    float v3 = v1 < v2 ? v1 : v2 < v1 ? v2 : v1 == v2 ? rt_f32(rt_bits_f32(v1) | rt_bits_f32(v2)) : v1 + v2;
    float v5 = (v3 == v3) ? v3 : v2;
    unsigned long v6 = v5 >= 9.223372e18f ? 9223372036854775807L : v5 > -9.223372e18f ? (long)v5 : v5 == v5 ? (-9223372036854775807L - 1) : 0;
    float v8 = (v1 != v2) ? v1 : v2;
    unsigned long v9 = v8 >= 9.223372e18f ? 9223372036854775807L : v8 > -9.223372e18f ? (long)v8 : v8 == v8 ? (-9223372036854775807L - 1) : 0;
    return v6 + v9;
}

int main(void) {
    long result = fn0_main();
    printf("returned %ld\n", result);
    return result != 0L;
}
