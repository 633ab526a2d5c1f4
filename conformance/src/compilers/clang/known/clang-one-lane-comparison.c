/* clang clang-one-lane-comparison.c && ./a.out
   Right: -1. Wrong: 0. */
int printf(const char *, ...);
typedef __int128 vector __attribute__((vector_size(16)));

vector f(vector a) { return a - a - 1 <= a; }

int main(void) {
    printf("%d\n", (int)f((vector){ 0 })[0]);
    return 0;
}
