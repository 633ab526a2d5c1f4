/* i686-linux-gnu-gcc -O1 -msse2 gcc-one-lane-minimum.c && ./a.out
   Right: -1. Wrong: 4294967295. */
int printf(const char *, ...);
typedef long long vector __attribute__((vector_size(8)));

__attribute__((noinline)) vector f(int n) {
    return ((vector){ n } <= (vector){ 0 }) & (vector){ n };
}

int main(void) {
    printf("%lld\n", f(-1)[0]);
    return 0;
}
