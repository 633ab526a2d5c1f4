/* gcc -O1 gcc-negated-vector.c && ./a.out
   Right: 0. Wrong: -1. */
int printf(const char *, ...);
typedef signed char vector __attribute__((vector_size(2)));

__attribute__((noinline)) vector f(vector x) { return -x <= (vector){ -128, 0 }; }

int main(void) {
    printf("%d\n", f((vector){ 0, 0 })[0]);
    return 0;
}
