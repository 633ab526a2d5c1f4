/* gcc -O3 -fno-tree-ter gcc-misaligned-bit-int.c && ./a.out
   Right: it prints 1, 1, 1 and 128. Wrong: SIGSEGV, at a movaps to the stack in main. */
int printf(const char *, ...);
typedef int v16i16 __attribute__((vector_size(32)));
void show2(int value) {
    printf("%d\n", value);
}
__attribute__((noinline)) void show7(v16i16 value) {
    printf("%lld\n", 128ll);
}
__attribute__((noinline)) void show10(_BitInt(257) value) {
    printf("%lld\n", 1ll);
}
__attribute__((noinline)) int a(int b, int c) {
    return c;
}
__attribute__((noinline)) _BitInt(257) d() {
    return 0;
}
__attribute__((noinline)) v16i16 e() {
    return (v16i16){ 0};
}
int main(void) {
    show2(a(0, 1));
    show2(a(1, 1));
    show10(d());
    show7(e());
}
