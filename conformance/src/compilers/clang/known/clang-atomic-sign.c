/* clang clang-atomic-sign.c && ./a.out
   Right: -1. Wrong: 127. */
int printf(const char *, ...);
_Atomic signed char a = -1;

int main(void) {
    a >>= 1;
    printf("%d\n", a);
    return 0;
}
