/* gcc -m32 -msse2 -mfpmath=sse gcc-unrounded-cast.c && ./a.out
   Right: 9007199254740992. Wrong: 9007199254740993. */
int printf(const char *, ...);

long long through_double(long long n) {
    return (long long)(double)n;
}

int main(void) {
    printf("%lld\n", through_double(9007199254740993));
    return 0;
}
