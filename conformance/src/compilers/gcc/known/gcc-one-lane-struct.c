/* gcc -O2 gcc-one-lane-struct.c && ./a.out
   Right: 5. Wrong: 0. */
int printf(const char *, ...);
typedef __int128 vector __attribute__((vector_size(16)));
struct s { vector v; };

__attribute__((noinline)) int high(struct s a) { return a.v[0] >> 64; }

int main(void) {
    printf("%d\n", high((struct s){ { (__int128)5 << 64 } }));
    return 0;
}
