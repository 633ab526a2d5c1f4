/* gcc -O1 gcc-bit-int-member.c && ./a.out
   Right: -2. Wrong: 131070. */
int printf(const char *, ...);
struct s { _BitInt(17) m; };

__attribute__((noinline)) struct s next(struct s a) {
    a.m += 1;
    return a;
}

int main(void) {
    printf("%d\n", (int)next((struct s){ -3 }).m);
    return 0;
}
