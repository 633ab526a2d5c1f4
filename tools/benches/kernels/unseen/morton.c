int printf(const char *, ...);

unsigned spread(unsigned x) {
    x = (x | x << 8) & 0x00FF00FF;
    x = (x | x << 4) & 0x0F0F0F0F;
    x = (x | x << 2) & 0x33333333;
    return (x | x << 1) & 0x55555555;
}

unsigned level(unsigned a, unsigned b) {
    unsigned depth = 0;
    while (a != b) { a >>= 2; b >>= 2; depth++; }
    return depth;
}

int main(void) {
    unsigned total = 0;
    unsigned last = 0;
    for (unsigned y = 0; y < 4000; y++) {
        for (unsigned x = 0; x < 4000; x++) {
            unsigned code = spread(x) | spread(y) << 1;
            total += level(last, code);
            last = code;
        }
    }
    printf("%u\n", total);
    return 0;
}
