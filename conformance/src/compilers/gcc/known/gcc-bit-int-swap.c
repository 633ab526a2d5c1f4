/* gcc -O2 gcc-bit-int-swap.c && ./a.out
   Right: 1. Wrong: 0. */
int printf(const char *, ...);
struct s { int a, b; unsigned _BitInt(218) c; };
int choice, n;
unsigned _BitInt(218) sink;

int main(void) {
    struct s v = choice ? (struct s){ n, n, n } : (struct s){ .c = 1 };
    sink = (v.c ? v.c : v.b) ? n : v.c;
    printf("%d\n", (int)v.c);
    return 0;
}
